// Whole loads are read on other threads: the main thread stays responsive, and the garbage goes with the thread.

import { availableParallelism, getPriority, setPriority } from 'node:os';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import {
  AbortError,
  ConfigError,
  ConnectionError,
  DataError,
  DchkdError,
  StoreError,
  FileChanged,
} from './errors.js';
import type { LoadObserver, Log } from './log.js';
import { threadSeed, type Seed } from './table/hash.js';

type Message<Result> =
  | { type: 'warning'; message: string }
  | { type: 'progress'; path: string; share: number }
  | { type: 'done'; result: Result }
  | { type: 'failed'; message: string; name: string };

interface Order<Task, Result> {
  task: Task;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

export interface ThreadContext extends Pick<LoadObserver, 'onProgress'> {
  /** Ends the threads. */
  stopping: AbortSignal;
  /** Gets their warnings. */
  log: Log;
}

const PROGRESS_MS = 100;
/** Beside a busy packet loop on the same core, such a thread gets about a fifteenth of the time. */
const BACKGROUND_PRIORITY = 12;
/** Any other failure is one of the data. */
const ERRORS: Record<string, typeof DchkdError | undefined> = {
  StoreError,
  ConnectionError,
  ConfigError,
  FileChanged,
};
const MAX_THREADS = Math.min(availableParallelism(), 4);

/** Threads that run the module at `entry`. Each takes one task after another, and ends when none is waiting. */
export class Threads<Task, Result> {
  private readonly waiting: Order<Task, Result>[] = [];
  private running = 0;

  constructor(
    private readonly entry: URL,
    private readonly context: ThreadContext,
  ) {}

  /** The last task of a thread settles once that thread and its memory are gone. */
  run(task: Task): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ task, resolve, reject });
      if (this.running < MAX_THREADS) this.start();
    });
  }

  private start(): void {
    const { stopping, log, onProgress } = this.context;
    if (stopping.aborted)
      for (const { reject } of this.waiting.splice(0)) reject(new AbortError('the load was stopped'));
    let order = this.waiting.shift() as Order<Task, Result>;
    if (!order) return;
    const worker = new Worker(this.entry, {
      workerData: threadSeed,
      resourceLimits: { maxYoungGenerationSizeMb: 12 },
      execArgv: [],
    });
    const stop = (): void => void worker.terminate();
    stopping.addEventListener('abort', stop);
    this.running++;
    let settle = (): void => order.reject(new AbortError('the load was stopped'));
    worker.on('error', (error) => {
      settle = () => order.reject(error);
    });
    worker.on('message', (message: Message<Result>) => {
      if (message.type === 'warning') return log.warn(message.message);
      if (message.type === 'progress') return onProgress(message.path, message.share);
      const { resolve, reject } = order;
      const finish = (): void =>
        message.type === 'done'
          ? resolve(message.result)
          : reject(new (ERRORS[message.name] ?? DataError)(message.message));
      if (this.waiting.length === 0) {
        settle = finish;
        return stop();
      }
      worker.postMessage((order = this.waiting.shift() as typeof order).task);
      finish();
    });
    worker.on('exit', () => {
      stopping.removeEventListener('abort', stop);
      settle();
      this.running--;
      this.start();
    });
    worker.postMessage(order.task);
  }
}

/** Runs one task on a thread of its own. */
export function runThread<Task, Result>(entry: URL, task: Task, context: ThreadContext): Promise<Result> {
  return new Threads<Task, Result>(entry, context).run(task);
}

/** The thread's side of `Threads`. */
export function workOnThread<Task, Result>(
  work: (task: Task, listener: LoadObserver) => Promise<Result>,
): void {
  const post = (message: Message<Result>): void => parentPort?.postMessage(message);
  async function take(task: Task): Promise<void> {
    let reportedAt = -Infinity;
    const listener: LoadObserver = {
      onWarning: (message) => post({ type: 'warning', message }),
      onProgress(path, share) {
        if (performance.now() - reportedAt < PROGRESS_MS) return;
        reportedAt = performance.now();
        post({ type: 'progress', path, share });
      },
    };
    try {
      post({ type: 'done', result: await work(task, listener) });
    } catch (error) {
      if (!(error instanceof DchkdError)) throw error;
      post({ type: 'failed', message: error.message, name: error.name });
    }
  }
  threadSeed.set(workerData as Seed);
  // A rejection here ends the thread, and the main thread hears why.
  parentPort?.on('message', (task: Task) => void take(task));
}

/** Lets lookups go before the calling thread. Only on Linux does a thread have a priority of its own. */
export function giveWay(): void {
  if (process.platform === 'linux' && getPriority() < BACKGROUND_PRIORITY) setPriority(BACKGROUND_PRIORITY);
}
