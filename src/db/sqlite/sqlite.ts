import { closeSync, existsSync, openSync, realpathSync, statSync } from 'node:fs';
import type Driver from 'better-sqlite3';
import { NoRegistryError, StoreError } from '../../core/errors.js';
import {
  inChunks,
  LOCKED,
  placeholders,
  type Database,
  type OpenMode,
  type Session,
  type Sql,
  type Value,
} from '../database.js';
import { explain, loadDriver, tryLock, type Connect, type Connection } from './connection.js';
import { FileIdentity } from './identity.js';
import { WriteAheadLog } from './log.js';
import { isMountPoint } from './mounts.js';
import { WriterQueue } from './queue.js';

/** This only reads, which makes SQLite open the write-ahead log. */
const READER_SETTINGS = ['schema_version'];
/** The cache, in KiB, is also what a sort may use. */
const WRITER_SETTINGS = [
  'page_size = 16384',
  'journal_mode = WAL',
  'synchronous = FULL',
  'wal_autocheckpoint = 0',
  'journal_size_limit = 134217728',
  'cache_size = -32768',
];
/** A backup has no files beside it, and is synced as a whole before it gets its name. */
const BACKUP_SETTINGS = ['page_size = 16384', 'journal_mode = MEMORY', 'synchronous = OFF'];

const ROWS_PER_INSERT = 64;
/** A registry holds personal data. SQLite gives its -wal and -shm files the mode of the database. */
const NEW_FILE_MODE = 0o640;
const NEW_BACKUP_MODE = 0o600;

export async function openSqlite(path: string, mode: OpenMode): Promise<Database> {
  if (/^\w+:\/\//.test(path)) throw new StoreError('--db takes a path or a postgres:// URL');
  if (!existsSync(path)) {
    if (mode !== 'create')
      throw new NoRegistryError(`${path}: no such database (make it with "dchkd import")`);
  } else if (statSync(path).isFile() && isMountPoint(realpathSync(path))) {
    throw new StoreError(
      `${path} is mounted without its folder, so commits in its -wal file would be missed: mount the folder instead`,
    );
  }
  return open(path, mode, mode === 'read' ? READER_SETTINGS : WRITER_SETTINGS, NEW_FILE_MODE);
}

/** A file that one process writes once, and that nothing changes later. */
export async function openBackupFile(path: string, mode: 'read' | 'create'): Promise<Database> {
  if (mode === 'read' && !existsSync(path)) throw new StoreError(`${path}: no such backup`);
  return open(path, mode, mode === 'read' ? READER_SETTINGS : BACKUP_SETTINGS, NEW_BACKUP_MODE);
}

async function open(path: string, mode: OpenMode, settings: string[], fileMode: number): Promise<Database> {
  const connect = await loadDriver();
  let connection: Connection | undefined;
  try {
    if (mode === 'create' && !existsSync(path)) closeSync(openSync(path, 'a', fileMode));
    connection = connect(path, mode === 'read');
    for (const setting of settings) connection.pragma(setting);
    return new Sqlite(path, connection, connect);
  } catch (error) {
    connection?.close();
    throw explain(path, error);
  }
}

/** One connection, so whoever runs a transaction must not share it meanwhile. */
class Sqlite implements Database {
  readonly ddl = { text: 'TEXT', keyed: 'WITHOUT ROWID' };
  readonly pollMs = 100;
  private readonly identity: FileIdentity;
  private readonly log: WriteAheadLog;
  private readonly queue: WriterQueue;
  private readonly statements = new Map<string, Driver.Statement>();
  private writing = false;
  private closing: Promise<void> | undefined;

  constructor(
    readonly label: string,
    private readonly connection: Connection,
    connect: Connect,
  ) {
    // SQLite keeps its other files beside the target of a symbolic link.
    const path = realpathSync(label);
    this.identity = new FileIdentity(label, `${path}-wal`);
    this.log = new WriteAheadLog(path, connect, () => this.isReplaced());
    this.queue = new WriterQueue(path);
  }

  all<Row extends Value[]>(sql: string, parameters: readonly Value[] = []): Promise<Row[]> {
    return this.attempt(() => this.prepare(sql).all(parameters) as Row[]);
  }

  run(sql: string, parameters: readonly Value[] = []): Promise<void> {
    return this.attempt(() => void this.prepare(sql).run(parameters));
  }

  insert(table: string, rows: readonly Value[][]): Promise<void> {
    return this.attempt(() => {
      for (const chunk of inChunks(rows, ROWS_PER_INSERT))
        this.prepare(`INSERT INTO ${table} VALUES ${placeholders(chunk)}`).run(...chunk);
    });
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.all('SELECT 1 FROM sqlite_schema WHERE name = ?', [name])).length > 0;
  }

  async transaction<T>(mode: 'read' | 'write', work: (sql: Sql) => Promise<T>): Promise<T> {
    await (mode === 'write' ? this.lock() : this.run('BEGIN'));
    try {
      const result = await work(this);
      await this.attempt(() => this.commit());
      return result;
    } finally {
      this.writing = false;
      if (this.connection.inTransaction) await this.run('ROLLBACK');
      if (mode === 'write') this.log.onEnd(this.connection);
    }
  }

  session<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return work(this);
  }

  isAwaited(): Promise<boolean> {
    return Promise.resolve(this.queue.hasWaiters());
  }

  isReplaced(): boolean {
    return this.identity.isReplaced();
  }

  listen(): void {
    // SQLite tells no other process of a commit; polling finds it.
  }

  close(): Promise<void> {
    this.closing ??= this.log
      .close(!this.connection.inTransaction)
      .then(() => this.attempt(() => void this.connection.close()));
    return this.closing;
  }

  private async lock(): Promise<void> {
    const locked = await this.queue
      .acquire(() => {
        this.refuseReplaced();
        this.log.onWait(this.connection);
        return tryLock(this.connection);
      })
      .catch((error: unknown) => {
        throw explain(this.label, error);
      });
    if (!locked) throw new StoreError(`${this.label}: ${LOCKED}`);
    this.writing = true;
    this.log.onBegin();
  }

  private commit(): void {
    if (this.writing) {
      this.refuseReplaced();
      this.identity.stamp(this.connection);
    }
    this.prepare('COMMIT').run();
  }

  private refuseReplaced(): void {
    if (this.isReplaced())
      throw new StoreError(`${this.label} was removed or replaced; nothing was changed, so start again`);
  }

  private prepare(sql: string): Driver.Statement {
    let statement = this.statements.get(sql);
    if (!statement) {
      statement = this.connection.prepare(sql);
      this.statements.set(sql, statement.reader ? statement.raw() : statement);
    }
    return statement;
  }

  private attempt<T>(work: () => T): Promise<T> {
    try {
      if (this.writing) this.log.onStatement();
      return Promise.resolve(work());
    } catch (error) {
      return Promise.reject(explain(this.label, error));
    }
  }
}
