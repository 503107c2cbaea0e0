import { setTimeout } from 'node:timers/promises';
import type { Connection, Server } from './connection.js';
import type { Dialer } from './dialer.js';
import { CLOSED } from './errors.js';
import type { Hosts } from './hosts.js';
import { watch } from './watchdog.js';

const MAX_CONNECTIONS = 8;
const IDLE_MS = 30_000;
/** How long the pool stays as it is after a balancer has led it to another standby. */
const SETTLE_MS = 5000;
/** How long `close` lets work go on, so that a commit under way gets its answer. */
const GRACE_MS = 1000;

interface Waiter {
  resolve(connection: Connection): void;
  reject(reason: unknown): void;
}

/** Connections that all lead to the same server. When they are gone, it chooses a server again. */
export class Pool {
  private server: Server | undefined;
  /** The connections to `server`. One that is in use and no longer here is closed on its release. */
  private readonly members = new Set<Connection>();
  private readonly idle: { connection: Connection; since: number }[] = [];
  private readonly waiters: Waiter[] = [];
  private readonly sweeper = setInterval(() => this.sweep(), IDLE_MS).unref();
  private inUse = 0;
  private growing = false;
  private settledAt = 0;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly dialer: Dialer,
    private readonly hosts: Hosts,
  ) {}

  acquire(): Promise<Connection> {
    return new Promise((resolve, reject) => {
      if (this.closing) return reject(new Error(CLOSED));
      this.waiters.push({ resolve, reject });
      this.dispatch();
    });
  }

  release(connection: Connection): void {
    this.inUse--;
    this.shelve(connection);
  }

  /** Takes in a connection. If it leads to another server, that becomes the pool's. */
  adopt(connection: Connection): void {
    if (this.closing) return connection.end();
    if (connection.server.id !== this.server?.id) this.clear();
    this.server = connection.server;
    this.members.add(connection);
    watch(connection, this.dialer);
    connection.onClose(() => {
      this.members.delete(connection);
      this.dispatch();
    });
    this.shelve(connection);
  }

  /** Gives up all connections, since what befell one has likely befallen the others. */
  clear(): void {
    this.members.clear();
    for (const { connection } of this.idle.splice(0)) connection.end();
  }

  close(): Promise<void> {
    this.closing ??= this.drain();
    return this.closing;
  }

  private async drain(): Promise<void> {
    clearInterval(this.sweeper);
    this.clear();
    for (const waiter of this.waiters.splice(0)) waiter.reject(new Error(CLOSED));
    const deadline = performance.now() + GRACE_MS;
    while (this.inUse > 0 && performance.now() < deadline) await setTimeout(10);
    this.dialer.close();
  }

  private shelve(connection: Connection): void {
    if (connection.failure) {
      this.members.delete(connection);
      if (connection.isLost && connection.server.id === this.server?.id) this.clear();
    } else if (this.members.has(connection)) this.idle.push({ connection, since: performance.now() });
    else connection.end();
    this.dispatch();
  }

  private dispatch(): void {
    while (this.waiters.length > 0 && this.idle.length > 0) {
      const [{ connection }] = this.idle.splice(-1);
      if (connection.failure) this.members.delete(connection);
      else {
        this.inUse++;
        this.waiters.shift()?.resolve(connection);
      }
    }
    const { size } = this.members;
    const hasRoom = size === 0 || (size < MAX_CONNECTIONS && performance.now() >= this.settledAt);
    if (this.waiters.length > 0 && hasRoom && !this.growing) void this.grow();
  }

  private async grow(): Promise<void> {
    this.growing = true;
    try {
      const connection = await this.hosts.connect(this.members.size > 0 ? this.server?.host : undefined);
      const { id, standby } = connection.server;
      if (this.members.size > 0 && standby && id !== this.server?.id) {
        connection.end();
        this.settledAt = performance.now() + SETTLE_MS;
      } else this.adopt(connection);
    } catch (error) {
      // While other connections work, those further back may still get one.
      for (const waiter of this.waiters.splice(0, this.members.size > 0 ? 1 : Infinity)) waiter.reject(error);
    }
    this.growing = false;
    this.dispatch();
  }

  private sweep(): void {
    while (this.idle.length > 0 && performance.now() - this.idle[0].since > IDLE_MS)
      this.idle.shift()?.connection.end();
  }
}
