import { existsSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { codeOf } from '../../core/errors.js';
import type { Host, Settings } from './url.js';

// Files are read for each connection, so that a renewed one needs no restart.

/** Where libpq looks in ~/.postgresql for a file that is not named. */
const TLS_FILES = {
  sslrootcert: 'root.crt',
  sslcrl: 'root.crl',
  sslcert: 'postgresql.crt',
  sslkey: 'postgresql.key',
};

export function tlsOptions({ sslmode, minTlsVersion, parameters }: Settings, host: Host): ConnectionOptions {
  function read(name: keyof typeof TLS_FILES): Buffer | undefined {
    const path = parameters[name] ?? inHome('.postgresql', TLS_FILES[name]);
    try {
      return path === undefined ? undefined : readFileSync(path);
    } catch (error) {
      throw new Error(`cannot read the ${name} file (${codeOf(error)})`, { cause: error });
    }
  }
  const ca = parameters.sslrootcert === 'system' ? undefined : read('sslrootcert');
  const verified = ca !== undefined || sslmode.startsWith('verify-');
  // Anyone can get a certificate from a public authority, so there the name always counts.
  const anyName = ca !== undefined && sslmode !== 'verify-full';
  return {
    host: host.name,
    ca,
    crl: read('sslcrl'),
    cert: read('sslcert'),
    key: read('sslkey'),
    passphrase: parameters.sslpassword,
    minVersion: minTlsVersion,
    rejectUnauthorized: verified,
    ...(anyName && { checkServerIdentity: () => undefined }),
  };
}

/** For a server that asks for one. pg's own reading of .pgpass is deprecated, and knows no `passfile` or `hostaddr`. */
export function passwordFor({ parameters }: Settings, host: Host, database: string, user: string): string {
  if (parameters.password) return parameters.password;
  const path = parameters.passfile ?? inHome('.pgpass');
  if (path && existsSync(path)) {
    if (process.platform !== 'win32' && statSync(path).mode & 0o077)
      throw new Error('others can read the password file, so it is not used (chmod 600 it)');
    const names = host.name.startsWith('/') ? [host.name, 'localhost'] : [host.name];
    const wanted = [names, [String(host.port)], [database], [user]];
    for (const line of readFileSync(path, 'utf8').split(/\r?\n/)) {
      const fields = [...`${line}:`.matchAll(/((?:\\.|[^:])*):/g)].map(([, field]) => field);
      const matches = (values: string[], at: number): boolean =>
        fields[at] === '*' || values.includes(unescaped(fields[at]));
      if (fields.length >= 5 && wanted.every(matches)) return unescaped(fields[4]);
    }
  }
  throw new Error('the server asks for a password (give it in the URL, PGPASSWORD or ~/.pgpass)');
}

function unescaped(field: string): string {
  return field.replace(/\\(.)/g, '$1');
}

/** The path of a file in the home folder, if there are both. */
function inHome(...parts: string[]): string | undefined {
  try {
    return [join(homedir(), ...parts)].find(existsSync);
  } catch {
    return undefined;
  }
}
