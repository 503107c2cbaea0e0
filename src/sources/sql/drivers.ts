import { codeOf, ConfigError } from '../../core/errors.js';
import { readSecret } from '../../core/secret.js';
import type { SqlSession, SqlSource } from './session.js';

/** Only the driver that the URL asks for is loaded. `signal` ends the session. */
export async function openSession({ url, password }: SqlSource, signal?: AbortSignal): Promise<SqlSession> {
  const driver = /^postgres/i.test(url)
    ? await import('./postgres.js')
    : await import('./mysql.js').catch(explainMissing);
  signal?.throwIfAborted();
  return driver.connect(url, readSecret(password), signal);
}

function explainMissing(cause: unknown): never {
  if (codeOf(cause) !== 'ERR_MODULE_NOT_FOUND') throw cause;
  throw new ConfigError(
    'MySQL and MariaDB need the optional package mysql2: install dchkd again without --omit=optional',
    { cause },
  );
}
