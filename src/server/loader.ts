import { Worker } from 'node:worker_threads';
import { AbortError, DataError, StoreError } from '../errors.js';
import type { SourceListener } from '../sources/sources.js';
import type { LoaderMessage, LoaderResults, LoaderTask } from './loader-thread.js';

const THREAD = new URL('../../dist/server/loader-thread.js', import.meta.url);

/** Runs a task on a new thread, and settles once that thread and its memory are gone. */
export function runLoader<Task extends LoaderTask>(
  task: Task,
  listener: SourceListener,
  signal: AbortSignal,
): Promise<LoaderResults[Task['type']]> {
  signal.throwIfAborted();
  const worker = new Worker(THREAD, {
    workerData: task,
    resourceLimits: { maxYoungGenerationSizeMb: 12 },
    execArgv: [],
  });
  const stop = (): void => void worker.terminate();
  signal.addEventListener('abort', stop);

  return new Promise((resolve, reject) => {
    let settle = (): void => reject(new AbortError('the load was stopped'));
    worker.on('error', (error) => (settle = () => reject(error)));
    worker.on('message', (message: LoaderMessage) => {
      if (message.type === 'warning') listener.onWarning(message.message);
      else if (message.type === 'progress') listener.onProgress(message.path, message.share);
      else if (message.type === 'done') settle = () => resolve(message.result as LoaderResults[Task['type']]);
      else settle = () => reject(new (message.inStore ? StoreError : DataError)(message.message));
    });
    worker.on('exit', () => {
      signal.removeEventListener('abort', stop);
      settle();
    });
  });
}
