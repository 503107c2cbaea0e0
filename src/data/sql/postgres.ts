import pg from 'pg';
import { codeOf, ConfigError, ConnectionError, messageOf } from '../../core/errors.js';
import type { Connection } from '../store/postgres/connection.js';
import { Dialer } from '../store/postgres/dialer.js';
import { reasonOf } from '../store/postgres/errors.js';
import { Hosts } from '../store/postgres/hosts.js';
import { LagMeter } from '../store/postgres/lag.js';
import { parseUrl, type Settings } from '../store/postgres/url.js';
import { watch } from '../store/postgres/watchdog.js';
import { PAGE_ROWS, type Column, type Moment, type Row, type SqlSession } from './session.js';
import { bindSince } from './since.js';

/** Any role may read pg_locks, in which every open transaction has a lock on its own id. */
const NOW = `SELECT floor(extract(epoch FROM clock_timestamp()) * 1000)::float8,
  ARRAY(SELECT virtualxid FROM pg_locks WHERE locktype = 'virtualxid' AND granted AND pid <> pg_backend_pid())`;
/** The classes of SQLSTATE for a wrong login, database or query. */
const WRONG_SETTINGS = /^(?:0A|22|25006|28|3D|3F|42)/;
const { INT2, INT4, INT8, NUMERIC } = pg.types.builtins;
const NUMBERS: number[] = [INT2, INT4, INT8, NUMERIC];

function explain(label: string, error: unknown): Error {
  const isWrong = [error, error instanceof Error && error.cause].some((part) =>
    WRONG_SETTINGS.test(codeOf(part)),
  );
  return new (isWrong ? ConfigError : ConnectionError)(`${label}: ${reasonOf(error)}`);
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
    watch(connection, dialer);
    return new PostgresSession(connection, dialer.settings.label, close);
  } catch (error) {
    close();
    throw explain(dialer.settings.label, error);
  }
}

class PostgresSession implements SqlSession {
  private readonly meter: LagMeter;

  constructor(
    private readonly connection: Connection,
    private readonly label: string,
    private readonly onClose: () => void,
  ) {
    this.meter = new LagMeter(connection.server.id);
  }

  async now(): Promise<Moment> {
    const { connection } = this;
    // A standby may have been promoted.
    if (connection.server.standby) await this.explained(connection.describe());
    const [[now, transactions]] = await this.explained(connection.rows<[number, string[]]>(NOW));
    const lagMs = await this.explained(this.meter.measure(connection));
    return { time: now - lagMs, lagMs, transactions: connection.server.standby ? [] : transactions };
  }

  async inSnapshot<T>(work: () => Promise<T>): Promise<T> {
    const begin = ['BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY', 'SET LOCAL cursor_tuple_fraction = 1'];
    await this.explained(this.connection.batch(...begin));
    const result = await work();
    await this.explained(this.connection.batch('COMMIT'));
    return result;
  }

  describe(query: string): Promise<Column[]> {
    return this.withCursor(query, 0, async () => {
      const { fields } = await this.explained(this.connection.foreign('FETCH 0 FROM names'));
      return fields.map(({ name, dataTypeID }) => ({ name, isNumber: NUMBERS.includes(dataTypeID) }));
    });
  }

  read(query: string, since: number | undefined, onPage: (rows: Row[]) => void): Promise<void> {
    return this.withCursor(query, since ?? 0, async () => {
      for (let count = PAGE_ROWS; count === PAGE_ROWS;) {
        const { rows } = await this.explained(this.connection.foreign(`FETCH ${PAGE_ROWS} FROM names`));
        onPage(rows);
        count = rows.length;
      }
    });
  }

  close(): void {
    this.connection.end();
    this.onClose();
  }

  private async withCursor<T>(query: string, since: number, work: () => Promise<T>): Promise<T> {
    const { text, count } = bindSince(query, '($1::timestamptz)');
    const values = count > 0 ? [new Date(since).toISOString()] : [];
    await this.explained(this.connection.foreign(`DECLARE names NO SCROLL CURSOR FOR ${text}`, values));
    const result = await work();
    await this.explained(this.connection.batch('CLOSE names'));
    return result;
  }

  private explained<T>(work: Promise<T>): Promise<T> {
    return work.catch((error) => Promise.reject(explain(this.label, error)));
  }
}
