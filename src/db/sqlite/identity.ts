import { fstatSync, readdirSync, readSync, statSync, type BigIntStats } from 'node:fs';
import type { Connection } from './connection.js';

/** The first two pages: the header, and the row of the table `registry`. */
const HEAD_LENGTH = 32_768;
const HEADER_LENGTH = 100;
const USER_VERSION_AT = 60;
const APPLICATION_ID_AT = 68;
const STAMP_MS = 100;
/** Some file systems keep times no finer than this. */
const COARSE_CLOCK_MS = 2000;

interface Sample {
  head: Buffer;
  /** When the log was last written, if it was empty just before the head was read. */
  logEmptySince: number | undefined;
}

/**
 * Tells whether a path still leads to the database that was opened.
 *
 * `cp` keeps the inode, and a checkpoint changes the content too. So writers stamp the header: `application_id` with the
 * file's inode, and `user_version` with a count. Checkpoints bring only this file's own stamps, in order, and none happens
 * while the log is empty.
 */
export class FileIdentity {
  private readonly file: BigIntStats;
  private readonly tag: number;
  private descriptor: number | undefined;
  private last: Sample | undefined;
  private overwritten = false;
  private stampedAt = -Infinity;

  constructor(
    private readonly path: string,
    private readonly logPath: string,
  ) {
    this.file = statSync(path, { bigint: true });
    this.tag = Number(this.file.ino % 0x7fffffffn) + 1;
    this.descriptor = this.findDescriptor();
    this.last = this.sample();
  }

  /** In a write transaction. */
  stamp(connection: Connection): void {
    if (performance.now() - this.stampedAt < STAMP_MS) return;
    this.stampedAt = performance.now();
    const count = connection.pragma('user_version', { simple: true }) as number;
    connection.exec(`PRAGMA application_id = ${this.tag}; PRAGMA user_version = ${(count + 1) | 0}`);
  }

  isReplaced(): boolean {
    if (this.overwritten || !this.isSame(() => statSync(this.path, { bigint: true }))) return true;
    const now = this.sample();
    if (now && this.last) this.overwritten = !this.canFollow(this.last, now);
    this.last = now ?? this.last;
    return this.overwritten;
  }

  private canFollow(before: Sample, { head }: Sample): boolean {
    if (before.head.length < HEADER_LENGTH || head.equals(before.head)) return true;
    if (head.length < HEADER_LENGTH) return false;
    const tag = head.readInt32BE(APPLICATION_ID_AT);
    const steps = (head.readInt32BE(USER_VERSION_AT) - before.head.readInt32BE(USER_VERSION_AT)) | 0;
    if (steps < 0 || (tag !== this.tag && tag !== before.head.readInt32BE(APPLICATION_ID_AT))) return false;
    const since = this.logEmptySince();
    if (since === undefined || since !== before.logEmptySince) return true;
    return tag === this.tag && steps > 0 && Date.now() - since < COARSE_CLOCK_MS;
  }

  private sample(): Sample | undefined {
    if (this.descriptor !== undefined && !this.isOpen(this.descriptor))
      this.descriptor = this.findDescriptor();
    if (this.descriptor === undefined) return undefined;
    try {
      const logEmptySince = this.logEmptySince();
      const head = Buffer.allocUnsafe(HEAD_LENGTH);
      return { head: head.subarray(0, readSync(this.descriptor, head, 0, HEAD_LENGTH, 0)), logEmptySince };
    } catch {
      return undefined;
    }
  }

  private logEmptySince(): number | undefined {
    const log = statSync(this.logPath, { throwIfNoEntry: false });
    return log?.size === 0 ? log.mtimeMs : undefined;
  }

  /** SQLite's own descriptor is borrowed, since closing one of ours would drop all of this process's locks on the file. */
  private findDescriptor(): number | undefined {
    try {
      return readdirSync('/dev/fd')
        .map(Number)
        .find((descriptor) => this.isOpen(descriptor));
    } catch {
      return undefined;
    }
  }

  private isOpen(descriptor: number): boolean {
    return this.isSame(() => fstatSync(descriptor, { bigint: true }));
  }

  private isSame(stat: () => BigIntStats): boolean {
    try {
      const { dev, ino } = stat();
      return dev === this.file.dev && ino === this.file.ino;
    } catch {
      return false;
    }
  }
}
