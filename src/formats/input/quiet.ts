// A file that is being written looks like a shorter one.

import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataError, FileChanged } from '../../core/errors.js';
import type { LoadObserver } from '../../core/log.js';
import { CHECKSUM_SUFFIX } from './checksum.js';

/** A file must have been left alone for this long before what was read of it is accepted. */
const SETTLE_MS = 300;
/** Once it has been seen to change, for this long before it is read again. */
const QUIET_MS = 1000;
const PATIENCE_MS = 120_000;

export interface FileState {
  /** Changes whenever the file or its checksum does. Undefined for a pipe, or a file that is not there. */
  stamp: string | undefined;
  modifiedAt: number;
  size: number;
  isPipe: boolean;
  /** Whether nothing can be found at the path, as at a link that points nowhere. */
  isMissing?: boolean;
}

/** A caller that has listed the folder, and seen no checksum, can save looking for one. */
export async function stateOf(path: string, mayHaveChecksum = true): Promise<FileState> {
  const look = (name: string): Promise<Stats | undefined> => stat(name).catch(() => undefined);
  const [file, sum] = await Promise.all([
    look(path),
    mayHaveChecksum ? look(path + CHECKSUM_SUFFIX) : undefined,
  ]);
  const blank = { stamp: undefined, modifiedAt: Date.now(), size: 0 };
  if (!file) return { ...blank, isPipe: false, isMissing: true };
  if (!file.isFile()) return { ...blank, isPipe: !file.isDirectory() };
  const stamp = [file, sum]
    .map((stats) => stats && [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs])
    .join();
  return { stamp, modifiedAt: file.mtimeMs, size: file.size, isPipe: false };
}

/** Throws if a file is no longer as it was before it was read. */
export async function checkUnchanged(before: ReadonlyMap<string, FileState>): Promise<void> {
  const waits = [...before.values()].map(({ stamp, modifiedAt }) =>
    stamp ? modifiedAt + SETTLE_MS - Date.now() : 0,
  );
  const wait = Math.min(SETTLE_MS, Math.max(...waits));
  if (wait > 0) await sleep(wait);
  for (const [path, { stamp }] of before)
    if ((await stateOf(path)).stamp !== stamp) throw new FileChanged(`${path}: it changed while it was read`);
}

/** Runs `read` again for as long as a file changes under it, each time once the files are quiet. */
export async function readWhenQuiet<T>(
  paths: readonly string[],
  observer: Pick<LoadObserver, 'onWarning'>,
  read: () => Promise<T>,
): Promise<T> {
  const states = (): Promise<FileState[]> => Promise.all(paths.map((path) => stateOf(path)));
  const stamps = async (): Promise<string> => (await states()).map(({ stamp }) => stamp).join();
  for (let deadline: number | undefined; ;) {
    try {
      return await read();
    } catch (error) {
      // A pipe among the files cannot be read twice.
      if (!(error instanceof FileChanged) || (await states()).some(({ isPipe }) => isPipe)) throw error;
      observer.onWarning(`${error.message}, and is read again once it is quiet`);
      deadline ??= performance.now() + PATIENCE_MS;
      let before: string | undefined;
      for (let now = await stamps(); now !== before; now = await stamps()) {
        if (performance.now() > deadline)
          throw new DataError(
            `${error.message}, and keeps changing: write it under another name, then rename it`,
          );
        before = now;
        await sleep(QUIET_MS);
      }
    }
  }
}
