// What an entry point needs, so that a package holds no more than that.
// A bundler cannot tell: it sees neither the packages that `createRequire` loads, nor what the types import.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

/** The compiler's output, a module for each of `src`. */
export const BUILD = join(import.meta.dirname, '../../build');
/** What the package holds. */
export const DIST = join(import.meta.dirname, '../../dist');
const LAZY_IMPORT = /createRequire\(import\.meta\.url\)\('([^']+)'\)/g;

/** The files of `build` that `entry` reaches, and the packages that they name. `ending` is `.js` or `.d.ts`. */
export function reach(entry, ending) {
  const files = new Set([entry + ending]);
  const packages = new Set();
  for (const file of files) {
    const text = readFileSync(join(BUILD, file), 'utf8');
    const imported = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
    for (const name of [...imported, ...[...text.matchAll(LAZY_IMPORT)].map(([, name]) => name)])
      if (name.startsWith('.')) files.add(join(dirname(file), name).replace(/\.js$/, ending));
      else if (!name.startsWith('node:')) packages.add(/^(@[^/]+\/)?[^/]+/.exec(name)[0]);
  }
  return { files: [...files], packages: [...packages] };
}

/**
 * Copies an entry's types into `folder`, once for each kind of module. Node can require() our code, but under
 * `module: node16` TypeScript allows that only if its types look like CommonJS.
 */
export function copyTypes(entry, folder) {
  const { files } = reach(entry, '.d.ts');
  for (const type of ['module', 'commonjs']) {
    for (const file of files) cpSync(join(BUILD, file), join(folder, 'types', type, file));
    writeFileSync(join(folder, 'types', type, 'package.json'), `{ "type": "${type}" }\n`);
  }
}
