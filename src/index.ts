import type { ServerOptions } from './server/config/schema.js';
import type { RunningServer } from './server/running.js';

export type { Answer } from './client/answers.js';
export type { TlsSettings } from './client/beep-connection.js';
export { Client, type CheckOptions, type QueryOptions, type Response } from './client/client.js';
export type { CallOptions, ClientOptions } from './client/options.js';
export type { TraceEvent } from './client/trace.js';
export type { CheckResult } from './core/check-result.js';
export type { ReasonCode } from './core/reasons.js';
export type { Premium, Prices } from './core/rules/prices.js';
export type { Availability } from './core/verdict.js';
export type { Change, ChangeResult, Reservation } from './data/store/live/change.js';
export type { Referral, Result, ResultOf } from './protocol/dreg/entities.js';
export type { Query } from './protocol/dreg/queries.js';
export {
  AbortError,
  ChangeError,
  ConfigError,
  ConnectionError,
  DataError,
  DchkdError,
  ListenError,
  ProtocolError,
  RefusedError,
  ResolutionError,
  StoreError,
  TimeoutError,
  TlsError,
  UriError,
} from './core/errors.js';
export { parseIrisUri, type IrisUri } from './protocol/iris/uri.js';
export type { RunningServer, ServerOptions };

/** Starts a server in this process, and resolves once it is ready. Its code is loaded only now. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const [{ parseConfig }, { Server }] = await Promise.all([
    import('./server/config/schema.js'),
    import('./server/server.js'),
  ]);
  const server = new Server(parseConfig(options));
  await server.start();
  return {
    addresses: server.addresses,
    reload: async (next = { ...options, force: false }) => server.reload(() => parseConfig((options = next))),
    apply: (changes) => server.apply(changes),
    close: () => server.close(),
  };
}
