import { StoreError } from '../../core/errors.js';
import { TIMES } from '../../core/times.js';
import type { Database, OpenMode, Session, Sql, Value } from '../database.js';
import type { Connection, Server } from './connection.js';
import { Dialer } from './dialer.js';
import { explained } from './errors.js';
import { Hosts } from './hosts.js';
import { LagMeter } from './lag.js';
import { listen } from './listener.js';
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
  /** For the server whose lag was measured last. */
  private meter: LagMeter | undefined;
  private nextSearchAt = 0;

  constructor(
    location: string,
    private readonly mode: OpenMode,
  ) {
    this.dialer = new Dialer(parseUrl(location));
    this.label = this.dialer.settings.label;
    this.hosts = new Hosts(this.dialer, mode);
    this.pool = new Pool(this.label, this.hosts);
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
      this.pool.use((connection) => {
        used = connection;
        return this.sessionOn(connection).transaction(mode, (sql) => {
          begun = true;
          return work(sql);
        });
      });
    try {
      return await attempt();
    } catch (error) {
      // A connection that died while it was idle fails at BEGIN. The work has not run, so it is safe to try again.
      if (begun || !used?.isLost) throw error;
      return attempt();
    }
  }

  session<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.pool.use(async (connection) => {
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
    void listen(this.dialer, locate, onCommit);
  }

  async close(): Promise<void> {
    await this.pool.close();
    this.dialer.close();
  }

  private statement<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.pool.use((connection) => {
      const done = work(this.sessionOn(connection));
      return this.mode === 'read' ? connection.within(READ_MS, done) : done;
    });
  }

  /** Refuses a standby other than the one whose lag was measured, since it may be further behind. */
  private sessionOn(connection: Connection): Session {
    const { id, standby } = connection.server;
    if (standby && this.meter && this.meter.serverId !== id)
      throw new StoreError(`${this.label}: moved to a standby whose age is not known yet`);
    return new PostgresSession(this.label, connection);
  }

  /** Runs `work` on a server that fits `target_session_attrs`. After a promotion, the pool's may no longer fit. */
  private async onFitServer<T extends number | Server>(
    work: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    const attempt = async (connection: Connection): Promise<T | undefined> => {
      if (connection.server.standby || performance.now() - connection.describedAt > DESCRIBE_MS)
        await connection.describe();
      if (this.hosts.fits(connection.server)) return work(connection);
      this.pool.moveTo(undefined);
    };
    const result = await this.pool.use((connection) =>
      explained(this.label, connection.within(READ_MS, attempt(connection))),
    );
    return result ?? this.onFitServer(work);
  }

  /** Moves from an old standby to any fresh host, and from a primary to a fresh standby if that is preferred. */
  private async seekBetter(server: Server): Promise<void> {
    if (performance.now() < this.nextSearchAt) return;
    this.nextSearchAt = Infinity;
    const better = await this.hosts.findOther(server.host, async (connection) => {
      const { id, standby } = connection.server;
      if (!standby && !server.standby) return false;
      const lagMs = await connection.within(READ_MS, new LagMeter(id).measure(connection));
      return lagMs < TIMES.standbyStaleMs / 2;
    });
    if (better) this.pool.moveTo(better);
    this.nextSearchAt = performance.now() + TIMES.hostSearchMs;
  }
}
