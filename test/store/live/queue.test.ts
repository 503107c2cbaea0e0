import { readFileSync, renameSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../../src/core/limits.js';
import { Store } from '../../../src/store/store.js';
import { ChangeError, ConfigError, startServer, StoreError } from '../../../src/index.js';
import { documentOf, holdLock, registries, remove, set } from '../../support/changes.js';
import { file, numbered } from '../../support/files.js';
import { ANY_PORTS, client, later, serve } from '../../support/server.js';

const { kinds } = await registries();

async function embed(options) {
  const server = await startServer({ ...ANY_PORTS, logLevel: 'silent', ...options });
  later(() => server.close());
  return server;
}

describe.each(kinds)('on %s', (_, registry) => {
  test('an embedded server takes changes in the order of the calls, and a bad one fails alone', async () => {
    const server = await embed({ db: await registry() });
    const outcomes = await Promise.allSettled([
      server.apply([...numbered(3000).map((name) => set(name)), set('a.test')]),
      server.apply([set('b.test'), set('b.com')]),
      server.apply([remove('a.test'), set('c.test')]),
      server.apply('nonsense'),
    ]);
    expect(outcomes.map(({ reason }) => reason?.constructor)).toEqual([
      undefined,
      ChangeError,
      undefined,
      ChangeError,
    ]);
    expect(outcomes[1].reason).toMatchObject({ code: 'DCHKD_CHANGE', index: 1, field: 'name' });
    const results = await client({ server: server.addresses.lwz }).check(['a.test', 'b.test', 'c.test']);
    expect(results.map(({ availability }) => availability)).toEqual(['available', 'available', 'registered']);
  });

  test('requests that wait share a commit, and lookups go on meanwhile', async () => {
    const db = await registry();
    const server = await serve({ db });
    const release = await holdLock(db);
    const applied = Promise.all(numbered(200).map((name) => server.server.apply([set(name)])));
    expect((await server.get('/readyz')).status).toBe(200);
    expect(await server.check('taken.test')).toEqual(['registered']);
    await release();
    await applied;
    const times = await Store.use(db, 'read', ({ database }) =>
      database.all('SELECT DISTINCT at FROM touched WHERE live = 1'),
    );
    expect(times.length).toBeLessThanOrEqual(2);
  });

  test('a stop finishes what is queued, and takes no more', async () => {
    const db = await registry();
    const server = await embed({ db });
    await server.apply([set('first.test')]);
    const applied = server.apply([set('last.test')]);
    await server.close();
    expect(await applied).toEqual([{ name: 'last.test', changed: true }]);
    expect(await documentOf(db, 'd:last.test')).toBeDefined();
    await expect(server.apply([set('late.test')])).rejects.toThrow(StoreError);
  });

  test('a writer thread that dies is started again', async () => {
    const { server, check } = await serve({ db: await registry() });
    await server.apply([set('a.test')]);
    await server.services.changes.thread.worker.terminate();
    await server.apply([set('b.test')]);
    expect(await check('a.test', 'b.test')).toEqual(['registered', 'registered']);
  });
});

test('a full queue refuses more', async () => {
  const { server, check } = await serve({ db: await kinds[0][1]() });
  const bad = Array(LIMITS.changesPerRequest).fill(null);
  const filling = Array.from({ length: LIMITS.pendingChanges / bad.length }, () => server.apply(bad));
  const outcomes = await Promise.allSettled([...filling, server.apply([set('a.test')])]);
  expect(outcomes.at(-1).reason).toEqual(new StoreError('too many changes are waiting; nothing was changed'));
  expect(await check('a.test', 'a.example')).toEqual(['unknown', 'available']);
  expect(await server.apply([set('a.test')])).toEqual([{ name: 'a.test', changed: true }]);
});

test.each([0, 1])(
  'a file moved into the place of the database is left alone, after %i changes',
  async (count) => {
    const [db, other] = [await kinds[0][1](), await kinds[0][1]()];
    const { server } = await serve({ db });
    await server.apply(numbered(count).map((name) => set(name)));
    const bytes = readFileSync(other);
    renameSync(other, db);
    for (const name of ['a.test', 'b.test'])
      await expect(server.apply([set(name)])).rejects.toThrow('replaced');
    expect(readFileSync(db).equals(bytes)).toBe(true);
  },
);

test('a server with no database takes no changes', async () => {
  const server = await embed({ files: [file('names.txt', 'a.test\n')] });
  await expect(server.apply([set('b.test')])).rejects.toThrow(ConfigError);
});
