import { TIMES } from '../../core/times.js';
import type { Connection, Server } from './connection.js';
import type { Dialer } from './dialer.js';

export const CHANNEL = 'dchkd_changes';
const LISTEN_MS = 10_000;

/** Hears of commits on the server that is being read, whenever that is a primary. A standby cannot tell of them. */
export class Listener {
  private connection: Connection | undefined;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly dialer: Dialer,
    private readonly locate: () => Promise<Server>,
    private readonly onCommit: () => void,
  ) {
    void this.check();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    this.connection?.end();
  }

  private async check(): Promise<void> {
    // The polls report a database that cannot be reached, and do without notifications.
    await this.follow().catch(() => this.connection?.end());
    if (!this.closed) this.timer = setTimeout(() => void this.check(), TIMES.listenCheckMs).unref();
  }

  private async follow(): Promise<void> {
    const server = await this.locate();
    if (this.connection?.server.id === server.id && !this.connection.failure) return;
    this.connection?.end();
    if (server.standby || this.closed) return;
    const connection = await this.dialer.dial(server.host);
    this.connection = connection;
    if (connection.server.standby || this.closed) return connection.end();
    connection.onNotification(this.onCommit);
    await connection.within(LISTEN_MS, connection.batch(`LISTEN ${CHANNEL}`));
    // For what was committed while nobody listened.
    this.onCommit();
  }
}
