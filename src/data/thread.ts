// Whole loads are read on a thread of their own: the main thread stays responsive, and the garbage goes with the thread.

import { getPriority, setPriority } from 'node:os';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { AbortError, ConnectionError, DataError, DchkdError, StoreError } from '../core/errors.js';
import type { FeedContext } from './feed.js';
import type { SourceListener } from './files/record.js';

type Message<Result> =
  | { type: 'warning'; message: string }
  | { type: 'progress'; path: string; share: number }
  | { type: 'done'; result: Result }
  | { type: 'failed'; message: string; name: string };

const PROGRESS_MS = 100;
/** Beside a busy packet loop on the same core, such a thread gets about a fifteenth of the time. */
const BACKGROUND_PRIORITY = 12;
/** Any other failure is one of the data. */
const ERRORS: Record<string, typeof DchkdError | undefined> = { StoreError, ConnectionError };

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
      else settle = () => reject(new (ERRORS[message.name] ?? DataError)(message.message));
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
    post({ type: 'failed', message: error.message, name: error.name });
  }
}

/** Lets lookups go before the calling thread. Only on Linux does a thread have a priority of its own. */
export function giveWay(): void {
  if (process.platform === 'linux' && getPriority() < BACKGROUND_PRIORITY) setPriority(BACKGROUND_PRIORITY);
}
