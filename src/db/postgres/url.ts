import { StoreError } from '../../core/errors.js';

/** The parameters that are read, each with the variable that stands in for it. */
const VARIABLES = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  load_balance_hosts: 'PGLOADBALANCEHOSTS',
  channel_binding: 'PGCHANNELBINDING',
  gssencmode: 'PGGSSENCMODE',
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslpassword: '',
  sslcompression: '',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  // These are node-postgres's own.
  ssl: '',
  statement_timeout: '',
  lock_timeout: '',
  idle_in_transaction_session_timeout: '',
} as const;

/** An unknown parameter with such a name is an error, since ignoring it could make a connection less safe. */
const PROTECTIVE = /ssl|tls|gss|krb|cert|auth|scram|binding|require|verify|encrypt|secur|service/i;
const UNSUPPORTED_VARIABLES = ['PGSERVICE', 'PGREQUIREAUTH', 'PGREQUIREPEER', 'PGREQUIRESSL', 'PGSSLCRLDIR'];

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const TARGETS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;
/** What node-postgres means by `ssl`. */
const SSL_FLAGS = new Map([
  ['true', 'verify-full'],
  ['1', 'verify-full'],
  ['no-verify', 'require'],
  ['false', 'disable'],
  ['0', 'disable'],
]);
const DEFAULT_HOSTS = ['localhost', '/var/run/postgresql'];
const CONNECT_SECONDS = 3;

export type Parameters = Partial<Record<keyof typeof VARIABLES, string>>;
export type Target = (typeof TARGETS)[number];

export interface Host {
  /** What the certificate and the password file call it. */
  name: string;
  /** A name, an IP address, or the folder of a Unix socket. */
  address: string;
  port: number;
}

export interface Settings {
  /** The URL without its secrets. */
  label: string;
  hosts: Host[];
  shuffled: boolean;
  target: Target;
  /** For each host. 0 is no limit. */
  connectMs: number;
  sslmode: (typeof SSL_MODES)[number];
  sslnegotiation: 'postgres' | 'direct';
  minTlsVersion: 'TLSv1.2' | 'TLSv1.3';
  channelBinding: 'disable' | 'prefer' | 'require';
  parameters: Parameters;
}

