import { describe, expect, test } from 'vitest';
import { Store } from '../../src/store/store.js';
import { StoreWriter } from '../../src/store/writer.js';
import { file } from '../support/files.js';
import { startPostgres } from '../support/postgres.js';
import { freePort, keepChecking, run, spawnServer } from '../support/server.js';

const postgres = await startPostgres();

describe.skipIf(!postgres)('a fleet on PostgreSQL', () => {
  let readers = 0;
  async function fleet(...flags) {
    const db = await postgres.createDatabase();
    await run(['import', file('names.txt', 'steady.test'), '--db', db]);
    const role = `reader${readers++}`;
    await postgres.query(
      db,
      `CREATE ROLE ${role} LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${role}`,
    );
    const readOnly = db.replace('owner', `${role}:open-sesame`);
    return {
      db,
      nodes: await Promise.all(
        flags.map((more) => spawnServer(['--db', readOnly, '--zone', 'test', ...more])),
      ),
    };
  }

  test('two read-only nodes under load follow changes, and outlive a killed database', async () => {
    const { db, nodes } = await fleet([], ['--max-staleness', '2s']);
    const [patient, strict] = nodes;
    const stops = nodes.map((node) => keepChecking(node, ['steady.test', 'free.test']));
    const expectEverywhere = async (name) => {
      await Store.use(db, 'write', (store) => store.set(name, 'active'));
      for (const node of nodes)
        await expect.poll(() => node.check(name, 'free.test')).toEqual(['registered', 'available']);
    };
    await expectEverywhere('before.test');

    await postgres.kill();
    await expect.poll(() => strict.check('before.test', 'free.test')).toEqual(['registered', 'unknown']);
    expect([(await strict.get('/readyz')).status, (await patient.get('/readyz')).status]).toEqual([503, 200]);
    await expect(patient.client.lookup('domain-name', 'steady.test')).rejects.toMatchObject({
      reason: 'insufficientResources',
    });

    await postgres.start();
    await expectEverywhere('after.test');
    expect(await Promise.all(stops.map((stop) => stop()))).toEqual([
      [['registered'], ['available']],
      [['registered'], ['available', 'unknown']],
    ]);
    expect(JSON.stringify(patient.log)).toMatch(/cannot read the database.*the database is back/);
    expect(JSON.stringify(nodes.map(({ log }) => log))).not.toContain('sesame');
  });

  test('a writer that began later cannot commit past an earlier one, so no change is skipped', async () => {
    const { db, nodes } = await fleet([]);
    await Store.use(db, 'write', async (store) => {
      let second;
      await store.database.transaction('write', async (sql) => {
        const writer = new StoreWriter(sql);
        await writer.apply([{ id: 'd:first.test', before: undefined, after: {} }]);
        await writer.finish();
        second = store.set('second.test', 'active');
        await expect
          .poll(async () => (await postgres.query(db, 'SELECT 1 FROM pg_locks WHERE NOT granted')).rowCount)
          .toBe(1);
      });
      await second;
    });
    await expect
      .poll(() => nodes[0].check('first.test', 'second.test'))
      .toEqual(['registered', 'registered']);
  });

  test('a commit wakes a listener', async () => {
    const { db } = await fleet();
    await Store.use(db, 'write', async (store) => {
      let woken = 0;
      store.database.listen(() => woken++);
      await expect.poll(() => woken).toBe(1);
      await store.set('a.test', 'active');
      await expect.poll(() => woken).toBe(2);
    });
  });
});

test.each([
  'postgres://u:sesame@127.0.0.1:PORT/d',
  'postgres://127.0.0.1:PORT/d?password=sesame',
  'postgres://u:12/sesame@127.0.0.1:PORT/d',
])('no error shows the password of %s', async (url) => {
  const { code, stdout, stderr } = await run(['export', '--db', url.replace('PORT', await freePort())]);
  expect(code).toBe(1);
  expect(stdout + stderr).toMatch(/^dchkd: /);
  expect(stdout + stderr).not.toContain('sesame');
});
