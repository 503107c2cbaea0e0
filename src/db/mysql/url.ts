import { readFileSync } from 'node:fs';
import type { SslOptions } from 'mysql2';
import { codeOf, ConfigError } from '../../core/errors.js';
import { parseRemote } from '../../core/net/host-port.js';

export interface MysqlSettings {
  /** The URL without its secrets. */
  label: string;
  host: string;
  port: number;
  socketPath?: string;
  user: string;
  password: string;
  database?: string;
  ssl?: SslOptions;
  /** Whether a server without TLS will do. */
  mayBePlain: boolean;
}

const PARAMETERS = ['socket', 'ssl-mode', 'ssl-ca', 'ssl-cert', 'ssl-key'];
const SSL_MODES = ['disabled', 'preferred', 'required', 'verify_ca', 'verify_identity'];
const URL_FORM = /^(\w+):\/\/(?:([^:@/]*)(?::([^@/]*))?@)?([^@/?#]*)(?:\/([^@?#]*))?(?:\?([^#]*))?$/;

function invalid(reason: string): ConfigError {
  return new ConfigError(`the MySQL URL is not valid: ${reason}`);
}

function decode(part = ''): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw invalid('write a % as %25');
  }
}

/** The options have the names that the `mysql` command gives them. No error quotes a value, which may be a password. */
export function parseMysqlUrl(url: string): MysqlSettings {
  const [, scheme, user, password, authority, database, query] = URL_FORM.exec(url) ?? [];
  const address = scheme && parseRemote(authority || 'localhost');
  if (!address)
    throw invalid(
      'expected mysql://USER@HOST:PORT/DATABASE, with any @, / or # in a password percent-encoded',
    );
  const parameters = new URLSearchParams(query);
  if ([...parameters.keys()].some((name) => !PARAMETERS.includes(name)))
    throw invalid(`its parameters can be ${PARAMETERS.join(', ')}`);
  const mode =
    parameters.get('ssl-mode')?.toLowerCase() ?? (parameters.has('ssl-ca') ? 'verify_ca' : 'preferred');
  if (!SSL_MODES.includes(mode)) throw invalid(`ssl-mode must be one of ${SSL_MODES.join(', ')}`);

  function read(name: string): Buffer | undefined {
    const path = parameters.get(name);
    try {
      return path === null ? undefined : readFileSync(path);
    } catch (error) {
      throw new ConfigError(`cannot read the ${name} file (${codeOf(error)})`);
    }
  }
  const ssl = {
    ca: read('ssl-ca'),
    cert: read('ssl-cert'),
    key: read('ssl-key'),
    rejectUnauthorized: mode.startsWith('verify'),
    // Anyone can get a certificate from a public authority, so there the name always counts.
    verifyIdentity: mode === 'verify_identity' || (mode === 'verify_ca' && !parameters.has('ssl-ca')),
  };
  return {
    label: `${scheme}://${user ? `${user}@` : ''}${authority}/${database ?? ''}`,
    host: address.host,
    port: address.port ?? 3306,
    socketPath: parameters.get('socket') ?? undefined,
    user: decode(user),
    password: decode(password),
    database: decode(database) || undefined,
    ssl: mode === 'disabled' ? undefined : ssl,
    mayBePlain: mode === 'preferred',
  };
}
