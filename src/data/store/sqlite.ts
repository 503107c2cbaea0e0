import { closeSync, existsSync, openSync, realpathSync, statSync } from 'node:fs';
import type Driver from 'better-sqlite3';
import { StoreError } from '../../core/errors.js';
import {
  inChunks,
  LOCKED,
  type Database,
  type OpenMode,
  type Session,
  type Sql,
  type Value,
} from './database.js';
import { explain, loadDriver, tryLock, type Connection } from './sqlite-connection.js';
import { WriterQueue } from './sqlite-queue.js';

/** The cache, in KiB, is also what a sort may use. */
const WRITER_SETTINGS = [
  'page_size = 16384',
  'journal_mode = WAL',
  'synchronous = FULL',
  'journal_size_limit = 67108864',
  'cache_size = -8192',
]
  .map((setting) => `PRAGMA ${setting};`)
  .join('');

const ROWS_PER_INSERT = 64;
/** A registry holds personal data. SQLite gives its -wal and -shm files the mode of the database. */
const NEW_FILE_MODE = 0o640;

function inodeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.ino;
}

export async function openSqlite(path: string, mode: OpenMode): Promise<Database> {
  if (/^\w+:\/\//.test(path)) throw new StoreError('--db takes a path or a postgres:// URL');
  if (mode !== 'create' && !existsSync(path))
    throw new StoreError(`${path}: no such database (make it with "dchkd import")`);
  const connect = await loadDriver();
  try {
    if (!existsSync(path)) closeSync(openSync(path, 'a', NEW_FILE_MODE));
    const connection = connect(path, mode === 'read');
    if (mode !== 'read') connection.exec(WRITER_SETTINGS);
    return new Sqlite(path, connection);
  } catch (error) {
    throw explain(path, error);
  }
}

/** One connection, so whoever runs a transaction must not share it meanwhile. */
class Sqlite implements Database {
  readonly ddl = { text: 'TEXT', keyed: 'WITHOUT ROWID' };
  readonly pollMs = 100;
  private readonly inode: number | undefined;
  private readonly queue: WriterQueue;
  private readonly statements = new Map<string, Driver.Statement>();

  constructor(
    readonly label: string,
    private readonly connection: Connection,
  ) {
    this.inode = inodeOf(label);
    this.queue = new WriterQueue(realpathSync(label));
  }

  all<Row extends Value[]>(sql: string, parameters: readonly Value[] = []): Promise<Row[]> {
    return this.attempt(() => this.prepare(sql).all(parameters) as Row[]);
  }

  run(sql: string, parameters: readonly Value[] = []): Promise<void> {
    return this.attempt(() => void this.prepare(sql).run(parameters));
  }

  insert(table: string, rows: readonly Value[][]): Promise<void> {
    return this.attempt(() => {
      for (const chunk of inChunks(rows, ROWS_PER_INSERT)) {
        const row = `(?${', ?'.repeat(chunk[0].length - 1)})`;
        this.prepare(`INSERT INTO ${table} VALUES ${row}${`, ${row}`.repeat(chunk.length - 1)}`).run(
          ...chunk,
        );
      }
    });
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.all('SELECT 1 FROM sqlite_schema WHERE name = ?', [name])).length > 0;
  }

  async transaction<T>(mode: 'read' | 'write', work: (sql: Sql) => Promise<T>): Promise<T> {
    await (mode === 'write' ? this.lock() : this.run('BEGIN'));
    try {
      const result = await work(this);
      await this.run('COMMIT');
      return result;
    } finally {
      if (this.connection.inTransaction) await this.run('ROLLBACK');
    }
  }

  session<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return work(this);
  }

  isAwaited(): Promise<boolean> {
    return Promise.resolve(this.queue.hasWaiters());
  }

  isReplaced(): boolean {
    return inodeOf(this.label) !== this.inode;
  }

  listen(): void {
    // SQLite tells no other process of a commit; polling finds it.
  }

  close(): Promise<void> {
    return this.attempt(() => void this.connection.close());
  }

  private async lock(): Promise<void> {
    try {
      if (await this.queue.acquire(() => tryLock(this.connection))) return;
    } catch (error) {
      throw explain(this.label, error);
    }
    throw new StoreError(`${this.label}: ${LOCKED}`);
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
      return Promise.resolve(work());
    } catch (error) {
      return Promise.reject(explain(this.label, error));
    }
  }
}
