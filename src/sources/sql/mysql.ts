import { randomUUID } from 'node:crypto';
import mysql from 'mysql2';
import { codeOf, ConfigError, ConnectionError, DchkdError, messageOf } from '../../core/errors.js';
import { TIMES } from '../../core/times.js';
import { MysqlLink } from '../../db/mysql/link.js';
import { parseMysqlUrl } from '../../db/mysql/url.js';
import { PAGE_ROWS, type Column, type Described, type Moment, type Row, type SqlSession } from './session.js';
import { bindSince, nested } from './text.js';

const setUp = (): string[] => [
  'SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY',
  // A limit that the server's config sets would cut a result off in silence.
  'SET SESSION sql_select_limit = 18446744073709551615',
  `SET SESSION lock_wait_timeout = ${TIMES.sqlPatienceMs / 1000}`,
];
const SINCE = 'FROM_UNIXTIME(CAST(? AS DECIMAL(20, 3)))';
const HAS_REPLICATED = `SHOW GLOBAL VARIABLES WHERE Variable_name IN ('read_only', 'gtid_slave_pos') AND Value NOT IN ('OFF', '')`;
const DENIED = 'ER_SPECIFIC_ACCESS_DENIED_ERROR';
/** The classes of SQLSTATE for a wrong login, database or query. */
const WRONG_SETTINGS = /^(?:0A|21|22|23|25006|28|3D|42)/;
const TYPE_NAMES = mysql.Types as unknown as Record<number, string | undefined>;
const NUMBERS = /^(?:TINY|SHORT|LONG|LONGLONG|INT24|NEWDECIMAL|FLOAT|DOUBLE)$/;
const BINARY = 63;

type Cell = string | number | Buffer | null;

function explain(label: string, error: unknown): Error {
  if (error instanceof DchkdError) return error;
  const { sqlState = '' } = error as { sqlState?: string };
  const isWrong = WRONG_SETTINGS.test(sqlState) || /ACCESS_DENIED|BAD_DB|_SSL_/.test(codeOf(error));
  return new (isWrong ? ConfigError : ConnectionError)(`${label}: ${messageOf(error) || codeOf(error)}`);
}

export async function connect(
  url: string,
  password: string | undefined,
  signal?: AbortSignal,
): Promise<SqlSession> {
  const settings = parseMysqlUrl(url);
  let link: MysqlLink | undefined;
  try {
    link = await MysqlLink.open({ ...settings, password: password ?? settings.password }, signal);
    for (const statement of setUp()) await link.rows(statement);
    const [[version]] = await link.rows<[string]>('SELECT VERSION()');
    return new MysqlSession(link, settings.label, version.includes('MariaDB'));
  } catch (error) {
    link?.close();
    throw explain(settings.label, error);
  }
}

class MysqlSession implements SqlSession {
  readonly isOwnSchema = 'table_schema = DATABASE()';
  /** What this user may not see. */
  private readonly denied = new Set<string>();

  constructor(
    private readonly link: MysqlLink,
    private readonly label: string,
    private readonly isMariaDb: boolean,
  ) {}

  now(): Promise<Moment> {
    return this.explained(async () => {
      const [[seconds]] = await this.link.rows<[string]>('SELECT @@timestamp');
      const transactions = await this.inSnapshot(() => this.transactions());
      const lagMs = await this.lagMs();
      return { time: Math.floor(1000 * Number(seconds)) - lagMs, lagMs, transactions };
    });
  }

  async inSnapshot<T>(work: () => Promise<T>): Promise<T> {
    await this.explained(() => this.link.rows('START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY'));
    const result = await work();
    await this.explained(() => this.link.rows('COMMIT'));
    return result;
  }

  async describe(query: string): Promise<Column[]> {
    const columns = await this.explained(() => this.link.columns(bindSince(query, SINCE).text));
    return columns.map(({ name, columnType = -1, characterSet }) => {
      const type = TYPE_NAMES[columnType] ?? '';
      if (type === 'STRING' && characterSet === BINARY) return { name, type: 'binary', isNumber: false };
      const isText = /STRING|VARCHAR|BLOB|ENUM|NULL/.test(type);
      return { name, type: isText ? undefined : type.toLowerCase(), isNumber: NUMBERS.test(type) };
    });
  }

  async read({ query }: Described, since: number | undefined, onPage: (rows: Row[]) => void): Promise<void> {
    const { text, count } = bindSince(query, SINCE);
    const page: Row[] = [];
    const onRow = (row: unknown[]): void => {
      page.push((row as Cell[]).map((cell) => cell?.toString() ?? null));
      if (page.length === PAGE_ROWS) onPage(page.splice(0));
    };
    const values = Array<string>(count).fill(((since ?? 0) / 1000).toFixed(3));
    await this.explained(() => this.link.stream(text, values, onRow));
    onPage(page);
  }

  digestQuery({ query, columns }: Described): string {
    const cells = columns.map(({ name }) => mysql.escapeId(name, true));
    return `SELECT COUNT(*), SUM(CRC32(CONCAT_WS(',', ${cells.join()}))) FROM ${nested(query)} AS q`;
  }

  secondsQuery(query: string): string {
    return `SELECT UNIX_TIMESTAMP(${nested(query)})`;
  }

  close(): void {
    this.link.close();
  }

  /** The server refreshes `innodb_trx` only after 100 ms without a reader. It is current if it lists this very statement. */
  private async transactions(): Promise<Moment['transactions']> {
    const rows = await this.ifAllowed<{ id: string; thread: number; isThis: number | null }>(
      `SELECT CONCAT(trx_mysql_thread_id, trx_started) AS id, trx_mysql_thread_id AS thread, trx_query LIKE '%${randomUUID()}%' AS isThis`,
      'FROM information_schema.innodb_trx',
    );
    if (rows && !rows.some(({ isThis }) => isThis)) return undefined;
    // One that is prepared loses its thread when its client goes.
    return (rows ?? [])
      .filter(({ isThis }) => !isThis)
      .map(({ id, thread }) => ({ id, isPrepared: Number(thread) === 0 }));
  }

  private async lagMs(): Promise<number> {
    const { label, isMariaDb } = this;
    const sources = await this.ifAllowed<Record<string, Cell>>(
      'SHOW',
      isMariaDb ? 'ALL SLAVES STATUS' : 'REPLICA STATUS',
    );
    if (!sources && (await this.link.rows(HAS_REPLICATED)).length > 0)
      throw new ConfigError(
        `${label}: this may be a replica, and its lag is hidden (grant ${isMariaDb ? 'SLAVE MONITOR' : 'REPLICATION CLIENT'})`,
      );
    const lags = (sources ?? [])
      .map((source) => source.Seconds_Behind_Master ?? source.Seconds_Behind_Source ?? NaN)
      .map(Number);
    if (lags.some(Number.isNaN)) throw new ConnectionError(`${label}: this replica is not replicating`);
    // They are whole seconds, rounded down.
    return Math.max(0, ...lags.map((seconds) => 1000 * (seconds + 1)));
  }

  private async ifAllowed<Fields>(verb: string, subject: string): Promise<Fields[] | undefined> {
    if (this.denied.has(subject)) return undefined;
    return this.link.rows<Fields>(`${verb} ${subject}`, false).catch((error: unknown) => {
      if (codeOf(error) !== DENIED) throw error;
      this.denied.add(subject);
      return undefined;
    });
  }

  private explained<T>(work: () => Promise<T>): Promise<T> {
    return work().catch((error) => Promise.reject(explain(this.label, error)));
  }
}
