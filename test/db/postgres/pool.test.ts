import { describe, expect, test } from 'vitest';
import { open, sharedPostgres, valueOf, via } from '../../support/postgres.js';
import { tcpRelay } from '../../support/relay.js';

const postgres = await sharedPostgres();

const backendOf = (database) => valueOf(database, 'SELECT pg_backend_pid()');
const burst = (database) => Array.from({ length: 40 }, () => backendOf(database));

async function silent(query) {
  const relay = await tcpRelay(postgres.port);
  const database = await open(`${via(await postgres.createDatabase(), relay)}?sslmode=disable&${query}`);
  relay.freeze();
  return { relay, database };
}

describe.skipIf(!postgres)('the pool', () => {
  test('bursts share eight connections', async () => {
    const database = await open(await postgres.createDatabase());
    const backends = [...(await Promise.all(burst(database))), ...(await Promise.all(burst(database)))];
    expect(new Set(backends).size).toBe(8);
  });

  test('an idle connection that the server ends is replaced', async () => {
    const database = await open(await postgres.createDatabase());
    const first = await backendOf(database);
    await postgres.ask(`SELECT pg_terminate_backend(${first}, 10000)`);
    expect(await database.transaction('read', backendOf)).not.toBe(first);
  });

  test('when no host answers, all who wait fail together, and the next query tries again', async () => {
    const { relay, database } = await silent('connect_timeout=1');
    for (const { reason } of await Promise.allSettled(burst(database)))
      expect(reason.message).toMatch('connect_timeout');
    // Each login names the application once.
    expect(relay.sent.match(/application_name/g)).toHaveLength(8);
    relay.thaw();
    await expect.poll(() => backendOf(database).catch(String)).toBeTypeOf('number');
  });

  test('close fails all who wait, and all who come later', async () => {
    const { database } = await silent('connect_timeout=0');
    const queries = Promise.allSettled(burst(database));
    await database.close();
    for (const { reason } of await queries) expect(reason.message).toMatch('the database is closed');
    await expect(backendOf(database)).rejects.toThrow('the database is closed');
  });
});
