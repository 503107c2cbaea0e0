import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { settingPaths } from '../../src/server/config/load.js';
import { kebab } from '../../src/server/config/schema.js';
import * as library from '../../src/index.js';
import { LIMITS } from '../../src/core/limits.js';
import { REASONS } from '../../src/core/reasons.js';
import { SILENT_PORTS } from '../../src/listeners/udp/reflection.js';
import { COLUMN_NAMES } from '../../src/formats/table/headings.js';
import { VOCABULARY } from '../../src/core/status/vocabulary.js';
import { file, ROOT, SAMPLE } from '../support/files.js';
import { finish, serve } from '../support/server.js';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
/** The table rows of a page, up to a heading. */
const rows = (page, until?) =>
  read(page)
    .split(until)[0]
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll('`', '')),
    );
const server = await serve(SAMPLE);

/** Runs a module that imports the package by its name, as a user's would. */
const runModule = (source, flags = []) =>
  finish(spawn(process.execPath, [...flags, '--input-type=module'], { cwd: ROOT }), source);

test("the README's library example prints what it says", async () => {
  const [, example] = /```js\n([^]*?)```/.exec(read('README.md'));
  const promised = [...example.matchAll(/^\/\/ (.*)/gm)].map(([, line]) => `${line}\n`).join('');
  expect(promised).toContain('available');
  // The client package is this entry, which test/package installs under its name.
  const source = example
    .replace("'dchkd-client'", "'#dchkd/client/exports.js'")
    .replace('127.0.0.1:7150', server.lwz);
  expect(await runModule(source)).toEqual({
    code: 0,
    stdout: promised,
    stderr: '',
  });
});

test.each(['#dchkd/index.js', 'dchkd'])(
  'the client from %s loads no native code, database or server',
  async (entry) => {
    const hooks = file(
      'hooks.mjs',
      'export const resolve = (name, context, next) => (/sqlite|^pg|\\/(addon|server|store)\\.js$/.test(name) ? Promise.reject(new Error(name)) : next(name, context));',
    );
    const source = `(await import('node:module')).register('file://${hooks}');
    process.dlopen = () => process.exit(3);
    const { Client } = await import('${entry}');
    console.log((await new Client({ server: '${server.lwz}' }).check(['free.test']))[0].availability);
    await (await import('${entry}')).startServer({}).catch((error) => console.log(error.message));`;
    expect(await runModule(source)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^available\n\S+\/server\.js\n$/),
    });
  },
);

test('every setting is in the configuration page, and no other', () => {
  const keys = rows('docs/configuration.md')
    .map(([key]) => key)
    .filter((key) => /^[a-z]/.test(key));
  expect(keys.sort()).toEqual(
    settingPaths()
      .map((path) => path.map(kebab).join('.'))
      .sort(),
  );
});

test('every metric is in the metrics page, and no other', async () => {
  const served = [...(await (await server.get('/metrics')).text()).matchAll(/^# TYPE dchkd_(\w+)/gm)].map(
    ([, name]) => name,
  );
  expect(
    rows('docs/metrics.md')
      .map(([name]) => name)
      .filter((name) => /^[a-z]/.test(name))
      .sort(),
  ).toEqual(served.sort());
});

test('every fixed limit is in the security page, with its value', () => {
  const stated = new Map(rows('docs/security.md').map(([, value, name]) => [name, value]));
  for (const [name, value] of Object.entries(LIMITS))
    expect([name, stated.get(name)]).toEqual([name, value.toLocaleString('en-US')]);
  expect(read('docs/security.md').replace(/\s+/g, ' ')).toContain(SILENT_PORTS.join(', '));
});

test('the data page has every status translation and column name', () => {
  const table = rows('docs/data-files.md');
  for (const { dchk, epp = '', dreg } of VOCABULARY) expect(table).toContainEqual([dchk, epp, dreg]);
  for (const names of Object.values(COLUMN_NAMES))
    expect(table.map((row) => row[1])).toContain(names.join(', '));
});

test('the API page has every export, and each error code', () => {
  for (const [name, exported] of Object.entries(library)) {
    expect(read('docs/api.md')).toContain(name);
    if (exported.prototype instanceof Error) expect(read('docs/api.md')).toContain(new exported('').code);
  }
});

/** The anchors that GitHub gives to a page's headings. */
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and its heading, and the README leads to every page', () => {
  for (const page of [
    'README.md',
    'CONTRIBUTING.md',
    'CHANGELOG.md',
    'bench/README.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ]) {
    if (page.startsWith('docs/'))
      expect(read('README.md').split('## Documentation')[1]).toContain(`(${page})`);
    for (const [, target, anchor] of read(page).matchAll(/\]\(([^)#]*)#?([^)]*)/g)) {
      const path = target ? join(dirname(page), target) : page;
      expect([target, existsSync(join(ROOT, path))]).toEqual([target, true]);
      if (anchor) expect(anchorsOf(path), `${page} links to ${path}`).toContain(anchor);
    }
  }
});

test('the API page has every reason code, and no other', () => {
  const table = rows('docs/api.md').filter(([, availability]) => Object.hasOwn(REASONS, availability));
  expect(table.map(([code, availability]) => `${availability} ${code}`)).toEqual(
    Object.entries(REASONS).flatMap(([availability, codes]) =>
      Object.keys(codes).map((code) => `${availability} ${code}`),
    ),
  );
});
