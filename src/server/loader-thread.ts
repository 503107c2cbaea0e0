// Files are read on a thread of their own: the main thread stays responsive, and the garbage goes with the thread.

import { parentPort, workerData } from 'node:worker_threads';
import type { Contents } from '../dchk/dataset.js';
import { checkReload } from '../dchk/shrinkage.js';
import { DchkdError, StoreError } from '../errors.js';
import { loadFiles, type Loaded } from '../sources/load.js';
import type { SourceListener, SourceOptions } from '../sources/sources.js';
import type { ImportSummary } from '../store/import.js';

export type LoaderTask =
  | { type: 'load'; sources: SourceOptions; previous?: Contents }
  | { type: 'import'; sources: SourceOptions; db: string };

export interface LoaderResults {
  load: Loaded;
  import: ImportSummary;
}

export type LoaderMessage =
  | { type: 'warning'; message: string }
  | { type: 'progress'; path: string; share: number }
  | { type: 'done'; result: LoaderResults[LoaderTask['type']] }
  | { type: 'failed'; message: string; inStore: boolean };

const PROGRESS_MS = 100;
const post = (message: LoaderMessage): void => parentPort?.postMessage(message);

let reportedAt = 0;
const listener: SourceListener = {
  onWarning: (message) => post({ type: 'warning', message }),
  onProgress(path, share) {
    if (performance.now() - reportedAt < PROGRESS_MS) return;
    reportedAt = performance.now();
    post({ type: 'progress', path, share });
  },
};

async function run(task: LoaderTask): Promise<LoaderResults[LoaderTask['type']]> {
  if (task.type === 'import') {
    const [{ Store }, { importFiles }] = await Promise.all([
      import('../store/store.js'),
      import('../store/import.js'),
    ]);
    const options = { ...task.sources, replace: false, force: false };
    return Store.use(task.db, 'create', ({ database }) => importFiles(database, options, listener));
  }
  const loaded = await loadFiles(task.sources, listener);
  if (task.previous) checkReload(task.previous, loaded.contents);
  return loaded;
}

try {
  post({ type: 'done', result: await run(workerData as LoaderTask) });
} catch (error) {
  if (!(error instanceof DchkdError)) throw error;
  post({ type: 'failed', message: error.message, inStore: error instanceof StoreError });
}
