// All of the package dchkd-client. The package dchkd exports it too.

export type { CheckResult } from '../core/check-result.js';
export {
  AbortError,
  ConfigError,
  ConnectionError,
  DchkdError,
  ProtocolError,
  RefusedError,
  ResolutionError,
  TimeoutError,
  TlsError,
  UriError,
} from '../core/errors.js';
export type { ReasonCode } from '../core/reasons.js';
export type { Premium, Prices } from '../core/rules/prices.js';
export type { Availability } from '../core/verdict.js';
export type { Referral, Result, ResultOf } from '../protocol/dreg/entities.js';
export type { Query } from '../protocol/dreg/queries.js';
export { parseIrisUri, type IrisUri } from '../protocol/iris/uri.js';
export type { Answer } from './answers.js';
export type { TlsSettings } from './beep-connection.js';
export { Client, type CheckOptions, type QueryOptions, type Response } from './client.js';
export type { CallOptions, ClientOptions } from './options.js';
export type { TraceEvent } from './trace.js';
