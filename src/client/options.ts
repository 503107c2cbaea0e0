import { ConfigError } from '../core/errors.js';
import { parseRemote } from '../core/net/host-port.js';
import { parseIrisUri, type Transport } from '../protocol/iris/uri.js';
import { LIMITS } from '../core/limits.js';
import { DEFAULT_LENGTH, type Dialect } from '../protocol/lwz/wire.js';
import { toAscii } from '../core/names/name.js';
import { quote } from '../core/text.js';
import type { TlsSettings } from './beep-connection.js';
import type { Target } from './resolver.js';
import type { RouteOptions } from './route.js';
import type { Trace } from './trace.js';

export interface ClientOptions {
  /** An LWZ server as `HOST:PORT`, or an IRIS URI. Several are tried in order. Default: `127.0.0.1:7150`. */
  server?: string | readonly string[];
  /** `HOST:PORT` of the same service over BEEP. By default the port is 702 if the LWZ port is 715, and 7020 if it is 7150. */
  beep?: string;
  /** The authority to ask, and to expect a certificate for. Default: the URI's. */
  authority?: string;
  /** Default: `rfc4993`. */
  dialect?: Dialect;
  /** Milliseconds for a whole call. Default: 5000. */
  timeout?: number;
  /** UDP requests outstanding at once. Default: 16 at loopback and private addresses, and 1 at public ones. RFC 4993 allows more only on a network set aside for it. */
  concurrency?: number;
  /** Milliseconds before the first retransmission, and at most before the next server is asked. Default: 1000. RFC 4993 allows less only on a network set aside for it. */
  retransmit?: number;
  /** The longest UDP reply to accept after a size error. Default: 4000. */
  maxReplyLength?: number;
  /** Secures BEEP. With `cert` and `key`, the client also logs in. */
  tls?: boolean | TlsSettings;
  /** DNS servers as `IP` or `IP:PORT`. Default: the system's. */
  nameServers?: readonly string[];
  /** Sees every message, decoded. */
  trace?: Trace;
}

export interface CallOptions {
  /** Rejects the call with an AbortError. */
  signal?: AbortSignal;
  timeout?: number;
}

export const DEFAULT_SERVER = '127.0.0.1:7150';
const PRIVATE_CONCURRENCY = 16;

export function wholeNumber(name: string, value: number, least: number, most = 2 ** 31 - 1): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new ConfigError(`${name} must be a whole number from ${least} to ${most}`);
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
const isNumber = (value: unknown): boolean => typeof value === 'number';
const isRecord = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const TLS_KEYS = ['ca', 'cert', 'key', 'passphrase'];

const SHAPES: Record<keyof ClientOptions, [expected: string, fits: (value: unknown) => boolean]> = {
  server: ['HOST:PORT, an IRIS URI or a list of them', (value) => isText(value) || isTexts(value)],
  beep: ['HOST:PORT', isText],
  authority: ['a domain name', isText],
  dialect: ['rfc4993 or draft', isText],
  timeout: ['a whole number', isNumber],
  concurrency: ['a whole number', isNumber],
  retransmit: ['a whole number', isNumber],
  maxReplyLength: ['a whole number', isNumber],
  tls: [
    `true, or an object with ${TLS_KEYS.join(', ')}`,
    (value) =>
      typeof value === 'boolean' ||
      (isRecord(value) && Object.keys(value).every((key) => TLS_KEYS.includes(key))),
  ],
  nameServers: ['a list of addresses', isTexts],
  trace: ['a function', (value) => typeof value === 'function'],
};

/** Refuses unknown options: a mistyped one could send the names to another server than was meant, or in the clear. */
export function checkOptions(options: unknown): void {
  if (!isRecord(options))
    throw new ConfigError(`the options are an object, such as { server: '${DEFAULT_SERVER}' }`);
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(SHAPES, key))
      throw new ConfigError(`unknown option ${quote(key)}: there are ${Object.keys(SHAPES).join(', ')}`);
    const [expected, fits] = SHAPES[key as keyof ClientOptions];
    if (value !== undefined && value !== null && !fits(value))
      throw new ConfigError(`${key} must be ${expected}`);
  }
}

export function checkCallOptions<T extends CallOptions>(options: T): T {
  if (!isRecord(options))
    throw new ConfigError('the options of a call are an object, such as { timeout: 300 }');
  if (options.signal && typeof options.signal.addEventListener !== 'function')
    throw new ConfigError('signal must be an AbortSignal');
  return options;
}

export function toTarget(server: string, transport: Transport): Target {
  if (/^iris[.\w]*:.*\//i.test(server)) return parseIrisUri(server);
  const address = parseRemote(server);
  const hint = /^:?\d+$/.test(server)
    ? ` (for that port here, write 127.0.0.1:${server.replace(':', '')})`
    : '';
  if (!address) throw new ConfigError(`${quote(server)} is neither HOST:PORT nor an IRIS URI${hint}`);
  return {
    ...address,
    transport,
    registryType: transport === 'lwz' ? 'dchk1' : 'dreg1',
    resolution: 'direct',
  };
}

export function toRouteOptions(options: ClientOptions): RouteOptions {
  const { dialect = 'rfc4993', tls, trace } = options;
  const authority = options.authority && toAscii(options.authority);
  if (dialect !== 'rfc4993' && dialect !== 'draft') throw new ConfigError('dialect must be rfc4993 or draft');
  if (options.authority && !authority)
    throw new ConfigError(`the authority ${quote(options.authority)} is not a domain name`);
  return {
    dialect,
    authority,
    trace,
    tls: tls === true ? {} : tls || undefined,
    concurrency: wholeNumber('concurrency', options.concurrency ?? PRIVATE_CONCURRENCY, 1, 1024),
    isSingleInPublic: !options.concurrency,
    retransmitMs: wholeNumber('retransmit', options.retransmit ?? 1000, 1),
    maxReplyLength: wholeNumber(
      'maxReplyLength',
      options.maxReplyLength ?? LIMITS.packetOctets,
      DEFAULT_LENGTH,
      LIMITS.packetOctets,
    ),
  };
}
