import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  readdirSync,
  rmdirSync,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TIMES } from '../../core/times.js';

const POLL_MS = 2;
const RENEW_MS = 40;
/** A ticket that was not renewed for this long is that of a writer that was killed. */
const EXPIRY_MS = 400;
const DIGITS = 12;

/**
 * Gives SQLite's write lock to writers in the order in which they came. Each waiter keeps a numbered ticket in the folder
 * `PATH-wanted`. Only fairness rests on the tickets, so a writer that cannot make one still waits for the lock.
 */
export class WriterQueue {
  private readonly folder: string;

  constructor(private readonly path: string) {
    this.folder = `${path}-wanted`;
  }

  hasWaiters(): boolean {
    return this.tickets().length > 0;
  }

  /** Calls `tryLock` whenever no earlier writer waits, until it succeeds. False if the time ran out. */
  async acquire(tryLock: () => boolean): Promise<boolean> {
    const last = this.tickets().at(-1);
    if (last === undefined && tryLock()) return true;
    const number = (parseInt(last ?? '', 10) || 0) + 1;
    const ticket = `${String(number).padStart(DIGITS, '0')}-${randomBytes(6).toString('hex')}`;
    const deadline = performance.now() + TIMES.lockWaitMs;
    try {
      for (let renewAt = 0; performance.now() < deadline;) {
        if (performance.now() >= renewAt && this.renew(ticket)) renewAt = performance.now() + RENEW_MS;
        await sleep(POLL_MS);
        if ((this.tickets(ticket)[0] ?? ticket) >= ticket && tryLock()) return true;
      }
      return false;
    } finally {
      this.remove(ticket);
    }
  }

  /** The tickets of the writers that wait, first to last. Expired ones are removed, except for `own`. */
  private tickets(own?: string): string[] {
    if (!existsSync(this.folder)) return [];
    let names: string[] = [];
    succeeds(() => {
      names = readdirSync(this.folder);
    });
    return names.sort().filter((name) => {
      let age = Infinity;
      succeeds(() => {
        age = Math.abs(statSync(join(this.folder, name)).mtimeMs - Date.now());
      });
      if (name === own || age < EXPIRY_MS) return true;
      this.remove(name);
      return false;
    });
  }

  /** Also puts the ticket back, in its old place, if it expired while this thread was busy. */
  private renew(ticket: string): boolean {
    const path = join(this.folder, ticket);
    const now = new Date();
    if (succeeds(() => utimesSync(path, now, now))) return true;
    succeeds(() => this.makeFolder());
    return succeeds(() => writeFileSync(path, ''));
  }

  /** Whoever may write to the database may queue for it. */
  private makeFolder(): void {
    const { mode, uid, gid } = statSync(this.path);
    mkdirSync(this.folder);
    chmodSync(this.folder, (mode & 0o666) | ((mode & 0o444) >> 2));
    chownSync(this.folder, process.geteuid?.() === 0 ? uid : -1, gid);
  }

  private remove(ticket: string): void {
    succeeds(() => unlinkSync(join(this.folder, ticket)));
    succeeds(() => rmdirSync(this.folder));
  }
}

/** Other writers make and remove the same files at any moment. */
function succeeds(work: () => unknown): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}
