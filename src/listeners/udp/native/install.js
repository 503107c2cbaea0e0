import { copyFileSync, existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';

const BUILT = join(import.meta.dirname, 'build/Release/batch.node');
const FOLDER = join(import.meta.dirname, '../../../../dist/listeners/udp');

/** Puts the add-on, if it was built, where the server loads it from. A running server keeps the file that it has. */
export function installAddon() {
  if (!existsSync(BUILT)) return;
  const copy = join(FOLDER, `batch.${process.pid}.node`);
  mkdirSync(FOLDER, { recursive: true });
  copyFileSync(BUILT, copy);
  renameSync(copy, join(FOLDER, 'batch.node'));
}
