// Loads run on other threads: the main thread stays responsive, and a load's garbage goes with its thread.
// A pool such as piscina would replace only the queue, and slow the start of the server and of each thread.

import { on } from 'node:events';
import { availableParallelism, getPriority, setPriority } from 'node:os';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { memoryHints } from './addon.js';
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

type Outcome<Result> = { type: 'done'; result: Result } | { type: 'failed'; message: string; name: string };

type Message<Result> =
  { type: 'warning'; message: string } | { type: 'progress'; path: string; share?: number } | Outcome<Result>;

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
/** A share of 1 is reported only once the task has ended. */
const NEARLY_ALL = 0.99;
/** Beside a busy packet loop on the same core, such a thread gets about a fifteenth of the time. */
const BACKGROUND_PRIORITY = 12;
/** A message between threads loses an error's class. These get theirs back, and any other of ours becomes a DataError. */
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
      if (this.running < MAX_THREADS) void this.work();
    });
  }

  /** Works through the queue. After a crash, the next task gets a new thread. */
  private async work(): Promise<void> {
    const { stopping } = this.context;
    let worker: Worker | undefined;
    this.running++;
    for (let order = this.waiting.shift(); order; order = this.waiting.shift()) {
      try {
        stopping.throwIfAborted();
        worker ??= startThread(this.entry);
        const outcome = await this.ask(worker, order.task);
        if (this.waiting.length === 0) {
          await worker.terminate();
          worker = undefined;
          memoryHints().trim();
        }
        if (outcome.type === 'done') order.resolve(outcome.result);
        else order.reject(new (ERRORS[outcome.name] ?? DataError)(outcome.message));
      } catch (error) {
        await worker?.terminate();
        worker = undefined;
        order.reject(stopping.aborted ? new AbortError('the load was stopped') : error);
      }
    }
    this.running--;
  }

  /** Rejects at a stop, and if the thread crashes or ends. */
  private async ask(worker: Worker, task: Task): Promise<Outcome<Result>> {
    const { stopping, log, onProgress } = this.context;
    worker.postMessage(task);
    const paths = new Set<string>();
    try {
      for await (const event of on(worker, 'message', { signal: stopping, close: ['exit'] })) {
        const [message] = event as [Message<Result>];
        if (message.type === 'warning') log.warn(message.message);
        else if (message.type !== 'progress') return message;
        else {
          paths.add(message.path);
          onProgress(message.path, message.share);
        }
      }
    } finally {
      for (const path of paths) onProgress(path, 1);
    }
    throw new AbortError('the load was stopped');
  }
}

function startThread(entry: URL): Worker {
  const resourceLimits = { maxYoungGenerationSizeMb: 12 };
  const worker = new Worker(entry, { workerData: threadSeed, resourceLimits, execArgv: [] });
  // `ask` reports errors during a task. One that comes while the thread is being ended must not end the process.
  return worker.on('error', () => undefined);
}

/** Runs one task on a thread of its own. */
export function runThread<Task, Result>(entry: URL, task: Task, context: ThreadContext): Promise<Result> {
  return new Threads<Task, Result>(entry, context).run(task);
}

/** The thread's side of `Threads`. */
export function workOnThread<Task, Result>(
  work: (task: Task, observer: LoadObserver) => Promise<Result>,
): void {
  const post = (message: Message<Result>): void => parentPort?.postMessage(message);
  async function take(task: Task): Promise<void> {
    let reportedAt = -Infinity;
    const observer: LoadObserver = {
      onWarning: (message) => post({ type: 'warning', message }),
      onProgress(path, share) {
        if (performance.now() - reportedAt < PROGRESS_MS) return;
        reportedAt = performance.now();
        post({ type: 'progress', path, share: share && Math.min(share, NEARLY_ALL) });
      },
    };
    try {
      post({ type: 'done', result: await work(task, observer) });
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
