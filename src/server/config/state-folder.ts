import { createHash } from 'node:crypto';
import { homedir } from 'node:os';
import { basename, isAbsolute, join, resolve } from 'node:path';
import { ConfigError } from '../../core/errors.js';

function homeOf({ STATE_DIRECTORY = '', XDG_STATE_HOME = '' }: NodeJS.ProcessEnv): string {
  // systemd gives a list.
  if (STATE_DIRECTORY) return STATE_DIRECTORY.split(':')[0];
  if (isAbsolute(XDG_STATE_HOME)) return join(XDG_STATE_HOME, 'dchkd');
  try {
    return join(homedir(), '.local/state/dchkd');
  } catch {
    throw new ConfigError(
      'this user has no home folder to keep the state in: give --state DIR, or --state off',
    );
  }
}

/** Where the server of these paths keeps its state if nobody says. Their order does not matter. */
export function stateFolderFor(paths: readonly string[], environment: NodeJS.ProcessEnv): string {
  // A database's URL may hold a password, which can change.
  const files = paths.filter((path) => !path.includes('://'));
  const resolved = files.map((path) => resolve(path)).sort();
  const digest = createHash('sha256').update(resolved.join('\0')).digest('hex').slice(0, 16);
  const name = basename(resolved[0] ?? 'server').replace(/[^\w.-]/g, '_');
  return join(homeOf(environment), `${name.slice(0, 40)}-${digest}`);
}
