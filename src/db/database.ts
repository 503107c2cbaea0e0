export type Value = string | number | null;

/** Runs the SQL that SQLite and PostgreSQL share, with `?` for each bound parameter. Rows are arrays. */
export interface Sql {
  all<Row extends Value[]>(sql: string, parameters?: readonly Value[]): Promise<Row[]>;
  run(sql: string, parameters?: readonly Value[]): Promise<void>;
  /** Adds whole rows in the fastest way that the database has. */
  insert(table: string, rows: readonly Value[][]): Promise<void>;
  hasTable(name: string): Promise<boolean>;
}

/** One connection, whose temporary tables last from one transaction to the next. */
export interface Session extends Sql {
  /** Writers take turns, so they commit in the order in which they numbered their changes. A reader may fill temporary tables. */
  transaction<T>(mode: 'read' | 'write', work: (sql: Sql) => Promise<T>): Promise<T>;
  /** In a write transaction: whether another writer waits. If so, it has its turn before this session's next. */
  isAwaited(): Promise<boolean>;
}

/** All that the store knows of a database. Every failure is a StoreError. */
export interface Database extends Omit<Session, 'isAwaited'> {
  /** The path, or the URL without its secrets. */
  readonly label: string;
  /** The type of text that sorts by its octets, and what follows the columns of a table with a text key. */
  readonly ddl: { text: string; keyed: string };
  /** How often to look for changes. */
  readonly pollMs: number;
  session<T>(work: (session: Session) => Promise<T>): Promise<T>;
  /** Of a replica: at most how far, in milliseconds, the reads that follow are behind the origin. */
  lagMs?(): Promise<number>;
  /** Whether the location no longer leads to the database that is open, which then shows no more changes. */
  isReplaced(): boolean;
  /** Calls back soon after a commit, if the database can. */
  listen(onCommit: () => void): void;
  close(): Promise<void>;
}

/** `create` also allows writing. */
export type OpenMode = 'read' | 'write' | 'create';

export const LOCKED = 'another writer holds the lock; nothing was changed, so try again';
export const DISK_FULL = 'the disk is full; nothing was changed';

/** `(?, ?), (?, ?)`: the parameters for some rows of one length. */
export function placeholders(rows: readonly Value[][]): string {
  const row = `(?${', ?'.repeat(rows[0].length - 1)})`;
  return row + `, ${row}`.repeat(rows.length - 1);
}

/** `(?, ?, ...)` with its values, padded to a power of two so that few distinct statements are prepared. */
export function inList(values: readonly string[]): [sql: string, parameters: string[]] {
  const parameters = [...values];
  while (parameters.length & (parameters.length - 1)) parameters.push(values[0]);
  return [placeholders([parameters]), parameters];
}

/** Adds rows. Where the key in the first column is there already, `update` says what to do. */
export async function upsert(
  sql: Sql,
  table: string,
  rows: readonly Value[][],
  update: string,
): Promise<void> {
  // Chunks of powers of two, so that few distinct statements are prepared.
  for (let start = 0, size = 1024; start < rows.length; start += size) {
    while (size > rows.length - start) size >>= 1;
    const chunk = rows.slice(start, start + size);
    const insert = `INSERT INTO ${table} VALUES ${placeholders(chunk)}`;
    await sql.run(`${insert} ON CONFLICT (id) DO UPDATE SET ${update}`, chunk.flat());
  }
}

export function* inChunks<T>(items: readonly T[], size = 512): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
