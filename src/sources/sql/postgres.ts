import pg from 'pg';
import { codeOf, ConfigError, ConnectionError, messageOf } from '../../core/errors.js';
import { TIMES } from '../../core/times.js';
import type { Connection } from '../../db/postgres/connection.js';
import { Dialer } from '../../db/postgres/dialer.js';
import { reasonOf } from '../../db/postgres/errors.js';
import { Hosts } from '../../db/postgres/hosts.js';
import { LagMeter } from '../../db/postgres/lag.js';
import { parseUrl, type Settings } from '../../db/postgres/url.js';
import { PAGE_ROWS, type Column, type Described, type Moment, type Row, type SqlSession } from './session.js';
import { SubscriptionMeter } from './subscriptions.js';
import { bindSince, nested } from './text.js';

/** Any role may read pg_locks, in which every open transaction has a lock on its own id until it is prepared. */
const NOW = `SELECT floor(extract(epoch FROM clock_timestamp()) * 1000)::float8,
  ARRAY(SELECT virtualxid FROM pg_locks WHERE locktype = 'virtualxid' AND granted AND pid <> pg_backend_pid()),
  ARRAY(SELECT transaction::text FROM pg_prepared_xacts WHERE database = current_database())`;
/**
 * The tables that the current query uses, and whether each was replaced since the snapshot. After TRUNCATE, a rewrite
 * or a swap by name, an earlier snapshot sees a table as empty.
 */
const TABLES = `SELECT l.relation::text, l.relation::regclass::text,
    c.oid IS NULL OR (c.relkind IN ('r', 'm') AND c.relfilenode NOT IN (0, pg_relation_filenode(c.oid)))
  FROM pg_locks l LEFT JOIN pg_class c ON c.oid = l.relation
  WHERE l.pid = pg_backend_pid() AND l.locktype = 'relation' AND l.relation >= 16384
    AND l.relation NOT IN (SELECT indexrelid FROM pg_index) AND pg_get_indexdef(l.relation) IS NULL`;
/** The classes of SQLSTATE for a wrong login, database or query. */
const WRONG_SETTINGS = /^(?:0A|22|25006|28|3D|3F|42)/;
const { INT2, INT4, INT8, NUMERIC, FLOAT4, FLOAT8, TEXT, VARCHAR, BPCHAR, CHAR } = pg.types.builtins;
const NUMBERS: number[] = [INT2, INT4, INT8, NUMERIC, FLOAT4, FLOAT8];
const NAME = 19;
const FIRST_USER_TYPE = 16_384;
const TEXTS: number[] = [TEXT, VARCHAR, BPCHAR, CHAR, NAME];
const ADVICE: [sign: RegExp, advice: string][] = [
  [/row-level security/, ', which could hide names: give the role BYPASSRLS'],
  [/invalid byte sequence/, '; correct the rows that are not UTF-8, or convert them in the query'],
];

function explain(label: string, error: unknown): Error {
  const isWrong = [error, error instanceof Error && error.cause].some((part) =>
    WRONG_SETTINGS.test(codeOf(part)),
  );
  const reason =
    codeOf(error) === '55P03'
      ? `a table has been locked for ${TIMES.sqlPatienceMs / 1000} s`
      : reasonOf(error);
  const [, advice = ''] = ADVICE.find(([sign]) => sign.test(reason)) ?? [];
  return new (isWrong ? ConfigError : ConnectionError)(`${label}: ${reason}${advice}`);
}

function settingsOf(url: string, password: string | undefined): Settings {
  try {
    const settings = parseUrl(url);
    settings.parameters.password = password ?? settings.parameters.password;
    return settings;
  } catch (error) {
    throw new ConfigError(messageOf(error));
  }
}

export async function connect(
  url: string,
  password: string | undefined,
  signal?: AbortSignal,
): Promise<SqlSession> {
  const dialer = new Dialer(settingsOf(url, password));
  const close = (): void => {
    signal?.removeEventListener('abort', close);
    dialer.close();
  };
  signal?.addEventListener('abort', close);
  try {
    const connection = await new Hosts(dialer, 'read').connect();
    return new PostgresSession(connection, dialer.settings.label, close);
  } catch (error) {
    close();
    throw explain(dialer.settings.label, error);
  }
}

