import { connect as connectSocket, type Socket } from 'node:net';
import mysql, { type Connection, type FieldPacket } from 'mysql2';
import { codeOf } from '../../core/errors.js';
import type { MysqlSettings } from './url.js';

const CONNECT_MS = 5000;
const KEEPALIVE_MS = 10_000;
/** Our own statements take no time, but the operator's may have a large table to sort before the first row. */
const QUIET_MS = { own: 10_000, operator: 600_000 };

/** One logged-in connection to MariaDB or MySQL. Every call settles, also when it is lost. Its errors are mysql2's own. */
export class MysqlLink {
  private readonly socket: Socket;
  private readonly connection: Connection;
  private failure: Error | undefined;
  private onFailure: ((error: Error) => void) | undefined;

  private constructor({ host, port, socketPath, user, password, database, ssl }: MysqlSettings) {
    this.socket = socketPath
      ? connectSocket(socketPath)
      : connectSocket({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEPALIVE_MS });
    this.connection = mysql.createConnection({
      host,
      user,
      password,
      database,
      ssl,
      connectTimeout: 0,
      charset: 'utf8mb4',
      jsonStrings: true,
      stream: this.socket,
      rowsAsArray: true,
      flags: ['-LOCAL_FILES'],
    });
    this.connection.on('error', (error: Error) => this.destroy(error));
    this.socket.on('close', () => setImmediate(() => this.destroy(new Error('the connection was lost'))));
  }

  /** `signal` breaks the connection. */
  static async open(settings: MysqlSettings, signal?: AbortSignal): Promise<MysqlLink> {
    const link = new MysqlLink(settings);
    const close = (): void => link.close();
    signal?.addEventListener('abort', close);
    link.socket.once('close', () => signal?.removeEventListener('abort', close));
    try {
      await link.call<void>(CONNECT_MS, (done) => link.connection.connect((error) => done(error, undefined)));
      return link;
    } catch (error) {
      link.destroy(error as Error);
      if (codeOf(error) !== 'HANDSHAKE_NO_SSL_SUPPORT' || !settings.mayBePlain) throw error;
      return MysqlLink.open({ ...settings, ssl: undefined }, signal);
    }
  }

  /** For our own statements. */
  rows<Row>(sql: string, rowsAsArray = true): Promise<Row[]> {
    return this.call(QUIET_MS.own, (done) =>
      this.connection.query({ sql, rowsAsArray }, (error, rows) => done(error, rows as Row[])),
    );
  }

  columns(sql: string): Promise<FieldPacket[]> {
    return this.call(QUIET_MS.own, (done) =>
      this.connection.prepare(sql, (error, statement) =>
        done(error, (statement as unknown as { columns: FieldPacket[] } | undefined)?.columns ?? []),
      ),
    );
  }

  /** Runs a prepared statement, and hands over each row as it comes. */
  stream(sql: string, values: string[], onRow: (row: unknown[]) => void): Promise<void> {
    return this.call<void>(QUIET_MS.operator, (done) =>
      this.connection
        .execute(sql, values)
        .on('result', (row) => {
          try {
            if (!this.failure) onRow(row as unknown as unknown[]);
          } catch (error) {
            this.destroy(error as Error);
          }
        })
        .on('error', (error) => done(error, undefined))
        .on('end', () => done(this.failure, undefined)),
    );
  }

  close(): void {
    // Says goodbye, so that the server logs no aborted connection.
    if (!this.failure && !this.onFailure) this.connection.end(() => undefined);
    this.destroy(new Error('the connection is closed'));
  }

  private destroy(reason: Error): void {
    this.failure ??= reason;
    this.socket.destroy();
    this.onFailure?.(this.failure);
  }

  private async call<T>(
    quietMs: number,
    send: (done: (error: Error | null | undefined, result: T) => void) => unknown,
  ): Promise<T> {
    if (this.failure) throw this.failure;
    let heard = this.socket.bytesRead;
    const timer = setInterval(() => {
      if (heard === this.socket.bytesRead) this.destroy(new Error('the database stopped answering'));
      heard = this.socket.bytesRead;
    }, quietMs);
    try {
      return await new Promise<T>((resolve, reject) => {
        this.onFailure = reject;
        send((error, result) => (error ? reject(error) : resolve(result)));
      });
    } finally {
      clearInterval(timer);
      this.onFailure = undefined;
    }
  }
}
