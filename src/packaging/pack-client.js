// Writes dchkd-client-VERSION.tgz from a built checkout. Its arguments go to `npm pack`.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { BUILD, copyTypes, reach } from './entries.js';

const ENTRY = 'client/exports';
const root = join(import.meta.dirname, '../..');
const server = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const { files, packages } = reach(ENTRY, '.js');
const needed = [...packages, ...reach(ENTRY, '.d.ts').packages].sort();
const stray = needed.find((name) => !server.dependencies[name]);
if (stray)
  throw new Error(`the client imports ${stray}, which is not among the dependencies in package.json`);

const types = (type) => `./dist/types/${type}/${ENTRY}.d.ts`;
const manifest = {
  name: 'dchkd-client',
  version: server.version,
  description: 'Asks a dchkd server whether domain names are free',
  license: server.license,
  type: server.type,
  engines: server.engines,
  main: `./dist/${ENTRY}.js`,
  types: types('module'),
  exports: {
    '.': { types: { require: types('commonjs'), default: types('module') }, default: `./dist/${ENTRY}.js` },
    './package.json': './package.json',
  },
  dependencies: Object.fromEntries(needed.map((name) => [name, server.dependencies[name]])),
};

const folder = mkdtempSync(join(tmpdir(), 'dchkd-client-'));
try {
  for (const file of files) cpSync(join(BUILD, file), join(folder, 'dist', file));
  copyTypes(ENTRY, join(folder, 'dist'));
  cpSync(join(root, 'LICENSE'), join(folder, 'LICENSE'));
  cpSync(join(root, 'src/client/README.md'), join(folder, 'README.md'));
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  const npm = [process.env.npm_execpath, 'pack', '--silent', folder, ...process.argv.slice(2)];
  execFileSync(process.execPath, npm, { stdio: 'inherit' });
} finally {
  rmSync(folder, { recursive: true });
}