class PostgresSession implements SqlSession {
  readonly isOwnSchema = 'TRUE';

  private readonly meter: LagMeter;
  private readonly subscriptions = new SubscriptionMeter();
  /** The oids of the tables that the queries have used. */
  private readonly tables = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly label: string,
    readonly close: () => void,
  ) {
    this.meter = new LagMeter(connection.server.id);
  }

  async now(): Promise<Moment> {
    const { connection } = this;
    // A standby may have been promoted.
    if (connection.server.standby) await this.explained(connection.describe());
    const [[now, open, prepared]] = await this.explained(connection.rows<[number, string[], string[]]>(NOW));
    const { standby } = connection.server;
    const lagMs = await this.explained(
      standby ? this.meter.measure(connection) : this.subscriptions.measure(connection, this.tables),
    );
    const transactions = [
      ...(standby ? [] : open).map((id) => ({ id, isPrepared: false })),
      ...prepared.map((id) => ({ id, isPrepared: true })),
    ];
    return { time: now - lagMs, lagMs, transactions };
  }

  async inSnapshot<T>(work: () => Promise<T>, limitMs?: number): Promise<T> {
    const settings = [
      'cursor_tuple_fraction = 1',
      'row_security = off',
      `lock_timeout = ${TIMES.sqlPatienceMs}`,
    ];
    if (limitMs) settings.push(`statement_timeout = ${2 * limitMs}`);
    const begin = 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY';
    await this.explained(
      this.connection.batch(begin, ...settings.map((setting) => `SET LOCAL ${setting}`), 'SAVEPOINT query'),
    );
    const result = await work();
    await this.explained(this.connection.batch('COMMIT'));
    return result;
  }

  describe(query: string): Promise<Column[]> {
    return this.withCursor(query, 0, async () => {
      const columns: Column[] = [];
      for (const { name, dataTypeID: oid } of (await this.connection.queryAsText('FETCH 0 FROM names'))
        .fields) {
        const isText = TEXTS.includes(oid) || oid >= FIRST_USER_TYPE;
        const [[type]] = isText
          ? [[]]
          : await this.connection.rows<[string]>('SELECT format_type($1, NULL)', [oid]);
        columns.push({ name, type, isNumber: NUMBERS.includes(oid) });
      }
      return columns;
    });
  }

  read({ query }: Described, since: number | undefined, onPage: (rows: Row[]) => void): Promise<void> {
    return this.withCursor(query, since ?? 0, async () => {
      for (let count = PAGE_ROWS; count === PAGE_ROWS;) {
        const { rows } = await this.connection.queryAsText(`FETCH ${PAGE_ROWS} FROM names`);
        onPage(rows);
        count = rows.length;
      }
    });
  }

  digestQuery({ query }: Described): string {
    return `SELECT count(*), sum(hashtextextended(ROW(q.*)::text, 0)) FROM ${nested(query)} AS q`;
  }

  secondsQuery(query: string): string {
    return `SELECT extract(epoch FROM ${nested(query)}::timestamptz)`;
  }

  /** Going back to the savepoint closes the cursor, lets go of the query's tables, and ends its failure. */
  private async withCursor<T>(query: string, since: number, work: () => Promise<T>): Promise<T> {
    const { connection } = this;
    const { text, count } = bindSince(query, '($1::timestamptz)');
    const run = async (): Promise<T> => {
      await connection.queryAsText(
        `DECLARE names NO SCROLL CURSOR FOR ${text}`,
        count > 0 ? [new Date(since).toISOString()] : [],
      );
      const result = await work();
      for (const [oid, name, isReplaced] of await connection.rows<[string, string, boolean]>(TABLES)) {
        if (isReplaced) throw new Error(`the table ${name} was emptied or replaced as the read began`);
        this.tables.add(oid);
      }
      return result;
    };
    return this.explained(run().finally(() => connection.batch('ROLLBACK TO query')));
  }

  private explained<T>(work: Promise<T>): Promise<T> {
    return work.catch((error) => Promise.reject(explain(this.label, error)));
  }
}
