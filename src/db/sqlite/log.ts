import { accessSync, closeSync, constants, fdatasyncSync, openSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { TIMES } from '../../core/times.js';
import { checkpoint, tryLock, type Connect, type Connection } from './connection.js';

const WORKER = new URL('../../../dist/db/sqlite/checkpoint-worker.js', import.meta.url);
/** A commit that leaves fewer pages in the log starts no checkpoint. */
const MIN_PAGES = 500;
/** Large commits write the same pages again, so the log may hold a few of them, up to this many pages. */
const COMMITS_PER_CHECKPOINT = 4;
const MAX_PAGES = 6000;
/** More pages of other writers than this are checkpointed on a thread, so that no sale pays for an import. */
const MAX_INLINE_PAGES = 2000;
const THREAD_PAUSE_MS = 1000;
const SYNC_MS = 100;
const IDLE_MS = 250;
const RETRY_MS = 10;
/** How long closing waits for readers at least. A writer waits as long as it has written, up to the lock's limit. */
const PATIENCE_MS = 500;

/** Moves commits from the write-ahead log into the file, so that a copy of the file has them, and a file that replaces it does not get them. */
export class WriteAheadLog {
  private beganAt = 0;
  private syncedAt = 0;
  private writtenMs = 0;
  private pagesBefore = 0;
  /** How many of the log's pages this writer has added. */
  private ownPages = 0;
  private idleTimer: NodeJS.Timeout | undefined;
  private emptying: Promise<unknown> | undefined;
  private thread: Promise<void> | undefined;
  private threadEndedAt = -Infinity;
  private closed = false;

  constructor(
    private readonly path: string,
    private readonly connect: Connect,
    private readonly isReplaced: () => boolean,
  ) {}

  /** Before a write transaction asks for the lock. */
  onWait(connection: Connection): void {
    this.pagesBefore = checkpoint(connection, 'NOOP') ?? Infinity;
  }

  onBegin(): void {
    clearTimeout(this.idleTimer);
    this.beganAt = performance.now();
    this.syncedAt = this.beganAt;
  }

  /** Syncs a long transaction as it goes, so that its commit has little left to sync while others wait. */
  onStatement(): void {
    if (performance.now() - this.syncedAt < SYNC_MS) return;
    if (this.size() > 0) {
      // SQLite holds no lock on this file, so a descriptor of it may be closed.
      const descriptor = openSync(`${this.path}-wal`, 'r');
      try {
        fdatasyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    }
    this.syncedAt = performance.now();
  }

  /** After a write transaction has given up the lock. */
  onEnd(connection: Connection): void {
    this.writtenMs += performance.now() - this.beganAt;
    this.emptyWhenIdle();
    try {
      const pages = checkpoint(connection, 'NOOP') ?? 0;
      const added = Math.max(0, pages - this.pagesBefore);
      this.ownPages = Math.min(pages, this.ownPages + added, 2 * MAX_PAGES);
      const due = Math.max(MIN_PAGES, Math.min(COMMITS_PER_CHECKPOINT * added, MAX_PAGES));
      if (pages < due || this.isReplaced()) return;
      if (pages - this.ownPages <= MAX_INLINE_PAGES) checkpoint(connection, 'PASSIVE');
      else if (performance.now() - this.threadEndedAt > THREAD_PAUSE_MS) void this.checkpointOnThread();
    } catch {
      // The commit is durable in the log, and must not be reported as failed.
    }
  }

  async close(mayEmpty: boolean): Promise<void> {
    this.closed = true;
    clearTimeout(this.idleTimer);
    if (!mayEmpty) return;
    await Promise.all([this.emptying, this.thread]);
    await this.empty(Math.min(Math.max(this.writtenMs, PATIENCE_MS), TIMES.lockWaitMs));
  }

  private emptyWhenIdle(): void {
    clearTimeout(this.idleTimer);
    if (this.closed) return;
    this.idleTimer = setTimeout(() => {
      this.emptying = this.empty(0).then((done) => done || this.emptyWhenIdle());
    }, IDLE_MS).unref();
  }

  /** False if it is worth another try. It has a connection of its own, since a node's is read-only. */
  private async empty(patienceMs: number): Promise<boolean> {
    let connection: Connection | undefined;
    try {
      if (this.size() === 0 || this.isReplaced()) return true;
      accessSync(this.path, constants.W_OK);
      connection = this.connect(this.path, false);
      let deadline: number | undefined;
      while (!this.isReplaced()) {
        // A writer that is at work empties the log when it is done.
        if (!tryLock(connection)) return false;
        connection.exec('ROLLBACK');
        if ((checkpoint(connection, 'NOOP') ?? 0) > MAX_INLINE_PAGES) {
          if (patienceMs === 0 && performance.now() - this.threadEndedAt < THREAD_PAUSE_MS) return false;
          await this.checkpointOnThread();
        }
        // TRUNCATE takes the write lock, so it comes only when there is nothing left to copy.
        const isSmall = (checkpoint(connection, 'NOOP') ?? Infinity) <= MAX_INLINE_PAGES;
        if (isSmall && checkpoint(connection, 'PASSIVE') === 0 && checkpoint(connection, 'TRUNCATE') === 0)
          break;
        deadline ??= performance.now() + patienceMs;
        if (performance.now() >= deadline) return false;
        await sleep(RETRY_MS);
      }
    } catch {
      // Without the permission or the space, the commits stay in the log, where every reader finds them.
    } finally {
      connection?.close();
    }
    return true;
  }

  private checkpointOnThread(): Promise<void> {
    this.thread ??= new Promise((resolve) => {
      const worker = new Worker(WORKER, { workerData: this.path, execArgv: [] });
      // A checkpoint that fails loses nothing, and the next one does its work.
      worker.on('error', () => undefined);
      worker.on('exit', () => {
        this.thread = undefined;
        this.threadEndedAt = performance.now();
        resolve();
      });
    });
    return this.thread;
  }

  private size(): number {
    return statSync(`${this.path}-wal`, { throwIfNoEntry: false })?.size ?? 0;
  }
}
