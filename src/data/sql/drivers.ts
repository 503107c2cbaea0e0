import { readSecret } from '../secret.js';
import type { SqlSession, SqlSource } from './session.js';

/** Only the driver that the URL asks for is loaded. `signal` ends the session. */
export async function openSession({ url, password }: SqlSource, signal?: AbortSignal): Promise<SqlSession> {
  const driver = /^postgres/i.test(url) ? await import('./postgres.js') : await import('./mysql.js');
  signal?.throwIfAborted();
  return driver.connect(url, readSecret(password), signal);
}
