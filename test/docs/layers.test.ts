import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from '../support/files.js';

const list = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true }).filter((path) => !path.includes('/build/'));
const folderOf = (path) => path.split('/')[0];

/** Each module of `src`, with those that it imports: statically, dynamically or as types. */
const graph = new Map(
  list('src')
    .filter((path) => path.endsWith('.ts'))
    .map((path) => {
      const { importedFiles } = ts.preProcessFile(readFileSync(join(ROOT, 'src', path), 'utf8'));
      const own = importedFiles.filter(({ fileName }) => fileName.startsWith('.'));
      return [path, own.map(({ fileName }) => join(dirname(path), fileName).replace(/\.js$/, '.ts'))];
    }),
);
const edges = [...graph].flatMap(([from, imports]) => imports.map((to) => [from, to]));

/** From the first table of the architecture page: each folder, and those that it may import. */
const allowed = new Map();
const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
for (const [, folder, imports] of page.split('\n## ')[0].matchAll(/^\| `(\w+)` +\|.*\|(.*)\|$/gm)) {
  const named = imports.includes('Those above') ? allowed.keys() : (imports.match(/(?<=`)\w+(?=`)/g) ?? []);
  allowed.set(folder, [folder, 'core', ...named]);
}

test('the architecture page lists every folder, and each imports only what the page allows', () => {
  expect([...allowed.keys()].sort()).toEqual(
    readdirSync(join(ROOT, 'src')).filter((name) => !name.includes('.')),
  );
  expect(edges.length).toBeGreaterThan(500);
  const inFolders = edges.filter(([from]) => from !== 'index.ts');
  expect(inFolders.filter(([from, to]) => !allowed.get(folderOf(from)).includes(folderOf(to)))).toEqual([]);
});

test('no listener imports another', () => {
  const listenerOf = (path) => /^listeners\/(?!admission)(\w+)\//.exec(path)?.[1];
  expect(
    edges.filter(([from, to]) => listenerOf(from) && listenerOf(to) && listenerOf(from) !== listenerOf(to)),
  ).toEqual([]);
});

test('no import runs in a circle', () => {
  const done = new Set();
  const circles = [];
  function visit(path, trail) {
    if (trail.includes(path)) return circles.push([...trail.slice(trail.indexOf(path)), path].join(' > '));
    if (done.has(path)) return;
    for (const next of graph.get(path) ?? []) visit(next, [...trail, path]);
    done.add(path);
  }
  for (const path of graph.keys()) visit(path, []);
  expect(circles).toEqual([]);
});

test('only the entry point is called index', () => {
  expect(list('src').filter((path) => /\bindex\b/.test(basename(path)))).toEqual(['index.ts']);
});

test('the folders of the tests mirror those of the source', () => {
  const folders = list('test')
    .filter((path) => path.endsWith('.test.ts'))
    .map(dirname);
  const strangers = folders.filter((folder) => !existsSync(join(ROOT, 'src', folder)));
  expect([...new Set(strangers)].sort()).toEqual(['deploy', 'docs', 'release']);
});
