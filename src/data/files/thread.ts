// Files are read on a thread of their own: the main thread stays responsive, and the garbage goes with the thread.

import { parentPort, Worker, workerData } from 'node:worker_threads';
import { AbortError, DataError, DchkdError, StoreError } from '../../core/errors.js';
import type { FeedContext } from '../feed.js';
import type { SourceListener } from './record.js';

type Message<Result> =
  | { type: 'warning'; message: string }
  | { type: 'progress'; path: string; share: number }
  | { type: 'done'; result: Result }
  | { type: 'failed'; message: string; inStore: boolean };

const PROGRESS_MS = 100;

/** Starts the module at `entry` on a new thread, and settles once that thread and its memory are gone. */
export function runThread<Task, Result>(entry: URL, task: Task, context: FeedContext): Promise<Result> {
  const { stopping, log, onProgress } = context;
  stopping.throwIfAborted();
  const worker = new Worker(entry, {
    workerData: task,
    resourceLimits: { maxYoungGenerationSizeMb: 12 },
    execArgv: [],
  });
  const stop = (): void => void worker.terminate();
  stopping.addEventListener('abort', stop);

  return new Promise((resolve, reject) => {
    let settle = (): void => reject(new AbortError('the load was stopped'));
    worker.on('error', (error) => (settle = () => reject(error)));
    worker.on('message', (message: Message<Result>) => {
      if (message.type === 'warning') log.warn(message.message);
      else if (message.type === 'progress') onProgress(message.path, message.share);
      else if (message.type === 'done') settle = () => resolve(message.result);
      else settle = () => reject(new (message.inStore ? StoreError : DataError)(message.message));
    });
    worker.on('exit', () => {
      stopping.removeEventListener('abort', stop);
      settle();
    });
  });
}

/** The thread's side of `runThread`. */
export async function workOnThread<Task, Result>(
  work: (task: Task, listener: SourceListener) => Promise<Result>,
): Promise<void> {
  const post = (message: Message<Result>): void => parentPort?.postMessage(message);
  let reportedAt = 0;
  const listener: SourceListener = {
    onWarning: (message) => post({ type: 'warning', message }),
    onProgress(path, share) {
      if (performance.now() - reportedAt < PROGRESS_MS) return;
      reportedAt = performance.now();
      post({ type: 'progress', path, share });
    },
  };
  try {
    post({ type: 'done', result: await work(workerData as Task, listener) });
  } catch (error) {
    if (!(error instanceof DchkdError)) throw error;
    post({ type: 'failed', message: error.message, inStore: error instanceof StoreError });
  }
}
