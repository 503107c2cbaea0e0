import { setImmediate } from 'node:timers/promises';
import { COUNTER, type Counters } from '../../core/counters.js';
import { ChangeError, messageOf, StoreError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import type { Log } from '../../core/log.js';
import { runSteps, SerialQueue } from '../../core/steps.js';
import { formatCount } from '../../core/text.js';
import { TIMES } from '../../core/times.js';
import type { ChangeResult } from './change.js';
import { checkChange, type CheckedChange } from './check.js';
import type { Batch, BatchOutcome } from './commit.js';
import { releases } from './ops.js';
import { WriterThread } from './thread.js';

/** What brings the store's names into this server's answers. */
export interface StoreFollower {
  /** Resolves once all that was committed before the call is in the answers of every listener. */
  sync(): Promise<void>;
  /** Changes that would take these names have failed. Their zones are off sale when this returns. */
  noteFailed(names: readonly string[], reason: string): void;
  /** Changes of these names, which came after the last failure, are stored and in the answers. */
  noteStored(names: readonly string[]): Promise<void>;
}

export interface ChangeQueueOptions {
  db: string;
  feed: StoreFollower;
  counters: Counters;
  log: Log;
}

interface Request {
  batch: Batch;
  resolve(results: ChangeResult[]): void;
  reject(error: unknown): void;
}

/** At a stop, how long the thread gets to close the database. */
const CLOSE_MS = 1000;
const GATHER_MS = 20;

/** A server's live changes. Requests are made in the order of their arrival, and those that wait share one commit. */
export class ChangeQueue {
  private readonly thread: WriterThread;
  private readonly checks = new SerialQueue();
  /** Every request that has no answer yet, and how many changes they hold. */
  private readonly open = new Set<Request>();
  private openChanges = 0;
  /** Those that are checked, and wait for a commit. */
  private readonly waiting: Request[] = [];
  private committing = false;
  /** How many requests were open when the last commit ended, and how long it took. */
  private last = { requests: 0, ms: 0 };
  private onWaiting: (() => void) | undefined;
  private failing = false;
  /** How many requests that would take a name have failed. */
  private failures = 0;
  private closing: Promise<void> | undefined;
  private onIdle: (() => void) | undefined;

  constructor(private readonly options: ChangeQueueOptions) {
    this.thread = new WriterThread(options.db, options.log);
  }

  /** Resolves once the changes are durable and in this node's answers. With `obstacle`, they fail for that reason. */
  async apply(changes: unknown, obstacle?: string): Promise<ChangeResult[]> {
    const { counters, feed } = this.options;
    const { failures } = this;
    const batch: CheckedChange[] = [];
    const count = Array.isArray(changes) ? changes.length : 0;
    try {
      const results = await this.admit(changes, batch, obstacle);
      // A success puts zones back on sale only if no request has failed since this one began.
      if (count > 0 && failures === this.failures) await feed.noteStored(batch.map(({ name }) => name));
      counters[COUNTER.changes.applied] += count;
      return results;
    } catch (error) {
      counters[COUNTER.changes[error instanceof ChangeError ? 'refused' : 'failed']] += count;
      const taken = batch.filter(({ op }) => !releases(op)).map(({ name }) => name);
      if (taken.length > 0 && !(error instanceof ChangeError)) {
        this.failures++;
        feed.noteFailed(taken, messageOf(error));
      }
      throw error;
    }
  }

  /** Finishes the requests that it can in a short time, and refuses the others. */
  close(): Promise<void> {
    this.closing ??= this.drain();
    return this.closing;
  }

  /** `batch` gets the changes as they are checked. */
  private async admit(
    changes: unknown,
    batch: CheckedChange[],
    obstacle: string | undefined,
  ): Promise<ChangeResult[]> {
    if (!Array.isArray(changes)) throw new ChangeError('expected a list of changes');
    const count = changes.length;
    if (count > LIMITS.changesPerRequest)
      throw new ChangeError(`give at most ${formatCount(LIMITS.changesPerRequest)} changes at once`);
    if (this.closing) obstacle = 'the server is stopping';
    if (this.openChanges + count > LIMITS.pendingChanges) obstacle ??= 'too many changes are waiting';
    const given = [...(changes as unknown[])];
    if (obstacle) {
      await runSteps(checkInto(batch, given));
      throw new StoreError(`${obstacle}; nothing was changed`);
    }
    if (count === 0) return [];

    const request: Request = { batch, resolve: () => undefined, reject: () => undefined };
    const answer = new Promise<ChangeResult[]>((resolve, reject) =>
      Object.assign(request, { resolve, reject }),
    );
    this.open.add(request);
    this.openChanges += count;
    this.checks
      .run(async () => {
        await runSteps(checkInto(batch, given));
        this.waiting.push(request);
        this.onWaiting?.();
        if (!this.committing) void this.commitAll();
      })
      .catch((error: unknown) => request.reject(error));
    return answer.finally(() => {
      this.openChanges -= count;
      this.open.delete(request);
      if (this.open.size === 0) this.onIdle?.();
    });
  }

  private async commitAll(): Promise<void> {
    this.committing = true;
    // The requests of one turn of the event loop go together.
    await setImmediate();
    while (this.waiting.length > 0) {
      await this.gather();
      const group = this.nextGroup();
      const began = performance.now();
      try {
        // This fails if another file has taken the database's place. A writer would apply the old log to that one.
        if (!this.thread.isOpen) await this.options.feed.sync();
        // A stop may have refused them meanwhile.
        if (!this.open.has(group[0])) continue;
        // The next commit need not wait until this one is in the answers.
        void this.answer(group, await this.thread.commit(group.map(({ batch }) => batch)));
      } catch (error) {
        this.fail(group, messageOf(error));
      }
      this.last = { requests: this.open.size, ms: performance.now() - began };
    }
    this.committing = false;
  }

  /** The senders of the last commit are likely to be back soon. Waiting for them, no longer than a commit takes, saves one. */
  private async gather(): Promise<void> {
    const { requests, ms } = this.last;
    if (this.waiting.length >= requests) return;
    await new Promise<void>((resolve) => {
      const deadline = setTimeout(resolve, Math.min(ms, GATHER_MS));
      this.onWaiting = () => {
        if (this.waiting.length < requests) return;
        clearTimeout(deadline);
        resolve();
      };
    });
    this.onWaiting = undefined;
  }

  /** No larger than one request may be, so that other writers soon have their turn. */
  private nextGroup(): Request[] {
    let size = 0;
    let count = 0;
    for (const { batch } of this.waiting) {
      size += batch.length;
      if (size > LIMITS.changesPerRequest) break;
      count++;
    }
    return this.waiting.splice(0, count).filter((request) => this.open.has(request));
  }

  private async answer(group: readonly Request[], outcomes: readonly BatchOutcome[]): Promise<void> {
    const made = new Map<Request, ChangeResult[]>();
    outcomes.forEach((outcome, position) => {
      if ('results' in outcome) made.set(group[position], outcome.results);
      else group[position].reject(new ChangeError(outcome.reason, outcome.index, 'name'));
    });
    if (made.size === 0) return;
    try {
      await this.options.feed.sync();
    } catch (error) {
      return this.fail(
        made.keys(),
        `the changes are stored, but not yet in the answers: ${messageOf(error)}`,
      );
    }
    if (this.failing) this.options.log.info('changes are applied again');
    this.failing = false;
    for (const [request, results] of made) request.resolve(results);
  }

  private fail(requests: Iterable<Request>, reason: string): void {
    if (!this.failing) this.options.log.warn({ reason }, 'cannot apply changes');
    this.failing = true;
    for (const request of requests) request.reject(new StoreError(reason));
  }

  private async drain(): Promise<void> {
    if (this.open.size > 0) {
      await new Promise<void>((resolve) => {
        const deadline = setTimeout(resolve, TIMES.finishChangesMs);
        this.onIdle = () => {
          clearTimeout(deadline);
          resolve();
        };
      });
    }
    if (this.open.size > 0) this.fail(this.open, 'the server stopped before it could confirm the changes');
    await this.thread.close(CLOSE_MS);
  }
}

function* checkInto(batch: CheckedChange[], given: readonly unknown[]): Generator<void> {
  for (const [index, change] of given.entries()) {
    batch.push(checkChange(change, index));
    yield;
  }
}
