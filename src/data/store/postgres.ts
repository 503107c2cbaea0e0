import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { codeOf, messageOf, StoreError } from '../../core/errors.js';
import {
  DISK_FULL,
  LOCK_WAIT_MS,
  LOCKED,
  type Database,
  type OpenMode,
  type Session,
  type Sql,
  type Value,
} from './database.js';

const CHANNEL = 'dchkd_changes';
/** The advisory lock that writers queue for: "dchk" in ASCII. */
const WRITER_LOCK = 0x6463686b;
const CONNECT_MS = 3000;
/** A serving node gives up on a query after this, so that a silent network cannot hang it. */
const READ_MS = 10_000;
const RELISTEN_MS = 1000;

const REASONS: Record<string, string> = { '55P03': LOCKED, '53100': DISK_FULL };
const COPY_ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** A password may be in the user part or in the query. */
function withoutSecrets(location: string): string {
  const url = URL.parse(location.replace(/^(\w+:\/\/)(?:[^/]*@)?\//, '$1localhost/'));
  if (!url || /@/.test(url.pathname + url.hash))
    throw new StoreError('the database URL is malformed (percent-encode its password)');
  return `${url.protocol}//${url.host}${url.pathname}`;
}

function copyLine(row: readonly Value[]): string {
  const cell = (value: Value): string =>
    value === null ? '\\N' : String(value).replace(/[\\\t\n\r]/g, (found) => COPY_ESCAPES[found]);
  return `${row.map(cell).join('\t')}\n`;
}

/** Queries on the pool, or on the one connection of a transaction. */
class Queries implements Sql {
  constructor(
    readonly label: string,
    private readonly target: pg.Pool | pg.PoolClient,
  ) {}

  async all<Row extends Value[]>(sql: string, parameters: readonly Value[] = []): Promise<Row[]> {
    let position = 0;
    const text = sql.replaceAll('?', () => `$${++position}`);
    return (await this.explained(this.target.query<Row>({ text, values: [...parameters], rowMode: 'array' })))
      .rows;
  }

  async run(sql: string, parameters?: readonly Value[]): Promise<void> {
    await this.all(sql, parameters);
  }

  async insert(table: string, rows: readonly Value[][]): Promise<void> {
    if (rows.length === 0) return;
    if (this.target instanceof pg.Pool) throw new StoreError('COPY needs a transaction');
    const copy = this.target.query(copyFrom(`COPY ${table} FROM STDIN`));
    await this.explained(pipeline(Readable.from(rows.map(copyLine).join('')), copy));
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.all('SELECT 1 WHERE to_regclass(?) IS NOT NULL', [name])).length > 0;
  }

  protected async explained<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      // No cause: the driver's errors carry the connection's settings, and the values of the query.
      throw new StoreError(`${this.label}: ${REASONS[codeOf(error)] ?? (messageOf(error) || codeOf(error))}`);
    }
  }
}

class PostgresSession extends Queries implements Session {
  async transaction<T>(mode: 'read' | 'write', work: (sql: Sql) => Promise<T>): Promise<T> {
    await this.run(
      mode === 'read'
        ? 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY'
        : 'BEGIN ISOLATION LEVEL READ COMMITTED',
    );
    if (mode === 'write') {
      await this.run(
        `SET LOCAL lock_timeout = ${LOCK_WAIT_MS}; SELECT pg_advisory_xact_lock(${WRITER_LOCK}); NOTIFY ${CHANNEL}`,
      );
    }
    const result = await work(this);
    await this.run('COMMIT');
    return result;
  }

  async isAwaited(): Promise<boolean> {
    const waiting = await this.all(
      `SELECT 1 FROM pg_locks JOIN pg_database ON pg_database.oid = database
       WHERE locktype = 'advisory' AND objid = ${WRITER_LOCK} AND NOT granted AND datname = current_database()`,
    );
    return waiting.length > 0;
  }
}

export class Postgres extends Queries implements Database {
  readonly ddl = { text: 'TEXT COLLATE "C"', keyed: '' };
  readonly pollMs = 500;
  private readonly pool: pg.Pool;
  private readonly settings: pg.ClientConfig;
  private listener: pg.Client | undefined;
  private closed = false;

  constructor(location: string, mode: OpenMode) {
    const label = withoutSecrets(location);
    const settings = {
      connectionString: location,
      application_name: 'dchkd',
      connectionTimeoutMillis: CONNECT_MS,
      keepAlive: true,
      types,
      ...(mode === 'read' && { query_timeout: READ_MS }),
    };
    const pool = new pg.Pool({ ...settings, max: 8 });
    // A broken connection also fails the query that was using it, which is where it is reported.
    pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
    super(label, pool);
    this.pool = pool;
    this.settings = settings;
  }

  transaction<T>(mode: 'read' | 'write', work: (sql: Sql) => Promise<T>): Promise<T> {
    return this.session((session) => session.transaction(mode, work));
  }

  async session<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const client = await this.explained(this.pool.connect());
    let finished = false;
    try {
      const result = await work(new PostgresSession(this.label, client));
      finished = true;
      return result;
    } finally {
      // Closing the connection rolls back, whatever state it is in.
      client.release(!finished);
    }
  }

  isReplaced(): boolean {
    return false;
  }

  listen(onCommit: () => void): void {
    if (this.closed) return;
    const client = (this.listener = new pg.Client(this.settings));
    const again = (): void => {
      if (this.listener !== client) return;
      this.listener = undefined;
      client.end().catch(ignore);
      setTimeout(() => this.listen(onCommit), RELISTEN_MS).unref();
    };
    client.on('notification', onCommit).on('error', again);
    client
      .connect()
      .then(() => client.query(`LISTEN ${CHANNEL}`))
      .then(onCommit, again);
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([this.listener?.end(), this.pool.end()]);
  }
}

function ignore(): void {}
