import { existsSync, statSync } from 'node:fs';
import type Driver from 'better-sqlite3';
import { codeOf, messageOf, StoreError } from '../../core/errors.js';
import {
  DISK_FULL,
  inChunks,
  LOCK_WAIT_MS,
  LOCKED,
  type Database,
  type OpenMode,
  type Session,
  type Sql,
  type Value,
} from './database.js';

const REASONS: [code: string, reason: string][] = [
  ['SQLITE_BUSY', LOCKED],
  ['SQLITE_FULL', DISK_FULL],
  ['SQLITE_IOERR', 'the disk failed or is full; nothing was changed'],
  ['SQLITE_NOTADB', 'this is not a SQLite database, or it is damaged'],
  ['SQLITE_CORRUPT', 'the database is damaged: restore it from a backup or an export'],
  ['SQLITE_CANTOPEN', 'the database cannot be opened: check the permissions of the file and its directory'],
  ['SQLITE_READONLY', 'the database or its directory is read-only'],
];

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

function explain(path: string, error: unknown): StoreError {
  const reason = REASONS.find(([code]) => codeOf(error).startsWith(code))?.[1] ?? messageOf(error);
  return new StoreError(`${path}: ${reason}`, { cause: error });
}

function inodeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.ino;
}

export async function openSqlite(path: string, mode: OpenMode): Promise<Database> {
  if (/^\w+:\/\//.test(path)) throw new StoreError('--db takes a path or a postgres:// URL');
  if (mode !== 'create' && !existsSync(path))
    throw new StoreError(`${path}: no such database (make it with "dchkd import")`);
  const { default: Connection } = await import('better-sqlite3').catch(() => {
    throw new StoreError(
      'SQLite needs the optional package better-sqlite3: install a C++ compiler, then dchkd again',
    );
  });
  try {
    const connection = new Connection(path, { timeout: LOCK_WAIT_MS, readonly: mode === 'read' });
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
  private readonly statements = new Map<string, Driver.Statement>();

  constructor(
    readonly label: string,
    private readonly connection: Driver.Database,
  ) {
    this.inode = inodeOf(label);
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
    await this.run(mode === 'write' ? 'BEGIN IMMEDIATE' : 'BEGIN');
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
    return Promise.resolve(existsSync(`${this.label}-wanted`));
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
