import pg from 'pg';
import { messageOf, StoreError } from '../../core/errors.js';
import { TIMES } from '../../core/times.js';
import { placeholders, type Session, type Sql, type Value } from '../database.js';
import type { Connection, Server } from './connection.js';
import { explained } from './errors.js';
import { CHANNEL } from './listener.js';

/** The advisory lock that writers queue for: "dchk" in ASCII. */
const WRITER_LOCK = 0x6463686b;
/** COPY is faster for each row, but takes a second round trip. */
const MAX_INSERT_ROWS = 64;

const COPY_ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

function copyLine(row: readonly Value[]): string {
  const cell = (value: Value): string =>
    value === null ? '\\N' : String(value).replace(/[\\\t\n\r]/g, (found) => COPY_ESCAPES[found]);
  return `${row.map(cell).join('\t')}\n`;
}

/** The settings that last for as long as the lock is held. */
function deadlines({ version, linux }: Server): string[] {
  return Object.entries({
    lock_timeout: TIMES.lockWaitMs,
    idle_in_transaction_session_timeout: TIMES.abandonedWriteMs,
    tcp_keepalives_idle: 5,
    tcp_keepalives_interval: 5,
    tcp_keepalives_count: 3,
    ...(version >= 120_000 && linux && { tcp_user_timeout: TIMES.abandonedWriteMs }),
    // Without this, a broken connection goes unnoticed until the statement ends.
    ...(version >= 140_000 && linux && { client_connection_check_interval: 1000 }),
  }).map(([name, value]) => `SET LOCAL ${name} = ${value}`);
}

const LOCK = `SELECT current_setting('transaction_read_only') = 'on', pg_advisory_xact_lock(${WRITER_LOCK}),
  CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END`;

export class PostgresSession implements Session {
  constructor(
    private readonly label: string,
    private readonly connection: Connection,
  ) {}

  all<Row extends Value[]>(sql: string, parameters?: readonly Value[]): Promise<Row[]> {
    let position = 0;
    const text = sql.replaceAll('?', () => `$${++position}`);
    return explained(this.label, this.connection.rows<Row>(text, parameters));
  }

  async run(sql: string, parameters?: readonly Value[]): Promise<void> {
    await this.all(sql, parameters);
  }

  async insert(table: string, rows: readonly Value[][]): Promise<void> {
    if (rows.length === 0) return;
    if (rows.length > MAX_INSERT_ROWS)
      return explained(this.label, this.connection.copy(table, rows.map(copyLine).join('')));
    await this.run(`INSERT INTO ${table} VALUES ${placeholders(rows)}`, rows.flat());
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.all('SELECT 1 WHERE to_regclass(?) IS NOT NULL', [name])).length > 0;
  }

  async transaction<T>(mode: 'read' | 'write', work: (sql: Sql) => Promise<T>): Promise<T> {
    const { connection, label } = this;
    let result: T;
    try {
      await explained(label, this.begin(mode));
      result = await work(this);
    } catch (error) {
      await connection.batch('ROLLBACK').catch(() => connection.end());
      throw error;
    }
    await explained(label, mode === 'write' ? this.commit() : this.run('COMMIT'));
    return result;
  }

  async isAwaited(): Promise<boolean> {
    const waiting = await this.all(
      `SELECT 1 FROM pg_locks JOIN pg_database ON pg_database.oid = database
       WHERE locktype = 'advisory' AND objid = ${WRITER_LOCK} AND NOT granted AND datname = current_database()`,
    );
    return waiting.length > 0;
  }

  private async begin(mode: 'read' | 'write'): Promise<void> {
    if (mode === 'read') return this.run('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
    const { connection } = this;
    const results = await connection.batch(
      'BEGIN ISOLATION LEVEL READ COMMITTED',
      ...deadlines(connection.server),
      `NOTIFY ${CHANNEL}`,
      LOCK,
    );
    if (!results.at(-1)?.rows[0][0]) return;
    const reason = new Error('the server has become read-only; nothing was changed');
    connection.destroy(reason);
    throw reason;
  }

  private async commit(): Promise<void> {
    const { connection, label } = this;
    if (connection.failure) throw new Error(`${connection.failure.message}; nothing was changed`);
    const [{ command }] = await connection.batch('COMMIT').catch((error: unknown) => {
      // Only an error of the severity ERROR shows that the server has rolled back.
      if (error instanceof pg.DatabaseError && error.severity === 'ERROR') throw error;
      throw new StoreError(
        `${label}: the connection failed during COMMIT (${messageOf(error)}), so it is not known whether the change was made`,
      );
    });
    if (command !== 'COMMIT') throw new Error('a statement of the transaction failed; nothing was changed');
  }
}
