import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { Connection, Server } from './connection.js';
import { CLOSED, explained } from './errors.js';
import type { Hosts } from './hosts.js';

const MAX_CONNECTIONS = 8;
const IDLE_MS = 30_000;
/** How long the pool does not grow after a balancer has led it to another standby. */
const SETTLE_MS = 5000;
/** How long `close` lets work go on, so that a commit under way gets its answer. */
const GRACE_MS = 1000;

/** The client that pg's pool is given, since pg's own has to know its host before it connects. */
class PoolClient extends EventEmitter {
  /** pg's pool uses a client again only if this is set. */
  readonly _queryable = true;
  connection!: Connection;

  constructor(private readonly options: { open: () => Promise<Connection> }) {
    super();
  }

  connect(done: (error?: unknown) => void): void {
    this.options.open().then((connection) => {
      this.connection = connection;
      connection.onClose(() => this.emit('error', new Error(CLOSED)));
      done();
    }, done);
  }

  end(done: () => void): void {
    this.connection.end();
    done();
  }
}

/** pg's pool, with connections that all lead to one server. When they are gone, it chooses a server again. */
export class Pool {
  private readonly pool: pg.Pool;
  private server: Server | undefined;
  /** The connections to `server`. Any other is closed when the pool next hands it out. */
  private readonly members = new Set<Connection>();
  /** Set for a moment when no host can be reached, so that all who wait fail at once. */
  private outage: Error | undefined;
  private closed = false;

  constructor(
    private readonly label: string,
    private readonly hosts: Hosts,
  ) {
    const options = { max: MAX_CONNECTIONS, idleTimeoutMillis: IDLE_MS, open: () => this.open() };
    this.pool = new pg.Pool({ ...options, Client: PoolClient as unknown as typeof pg.Client });
    // A connection that is in use fails its work, and one that is idle is dropped by the pool.
    this.pool.on('connect', (client) => client.on('error', () => undefined));
    this.pool.on('error', () => undefined);
  }

  /** Lends a connection to `work`. A failure to connect is a StoreError, and the errors of `work` stay as they are. */
  async use<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const client = (await explained(this.label, this.pool.connect())) as pg.PoolClient & PoolClient;
    const { connection } = client;
    if (this.closed || connection.failure || !this.members.has(connection)) {
      this.members.delete(connection);
      client.release(true);
      return this.use(work);
    }
    try {
      return await work(connection);
    } finally {
      // If one connection is lost, the others to its server likely are too.
      if (connection.isLost && connection.server.id === this.server?.id) this.moveTo(undefined);
      client.release(connection.failure);
    }
  }

  /** Gives up all connections. The next one tries the host of `server` first. */
  moveTo(server: Server | undefined): void {
    this.members.clear();
    this.server = server;
  }

  /** Starts no more work, and waits until the work under way is done or has had its time. */
  async close(): Promise<void> {
    this.closed = true;
    const deadline = performance.now() + GRACE_MS;
    while (this.pool.totalCount > this.pool.idleCount && performance.now() < deadline) await sleep(10);
  }

  private async open(): Promise<Connection> {
    if (this.closed) throw new Error(CLOSED);
    if (this.outage) throw this.outage;
    try {
      const connection = await this.hosts.connect(this.server?.host);
      this.admit(connection);
      return connection;
    } catch (error) {
      if (this.members.size === 0) this.outage = error as Error;
      setImmediate(() => {
        this.outage = undefined;
      });
      throw error;
    }
  }

  /** Another primary than the pool's means a failover, and is followed. Another standby means a balancer, and is not. */
  private admit(connection: Connection): void {
    const { server } = connection;
    const isOther = server.id !== this.server?.id;
    if (isOther && server.standby && this.members.size > 0) {
      this.pool.options.max = this.members.size;
      void sleep(SETTLE_MS, undefined, { ref: false }).then(() => {
        this.pool.options.max = MAX_CONNECTIONS;
      });
      return;
    }
    if (isOther) this.members.clear();
    this.server = server;
    this.members.add(connection);
    connection.onClose(() => {
      if (this.members.delete(connection) && this.members.size === 0) this.server = undefined;
    });
  }
}
