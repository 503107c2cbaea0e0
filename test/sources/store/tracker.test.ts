import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Follower } from '../../../src/sources/store/follower.js';
import { Store } from '../../../src/store/store.js';
import { StoreWriter } from '../../../src/store/writer.js';
import { dropZone, listZones } from '../../../src/store/zones.js';
import { numbered } from '../../support/files.js';
import { sharedPostgres, startPostgres, via } from '../../support/postgres.js';
import { keepChecking, serve } from '../../support/server.js';
import { databases, load, open } from '../../support/store.js';

const postgres = await sharedPostgres();

/** Keeps every load from ending until the function returned is called. */
function holdLoads() {
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  const real = Follower.load.bind(Follower);
  const spy = vi.spyOn(Follower, 'load').mockImplementation(async (...args) => {
    const follower = await real(...args);
    await gate;
    return follower;
  });
  onTestFinished(() => (release(), spy.mockRestore()));
  return { release, begun: () => expect.poll(() => spy.mock.calls.length).toBeGreaterThan(0) };
}

describe.each(databases(postgres))('on %s', (_, fresh) => {
  async function served() {
    const db = await fresh();
    await load(db, ['a.test', 'a.example']);
    return { db, store: await open(db), server: await serve({ db }) };
  }

  test('while a large commit loads, only its zone is off sale, the node is ready, and sales count', async () => {
    const { store, server } = await served();
    const stop = keepChecking(server, ['free.example']);
    const loads = holdLoads();
    await store.database.transaction('write', async (sql) => {
      const writer = new StoreWriter(sql);
      await writer.apply(
        [...numbered(50_001), 'small.example'].map((name) => ({
          id: `x:${name}`,
          before: undefined,
          after: {},
        })),
      );
      await writer.finish();
    });
    await loads.begun();
    await store.set('sold.example', 'active');
    const names = ['name7.test', 'free.test', 'small.example', 'sold.example'];
    await expect.poll(() => server.check(...names)).toEqual(['unknown', 'unknown', 'reserved', 'registered']);
    expect((await server.get('/readyz')).status).toBe(200);
    loads.release();
    await expect
      .poll(() => server.check(...names))
      .toEqual(['reserved', 'available', 'reserved', 'registered']);
    expect(await stop()).toEqual([['available']]);
  });

  test('a zone comes and goes, and the others stay on sale', async () => {
    const { db, store, server } = await served();
    const stop = keepChecking(server, ['free.example', 'a.org']);
    await load(db, 'a.org', { zones: ['org'] });
    await expect.poll(() => server.check('free.org')).toEqual(['available']);
    await expect(dropZone(store.database, 'org')).rejects.toThrow('--force');
    expect(await dropZone(store.database, 'org', { force: true })).toBe(1);
    await expect.poll(() => server.check('free.org', 'a.org')).toEqual(['unknown', 'unknown']);
    expect(await listZones(store.database)).toMatchObject([
      { name: 'example', domains: 1 },
      { name: 'test', domains: 1 },
    ]);
    expect(await stop()).toEqual([['available'], ['registered', 'unknown']]);
  });

  test.each([1, 2])(
    'a history that reuses the number of a lost commit is noticed, %i commits on',
    async (commits) => {
      const { store, server } = await served();
      await store.set('lost.test', 'active');
      await expect.poll(() => server.check('lost.test')).toEqual(['registered']);
      // What a node finds after the promotion of a standby that lacked the last commit, and further sales.
      await store.database.transaction('write', async (sql) => {
        await sql.run("DELETE FROM entities WHERE id = 'd:lost.test'");
        await sql.run("DELETE FROM changes WHERE entity = 'd:lost.test'");
        await sql.run('UPDATE registry SET version = version - 1');
        const writer = new StoreWriter(sql);
        await writer.apply(
          numbered(commits).map((name) => ({ id: `d:${name}`, before: undefined, after: {} })),
        );
        await writer.finish();
      });
      await expect.poll(() => server.check('name0.test', 'lost.test')).toEqual(['registered', 'available']);
    },
  );
});

test.skipIf(!postgres)(
  'a node sees the first sale on a promoted standby that lacks the last commit',
  async () => {
    const primary = await startPostgres();
    const db = await primary.createDatabase();
    await load(db, 'a.test');
    const standby = await primary.startStandby();
    await standby.caughtUp();
    const both = `${via(db, primary, standby)}?target_session_attrs=primary`;
    const server = await serve({ db: both });
    standby.cutOff();
    await Store.use(both, 'write', (store) => store.set('lost.test', 'active'));
    await expect.poll(() => server.check('lost.test')).toEqual(['registered']);

    // The node is away until the number has been used again.
    const polls = vi.spyOn(Follower.prototype, 'catchUp').mockRejectedValue(new Error('away'));
    onTestFinished(() => polls.mockRestore());
    await primary.kill();
    await standby.promote();
    await Store.use(both, 'write', (store) => store.set('sold.test', 'active'));
    polls.mockRestore();
    await expect.poll(() => server.check('sold.test', 'lost.test')).toEqual(['registered', 'available']);
  },
);
