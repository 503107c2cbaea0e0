import { Worker } from 'node:worker_threads';
import { StoreError } from '../../core/errors.js';
import { describeBug, type Log } from '../../core/log.js';
import type { Batch, BatchOutcome } from './commit.js';
import type { Order, Reply } from './worker.js';

const WORKER = new URL('../../../dist/store/live/worker.js', import.meta.url);

/** Commits on a thread of its own, since SQLite blocks. The thread starts with the first commit, and again after it dies. */
export class WriterThread {
  /** Whether the thread has the database open from an earlier commit. */
  isOpen = false;
  private worker: Worker | undefined;
  private onReply: ((reply: Reply) => void) | undefined;

  constructor(
    private readonly location: string,
    private readonly log: Log,
  ) {}

  /** One at a time. */
  commit(batches: readonly Batch[]): Promise<BatchOutcome[]> {
    return new Promise((resolve, reject) => {
      this.onReply = (reply) => {
        this.onReply = undefined;
        this.isOpen = 'outcomes' in reply;
        if ('outcomes' in reply) resolve(reply.outcomes);
        else reject(new StoreError(reply.failure));
      };
      this.worker ??= this.start();
      this.worker.postMessage(batches satisfies Order);
    });
  }

  /** Cuts short a commit that is under way. Otherwise the thread gets `graceMs` to close the database. */
  async close(graceMs: number): Promise<void> {
    const { worker } = this;
    if (!worker) return;
    if (this.onReply) void worker.terminate();
    else worker.postMessage('close' satisfies Order);
    await new Promise<void>((resolve) => {
      const deadline = setTimeout(resolve, graceMs);
      worker.once('exit', () => {
        clearTimeout(deadline);
        resolve();
      });
    });
    // A thread inside a call to SQLite ends only when that returns, so this is not waited for.
    void worker.terminate();
  }

  private start(): Worker {
    return new Worker(WORKER, { workerData: { location: this.location }, execArgv: [] })
      .on('message', (reply: Reply) => this.onReply?.(reply))
      .on('error', (error) => this.log.error(describeBug(error), 'the writer thread failed'))
      .on('exit', () => {
        this.worker = undefined;
        this.isOpen = false;
        this.onReply?.({ failure: 'the writer ended before it confirmed the changes' });
      });
  }
}
