import { readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';

const BUILT = join(import.meta.dirname, '../../../dist/codec.wasm');
const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Compiles the codec if it has changed. It runs after tsc, which has made `structs.js`. */
export async function compileCodec() {
  const sources = readdirSync(import.meta.dirname).map((file) => join(import.meta.dirname, file));
  if (sources.every((path) => modified(path) < modified(BUILT))) return;
  const { CODEC_BASE } = await import('../../../build/protocol/codec/structs.js');
  const { main } = await import('assemblyscript/asc');
  const flags =
    '--optimizeLevel 3 --noAssert --enable simd --runtime stub --importMemory --debug --disableWarning 112'.split(
      ' ',
    );
  const { error } = await main(
    [
      'exports.ts',
      '--baseDir',
      import.meta.dirname,
      '--memoryBase',
      `${CODEC_BASE}`,
      '--outFile',
      BUILT,
      ...flags,
    ],
    { stderr: process.stderr, writeFile: (_, content) => writeFileSync(`${BUILT}.new`, content) },
  );
  if (error) throw error;
  renameSync(`${BUILT}.new`, BUILT);
}
