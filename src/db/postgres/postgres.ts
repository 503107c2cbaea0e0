import { StoreError } from '../../core/errors.js';
import { TIMES } from '../../core/times.js';
import type { Database, OpenMode, Session, Sql, Value } from '../database.js';
import type { Connection, Server } from './connection.js';
import { Dialer } from './dialer.js';
import { explained } from './errors.js';
import { Hosts } from './hosts.js';
import { LagMeter } from './lag.js';
import { Listener } from './listener.js';
import { Pool } from './pool.js';
import { PostgresSession } from './session.js';
import { parseUrl } from './url.js';

/** A serving node gives up on a query after this. */
const READ_MS = 10_000;
/** How often a primary is asked whether it still fits. It cannot become a standby without a restart. */
const DESCRIBE_MS = 1000;

export class Postgres implements Database {
  readonly label: string;
  readonly ddl = { text: 'TEXT COLLATE "C"', keyed: '' };
  readonly pollMs = 500;
  private readonly dialer: Dialer;
  private readonly hosts: Hosts;
  private readonly pool: Pool;
  private readonly listeners: Listener[] = [];
  /** Of the server that `lagMs` last spoke for. */
  private meter: LagMeter | undefined;
  private nextSearchAt = 0;
  private closed = false;

  constructor(
    location: string,
    private readonly mode: OpenMode,
  ) {
    this.dialer = new Dialer(parseUrl(location));
    this.label = this.dialer.settings.label;
    this.hosts = new Hosts(this.dialer, mode);
    this.pool = new Pool(this.dialer, this.hosts);
  }

  all<Row extends Value[]>(sql: string, parameters?: readonly Value[]): Promise<Row[]> {
    return this.statement((session) => session.all<Row>(sql, parameters));
  }

  run(sql: string, parameters?: readonly Value[]): Promise<void> {
    return this.statement((session) => session.run(sql, parameters));
  }

  insert(table: string, rows: readonly Value[][]): Promise<void> {
    return this.statement((session) => session.insert(table, rows));
  }

  hasTable(name: string): Promise<boolean> {
    return this.statement((session) => session.hasTable(name));
  }

  async transaction<T>(mode: 'read' | 'write', work: (sql: Sql) => Promise<T>): Promise<T> {
    let used: Connection | undefined;
    let begun = false;
    const attempt = (): Promise<T> =>
      this.use((connection) =>
        this.sessionOn((used = connection)).transaction(mode, (sql) => {
          begun = true;
          return work(sql);
        }),
      );
    try {
      return await attempt();
    } catch (error) {
      // An idle connection shows only now that its server is gone. Nothing was done on it.
      if (begun || !used?.isLost) throw error;
      return attempt();
    }
  }

  session<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.use(async (connection) => {
      const session = this.sessionOn(connection);
      try {
        return await work(session);
      } catch (error) {
        // This drops the temporary tables that the work left behind.
        connection.end();
        throw error;
      }
    });
  }

  lagMs(): Promise<number> {
    return this.onFitServer(async (connection) => {
      const { server } = connection;
      const meter = this.meter?.serverId === server.id ? this.meter : new LagMeter(server.id);
      const lagMs = await meter.measure(connection);
      this.meter = meter;
      if (lagMs > TIMES.standbyStaleMs || !this.hosts.isPreferred(server)) void this.seekBetter(server);
      return lagMs;
    });
  }

  isReplaced(): boolean {
    return false;
  }

  listen(onCommit: () => void): void {
    const locate = (): Promise<Server> => this.onFitServer(({ server }) => Promise.resolve(server));
    if (!this.closed) this.listeners.push(new Listener(this.dialer, locate, onCommit));
  }

  close(): Promise<void> {
    this.closed = true;
    for (const listener of this.listeners) listener.close();
    return this.pool.close();
  }

  /** Explains a failure to connect, and leaves the errors of the work as they are. */
  private async use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await explained(this.label, this.pool.acquire());
    try {
      return await work(connection);
    } finally {
      this.pool.release(connection);
    }
  }

  private statement<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.use((connection) => {
      const done = work(this.sessionOn(connection));
      return this.mode === 'read' ? connection.within(READ_MS, done) : done;
    });
  }

  /** The last lag says nothing of another standby. */
  private sessionOn(connection: Connection): Session {
    const { id, standby } = connection.server;
    if (standby && this.meter && this.meter.serverId !== id)
      throw new StoreError(`${this.label}: moved to a standby whose age is not known yet`);
    return new PostgresSession(this.label, connection);
  }

  /** Leaves a server that no longer fits, as a standby that has been promoted may not. */
  private async onFitServer<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const attempt = async (connection: Connection): Promise<[T] | undefined> => {
      if (connection.server.standby || performance.now() - connection.describedAt > DESCRIBE_MS)
        await connection.describe();
      if (this.hosts.fits(connection.server)) return [await work(connection)];
      this.pool.clear();
    };
    for (;;) {
      const done = await this.use((connection) =>
        explained(this.label, connection.within(READ_MS, attempt(connection))),
      );
      if (done) return done[0];
    }
  }

  /** Moves from an old standby to any fresh host, and from a primary to a fresh standby if that is preferred. */
  private async seekBetter(server: Server): Promise<void> {
    if (performance.now() < this.nextSearchAt) return;
    this.nextSearchAt = Infinity;
    const better = await this.hosts.connectElsewhere(server.host, async (connection) => {
      const { id, standby } = connection.server;
      if (!standby && !server.standby) return false;
      return (
        (await connection.within(READ_MS, new LagMeter(id).measure(connection))) < TIMES.standbyStaleMs / 2
      );
    });
    if (better) this.pool.adopt(better);
    this.nextSearchAt = performance.now() + TIMES.hostSearchMs;
  }
}
