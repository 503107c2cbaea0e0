// Node takes about half a millisecond to load a module, on each thread. So `dist` has the modules of `build` in a few files.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { build } from 'rolldown';
import { BUILD, DIST } from './entries.js';

/** Each has a bundle to itself, so that a start loads nothing that it does not need. */
const APART = ['listeners/udp/worker', 'sources/files/worker'];
const TOGETHER = [
  'index',
  'cli/main',
  'db/sqlite/checkpoint-worker',
  'db/sqlite/connection',
  'server/config/worker',
  'server/rules-worker',
  'sources/sql/worker',
  'sources/transfer/worker',
  'store/import/worker',
  'store/live/worker',
];
/** Each takes a module with all that it imports, but for what an earlier one has. */
const CHUNKS = [
  { name: 'errors', test: /core.(errors|text|version)\.js$/ },
  { name: 'client', test: /client.exports\.js$/ },
  { name: 'core', test: /build.core./ },
  { name: 'server', test: /server.(server|config.load)\.js$/ },
];
/** The packages that go in too, since every start needs them. */
const INCLUDED = [
  '@exodus/bytes',
  'big.js',
  'commander',
  'csv-parse',
  'encoding-sniffer',
  'ipaddr.js',
  'lru-cache',
  'pako',
  'zod',
];

const isIncluded = (name) => INCLUDED.some((included) => `${name}/`.startsWith(`${included}/`));

/** A module finds its files from the place that it would have by itself. */
const keepPlaces = {
  name: 'keep-places',
  transform(code, path) {
    if (!path.startsWith(BUILD)) return undefined;
    return code.replaceAll(
      'import.meta.url',
      `new URL('dist/${relative(BUILD, path).replaceAll(sep, '/')}', import.meta.resolve('#package')).href`,
    );
  },
};

function write(entries, codeSplitting) {
  return build({
    input: Object.fromEntries(entries.map((entry) => [entry, join(BUILD, `${entry}.js`)])),
    platform: 'node',
    preserveEntrySignatures: 'allow-extension',
    external: (name) => !name.startsWith('.') && !isAbsolute(name) && !isIncluded(name),
    plugins: [keepPlaces],
    output: {
      dir: DIST,
      chunkFileNames: `chunks/${entries[0].split('/')[0]}/[name].js`,
      codeSplitting,
      keepNames: true,
      comments: false,
    },
  });
}

export async function bundle() {
  rmSync(join(DIST, 'chunks'), { recursive: true, force: true });
  for (const entry of APART) await write([entry], true);
  await write(TOGETHER, { groups: CHUNKS });
  const licences = INCLUDED.map((name) => {
    const folder = join(DIST, '../node_modules', name);
    const file = readdirSync(folder).find((found) => /^licen[cs]e/i.test(found));
    return `# ${name}\n\n${readFileSync(join(folder, file), 'utf8')}`;
  });
  writeFileSync(join(DIST, 'LICENSES.md'), licences.join('\n'));
}
