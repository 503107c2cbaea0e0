import { isIP, Socket } from 'node:net';
import pg from 'pg';
import { codeOf } from '../../core/errors.js';
import { Connection } from './connection.js';
import { passwordFor, tlsOptions } from './credentials.js';
import { CLOSED, reasonOf } from './errors.js';
import type { Host, Settings } from './url.js';

const KEEPALIVE_MS = 10_000;
const WRONG_PASSWORD = '28P01';
const NO_TLS = 'The server does not support SSL connections';
const NO_BINDING = 'channel binding is required, but the server does not use it';

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** Logs in to hosts, and keeps every connection so that all can be closed at once. */
export class Dialer {
  isClosed = false;
  private readonly open = new Set<Connection>();

  constructor(readonly settings: Settings) {}

  /** Tries with and without TLS, as `sslmode` says. */
  async dial(host: Host, limitMs = this.settings.connectMs): Promise<Connection> {
    const { sslmode } = this.settings;
    const local = host.address.startsWith('/');
    const tls = !local && sslmode !== 'disable' && sslmode !== 'allow';
    const deadline = limitMs ? AbortSignal.timeout(limitMs) : undefined;
    try {
      return await this.logIn(host, tls, deadline);
    } catch (first) {
      const eitherWay = !local && (sslmode === 'allow' || sslmode === 'prefer');
      const hopeless = deadline?.aborted || codeOf(first) === WRONG_PASSWORD;
      if (!eitherWay || hopeless) throw first;
      return this.logIn(host, !tls, deadline).catch((second: unknown) => {
        if (reasonOf(first) === NO_TLS) throw second;
        if (reasonOf(second) === NO_TLS || reasonOf(second) === reasonOf(first)) throw first;
        throw new Error(`${reasonOf(first)}; ${tls ? 'without' : 'with'} TLS: ${reasonOf(second)}`, {
          cause: second,
        });
      });
    }
  }

  close(): void {
    this.isClosed = true;
    for (const connection of this.open) connection.end();
  }

  private async logIn(host: Host, tls: boolean, deadline: AbortSignal | undefined): Promise<Connection> {
    if (this.isClosed) throw new Error(CLOSED);
    const socket = new Socket();
    const client = this.clientFor(host, tls, socket);
    const connection = new Connection(client, socket, host);
    this.open.add(connection);
    connection.onClose(() => this.open.delete(connection));
    const expire = (): void => connection.destroy(new Error('no connection within connect_timeout'));
    deadline?.addEventListener('abort', expire);
    try {
      const check =
        this.settings.channelBinding === 'require' ? requireBinding(client, connection) : undefined;
      await client.connect();
      check?.();
      await connection.describe();
      return connection;
    } catch (error) {
      const reason = connection.failure ?? error;
      connection.destroy(new Error(CLOSED));
      throw reason;
    } finally {
      deadline?.removeEventListener('abort', expire);
    }
  }

  private clientFor(host: Host, tls: boolean, socket: Socket): pg.Client {
    const { settings } = this;
    const { parameters } = settings;
    const config = {
      stream: () => socket,
      host: host.address,
      port: host.port,
      user: parameters.user,
      database: parameters.dbname,
      password: () => passwordFor(settings, host, client.database ?? '', client.user ?? ''),
      ssl: tls && { ...tlsOptions(settings, host), servername: isIP(host.name) ? undefined : host.name },
      sslnegotiation: tls ? settings.sslnegotiation : 'postgres',
      enableChannelBinding: tls && settings.channelBinding !== 'disable',
      options: parameters.options,
      application_name: parameters.application_name ?? 'dchkd',
      statement_timeout: Number(parameters.statement_timeout ?? 0),
      lock_timeout: Number(parameters.lock_timeout ?? 0),
      idle_in_transaction_session_timeout: Number(parameters.idle_in_transaction_session_timeout ?? 0),
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEPALIVE_MS,
      types,
    };
    const client: pg.Client = new pg.Client(config);
    return client;
  }
}

/** Hangs up before a password is sent in any other way. Returns the check for a login that asked for none. */
function requireBinding(client: pg.Client, connection: Connection): () => void {
  const refuse = (): void => connection.destroy(new Error(NO_BINDING));
  let proven = false;
  client.connection
    .on('authenticationCleartextPassword', refuse)
    .on('authenticationMD5Password', refuse)
    .on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      if (!client.ssl || !mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
    })
    .on('authenticationSASLFinal', () => {
      proven = true;
    });
  return () => {
    if (!proven) refuse();
  };
}
