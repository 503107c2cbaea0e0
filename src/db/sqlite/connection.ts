import type Driver from 'better-sqlite3';
import { codeOf, messageOf, StoreError } from '../../core/errors.js';
import { TIMES } from '../../core/times.js';
import { DISK_FULL, LOCKED } from '../database.js';

export type Connection = Driver.Database;
export type Connect = (path: string, readonly: boolean) => Connection;

const REASONS: [code: string, reason: string][] = [
  ['SQLITE_BUSY', LOCKED],
  ['SQLITE_FULL', DISK_FULL],
  ['ENOSPC', DISK_FULL],
  ['SQLITE_IOERR', 'the disk failed or is full; nothing was changed'],
  ['SQLITE_NOTADB', 'this is not a SQLite database, or it is damaged'],
  ['SQLITE_CORRUPT', 'the database is damaged: restore it from a backup or an export'],
  ['SQLITE_CANTOPEN', 'the database cannot be opened: check the permissions of the file and its directory'],
  ['EACCES', 'the database cannot be opened: check the permissions of the file and its directory'],
  ['ENOENT', 'the file or its directory does not exist'],
  ['SQLITE_READONLY', 'the database or its directory is read-only'],
];

export function explain(path: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  const reason = REASONS.find(([code]) => codeOf(error).startsWith(code))?.[1] ?? messageOf(error);
  return new StoreError(`${path}: ${reason}`, { cause: error });
}

export async function loadDriver(): Promise<Connect> {
  try {
    // Two drivers that need no compiler are unsafe here. libsql 0.5 has SQLite 3.45, and before 3.51.3 a checkpoint that
    // races another connection's commit can corrupt a database in WAL mode. @photostructure/sqlite 1.2.1, its last for
    // Node 20, keeps a write lock after close(), and aborts the process when a thread is stopped during a query.
    const { default: Opened } = await import('better-sqlite3');
    // The package loads its binary only now, and has none if npm did not run its script.
    new Opened(':memory:').close();
    return (path, readonly) => new Opened(path, { timeout: TIMES.lockWaitMs, readonly, fileMustExist: true });
  } catch (cause) {
    if (messageOf(cause).includes('NODE_MODULE_VERSION'))
      throw new StoreError(
        `better-sqlite3 was built for another version of Node than ${process.versions.node}: ` +
          'run "npm rebuild better-sqlite3" where dchkd is installed',
        { cause },
      );
    throw new StoreError(
      'SQLite needs the optional package better-sqlite3: install dchkd again on Node 22 or later, ' +
        'or with a C++ compiler and with install scripts allowed',
      { cause },
    );
  }
}

/** Runs `work` without SQLite's busy handler, which blocks the thread. Undefined if a lock was taken. */
export function unlessBusy<T>(connection: Connection, work: () => T): T | undefined {
  connection.exec('PRAGMA busy_timeout = 0');
  try {
    return work();
  } catch (error) {
    if (codeOf(error).startsWith('SQLITE_BUSY')) return undefined;
    throw error;
  } finally {
    connection.exec(`PRAGMA busy_timeout = ${TIMES.lockWaitMs}`);
  }
}

/** Begins a write transaction, unless another writer has one. */
export function tryLock(connection: Connection): boolean {
  return unlessBusy(connection, () => connection.exec('BEGIN IMMEDIATE')) !== undefined;
}

/**
 * `NOOP` only counts, `PASSIVE` copies what no snapshot needs and holds nobody up, and `TRUNCATE` also empties the log.
 * Returns how many pages are still only in the log, or undefined if another connection was in the way.
 */
export function checkpoint(
  connection: Connection,
  mode: 'NOOP' | 'PASSIVE' | 'TRUNCATE',
): number | undefined {
  type Row = { busy: number; log: number; checkpointed: number };
  const [row] = unlessBusy(connection, () => connection.pragma(`wal_checkpoint(${mode})`) as Row[]) ?? [];
  return row?.busy === 0 ? row.log - row.checkpointed : undefined;
}
