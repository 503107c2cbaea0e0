import type { Socket } from 'node:net';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import type { Value } from '../database.js';
import { CLOSED } from './errors.js';
import type { Host } from './url.js';

/** A running server. One host may lead to several: after a restart or a failover, or through a balancer. */
export interface Server {
  host: Host;
  /** The time at which it started. */
  id: string;
  standby: boolean;
  readOnly: boolean;
  /** Like 150004. */
  version: number;
  linux: boolean;
}

export const SILENT = 'the database stopped answering';

const DESCRIBE = `SELECT extract(epoch FROM pg_postmaster_start_time())::text, pg_is_in_recovery(),
  current_setting('transaction_read_only') = 'on', current_setting('server_version_num')::int,
  version() LIKE '%linux%', pg_backend_pid()`;

const AS_TEXT = { getTypeParser: () => String } as pg.CustomTypesConfig;

/** One logged-in connection. Its errors are node-postgres's own. */
export class Connection {
  /** Set by `describe`, which is the first query. */
  server!: Server;
  describedAt = 0;
  /** The server's process for this connection; undefined behind a pooler, which may change it. */
  backend: number | undefined;
  /** Why it was closed. */
  failure: Error | undefined;
  private ended = false;
  private running = 0;
  private started = 0;

  constructor(
    private readonly client: pg.Client,
    private readonly socket: Socket,
    private readonly host: Host,
  ) {
    client.on('error', (error) => this.destroy(error));
  }

  /** Changes whenever there is a sign of life. Undefined while no answer is due. */
  get progress(): number | undefined {
    return this.running > 0 ? this.started + this.socket.bytesRead : undefined;
  }

  /** Whether it failed, rather than being ended from here. */
  get isLost(): boolean {
    return this.failure !== undefined && !this.ended;
  }

  async describe(): Promise<void> {
    const [[id, standby, readOnly, version, linux, pid]] =
      await this.rows<[string, boolean, boolean, number, boolean, number]>(DESCRIBE);
    this.server = { host: this.host, id, standby, readOnly, version, linux };
    this.describedAt = performance.now();
    this.backend = 'processID' in this.client && this.client.processID === pid ? pid : undefined;
  }

  async rows<Row extends unknown[]>(text: string, values: readonly Value[] = []): Promise<Row[]> {
    const query = { text, values: [...values], rowMode: 'array' as const };
    return (await this.send(() => this.client.query<Row>(query))).rows;
  }

  /** Runs an operator's SQL: one statement at most, with every value of the result as text. */
  queryAsText(text: string, values: readonly Value[] = []): Promise<pg.QueryArrayResult<(string | null)[]>> {
    const query = {
      text,
      values: [...values],
      rowMode: 'array' as const,
      queryMode: 'extended',
      types: AS_TEXT,
    };
    return this.send(() => this.client.query<(string | null)[]>(query));
  }

  /** Runs statements in one round trip, and gives the result of each. */
  async batch(...statements: string[]): Promise<pg.QueryArrayResult<unknown[]>[]> {
    const query = { text: statements.join('; '), rowMode: 'array' as const };
    return [await this.send(() => this.client.query<unknown[]>(query))].flat();
  }

  copy(table: string, lines: string): Promise<void> {
    return this.send(
      () =>
        new Promise((resolve, reject) => {
          // Not a pipeline, which would destroy a failed stream, and that writes to the connection again.
          const stream = this.client.query(copyFrom(`COPY ${table} FROM STDIN`));
          stream.on('error', reject).on('finish', resolve).end(lines);
        }),
    );
  }

  /** Breaks the connection unless the work is done in time. */
  async within<T>(ms: number, work: Promise<T>): Promise<T> {
    const timer = setTimeout(() => this.destroy(new Error(SILENT)), ms);
    try {
      return await work;
    } finally {
      clearTimeout(timer);
    }
  }

  onNotification(listener: () => void): void {
    this.client.on('notification', listener);
  }

  onClose(listener: () => void): void {
    this.socket.once('close', listener);
  }

  /** Says goodbye, and waits for no reply. */
  end(): void {
    if (this.failure) return;
    this.ended = true;
    // pg would never settle a login that is ended halfway.
    if (this.describedAt > 0) void this.client.end();
    this.destroy(new Error(CLOSED));
  }

  destroy(reason: Error): void {
    this.failure ??= reason;
    this.socket.destroy();
  }

  private async send<T>(request: () => Promise<T>): Promise<T> {
    if (this.failure) throw this.failure;
    this.running++;
    this.started++;
    try {
      return await request();
    } catch (error) {
      // The server closes the connection after a fatal error, but that may not have arrived yet.
      if (error instanceof pg.DatabaseError && /^(FATAL|PANIC)$/.test(error.severity ?? ''))
        this.destroy(error);
      throw this.failure ?? error;
    } finally {
      this.running--;
    }
  }
}