/** Reads a URL as libpq does. No error quotes a value, which could be part of a password that was not encoded. */
export function parseUrl(location: string, env = process.env): Settings {
  const { label, given } = split(location);
  const unsupported = UNSUPPORTED_VARIABLES.find((name) => env[name]);
  if (unsupported) throw new StoreError(`${unsupported} is not supported: unset it`);
  const parameters: Parameters = {};
  for (const name of Object.keys(VARIABLES).filter(isKnown))
    parameters[name] = given[name] || env[VARIABLES[name]] || undefined;
  parameters.sslmode = sslModeOf(given, parameters);

  function choice<T extends string>(name: keyof Parameters, allowed: readonly T[], fallback = allowed[0]): T {
    const found = allowed.find((value) => value === (parameters[name] ?? fallback));
    if (!found) throw invalid(`${name} must be one of ${allowed.join(', ')}`);
    return found;
  }
  const sslmode = choice('sslmode', SSL_MODES, 'prefer');
  const sslnegotiation = choice('sslnegotiation', ['postgres', 'direct']);
  choice('gssencmode', ['disable', 'prefer']);
  if (parameters.sslrootcert === 'system' && sslmode !== 'verify-full')
    throw invalid('sslrootcert=system needs sslmode=verify-full');
  if (sslnegotiation === 'direct' && SSL_MODES.indexOf(sslmode) < SSL_MODES.indexOf('require'))
    throw invalid('sslnegotiation=direct needs sslmode=require or stronger');
  const oldest = choice('ssl_min_protocol_version', ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3']);
  return {
    label,
    hosts: hostsOf(parameters),
    shuffled: choice('load_balance_hosts', ['disable', 'random']) === 'random',
    target: choice('target_session_attrs', TARGETS),
    connectMs: connectMsOf(parameters),
    sslmode,
    sslnegotiation,
    minTlsVersion: oldest === 'TLSv1.3' ? oldest : 'TLSv1.2',
    channelBinding: choice('channel_binding', ['disable', 'prefer', 'require']),
    parameters,
  };
}

/**
 * pg-connection-string cannot read a list of hosts or a "#" in a password. It also takes a password with a "/" for a
 * port and a database, which errors would then quote.
 */
function split(location: string): { label: string; given: Parameters } {
  const parts = /^(\w+:\/\/)(?:([^/?]*)@)?([^/?]*)(\/[^?@]*)?(?:\?(.*))?$/s.exec(location.trim());
  if (!parts) throw malformed();
  const [, scheme, credentials = '', authority, path = '', query = ''] = parts;
  const [user, password] = cut(credentials, ':');
  const places = authority.split(',').map((place) => {
    const found = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/.exec(place);
    if (!found) throw malformed();
    return { host: decode(found[1] ?? found[2]), port: found[3] ?? '' };
  });
  const given: Parameters = {
    user: decode(user),
    password: decode(password),
    host: places.map(({ host }) => host).join(),
    port: places.some(({ port }) => port) ? places.map(({ port }) => port).join() : '',
    dbname: decode(path.slice(1)),
  };
  const pairs = query.split('&').map((pair) => cut(pair, '='));
  if (pairs.some(([name, value]) => !isKnown(name) && (name + value).includes('@'))) throw malformed();
  let mayBeSecret = false;
  for (const [encoded, value] of pairs) {
    const name = decode(encoded);
    // Form encoders write the spaces between options as "+".
    if (isKnown(name)) given[name] = decode(name === 'options' ? value.replaceAll('+', ' ') : value);
    else if (PROTECTIVE.test(name))
      throw invalid(`${mayBeSecret ? 'a parameter after the password' : name} is not supported`);
    mayBeSecret ||= name.endsWith('password');
  }
  return { label: scheme + authority + path, given };
}

function sslModeOf(
  given: Parameters,
  { sslmode, sslrootcert, sslnegotiation }: Parameters,
): string | undefined {
  if (given.ssl && !given.sslmode) {
    if (!SSL_FLAGS.has(given.ssl)) throw invalid('ssl must be true or false (or use sslmode)');
    return SSL_FLAGS.get(given.ssl);
  }
  if (sslmode) return sslmode === 'no-verify' ? 'require' : sslmode;
  if (sslrootcert === 'system') return 'verify-full';
  // A URL with settings for TLS must not fall back to plaintext.
  return given.sslrootcert || given.sslcert || sslnegotiation === 'direct' ? 'require' : undefined;
}

function hostsOf({ host, hostaddr, port = '' }: Parameters): Host[] {
  const addresses = hostaddr?.split(',');
  const names = host?.split(',') ?? addresses ?? DEFAULT_HOSTS;
  const ports = port.split(',');
  if (addresses && addresses.length !== names.length) throw invalid('give one hostaddr for each host');
  if (ports.length !== 1 && ports.length !== names.length)
    throw invalid('give one port, or one for each host');
  return names.map((name, position) => {
    const digits = (ports[position] ?? ports[0]) || '5432';
    const port = /^\d+$/.test(digits) ? Number(digits) : 0;
    if (port < 1 || port > 65_535) throw invalid('a port must be from 1 to 65535');
    const address = addresses?.[position] || name || DEFAULT_HOSTS[0];
    return { name: name || address, address, port };
  });
}

function connectMsOf({ connect_timeout: seconds = String(CONNECT_SECONDS) }: Parameters): number {
  if (!/^-?\d{1,6}$/.test(seconds)) throw invalid('connect_timeout must be a whole number of seconds');
  return Math.max(0, Number(seconds)) * 1000;
}

function isKnown(name: string): name is keyof Parameters {
  return Object.hasOwn(VARIABLES, name);
}

function cut(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

/** A "%" that starts no escape stands for itself. */
function decode(text: string): string {
  const decoded = text.replace(/(%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
  if (decoded.includes('\0')) throw malformed();
  return decoded;
}

function malformed(): StoreError {
  return new StoreError('the database URL is malformed (percent-encode its password)');
}

function invalid(reason: string): StoreError {
  return new StoreError(`the database URL: ${reason}`);
}
