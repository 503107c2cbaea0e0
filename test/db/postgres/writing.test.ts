import { once } from 'node:events';
import { beforeEach, describe, test, vi } from 'vitest';
import { file } from '../../support/files.js';
import { open, startPostgres, valueOf, via } from '../../support/postgres.js';
import { tcpRelay } from '../../support/relay.js';
import { run, spawnServer } from '../../support/server.js';
import { shorten } from '../../support/times.js';

const postgres = await startPostgres({ settings: { synchronous_commit: 'off' } });

async function relayed(query = '') {
  const db = await postgres.createDatabase();
  await postgres.query(db, 'CREATE TABLE sales (n int, note text)');
  const relay = await tcpRelay(postgres.port);
  return { db, relay, database: await open(via(db, relay) + query, 'write') };
}

const IMPATIENT = '?connect_timeout=1';
const sell = (sql) => sql.insert('sales', [[1, 'one']]);
const count = (sql) => valueOf(sql, 'SELECT count(*) FROM sales');

// Not among the concurrent tests, which need the real timers.
test.skipIf(!postgres)(
  'a statement may run for longer than a silence may last',
  async ({ expect, onTestFinished }) => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const { db, relay, database } = await relayed();
    const sent = (pattern) => new Promise((resolve) => relay.after(pattern, resolve));
    // The statement waits for this lock, and so runs for as long as the test wants.
    const holder = await postgres.connect(db);
    onTestFinished(() => holder.end());
    await holder.query('SELECT pg_advisory_lock(1)');

    const begun = sent(/statement_timeout/);
    const statement = database.transaction('write', async (sql) => {
      await sql.run('SET LOCAL lock_timeout = 0');
      return valueOf(sql, `SELECT current_setting('statement_timeout'), pg_advisory_xact_lock(1)`);
    });
    await begun;
    // The first look finds progress. Each later one asks the server, and ends with a Terminate message.
    await vi.advanceTimersByTimeAsync(3000);
    for (let passed = 3000; passed < 60_000; passed += 3000) {
      const asked = sent(/X\0\0\0/);
      await vi.advanceTimersByTimeAsync(3000);
      await Promise.race([asked, statement]);
    }
    await holder.query('SELECT pg_advisory_unlock(1)');
    // The server's clock cannot be put forward, but it has no limit to reach.
    expect(await statement).toBe('0');
  },
);

describe.skipIf(!postgres)('deadlines', () => {
  beforeEach(() => shorten({ watchdogMs: 200, watchdogProbeMs: 500, abandonedWriteMs: 2000 }));

  test('a writer that is cut off gives up, and loses the lock', async ({ expect }) => {
    const { db, relay, database } = await relayed(IMPATIENT);
    const cutOff = database.transaction('write', async (sql) => {
      await sell(sql);
      relay.freeze();
      await sell(sql);
    });
    await expect(cutOff).rejects.toThrow('stopped answering');
    const other = await open(db, 'write');
    await expect.poll(() => other.transaction('write', count).catch(String)).toBe(0);
  });

  test('a writer whose idle connection went silent goes on to the next host', async ({ expect }) => {
    const { db, relay } = await relayed();
    const database = await open(via(db, relay, postgres) + IMPATIENT, 'write');
    await database.transaction('write', sell);
    relay.freeze();
    await database.transaction('write', sell);
    expect(await count(database)).toBe(2);
  });

  test('close ends queries, connection attempts and the listener on a silent network', async ({ expect }) => {
    const { db, relay } = await relayed();
    const database = await open(`${via(db, relay)}?connect_timeout=0`, 'write');
    await new Promise((resolve) => database.listen(resolve));
    relay.freeze();
    const queries = Promise.allSettled([count(database), count(database), count(database)]);
    await database.close();
    for (const { reason } of await queries) expect(reason.message).toMatch('is closed');
  });

  test('SIGTERM ends a node whose database is silent', async ({ expect }) => {
    const { db, relay } = await relayed();
    await run(['import', file('names.txt', 'a.test'), '--db', db]);
    const { child } = await spawnServer(['--db', via(db, relay)]);
    await expect.poll(() => relay.sent).toContain('LISTEN');
    relay.freeze();
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });
});

describe.skipIf(!postgres).concurrent('commits', () => {
  test('a connection that fails in COMMIT leaves the outcome unknown', async ({ expect }) => {
    const { relay, database } = await relayed();
    relay.after(/COMMIT\0/, relay.reset);
    await expect(database.transaction('write', sell)).rejects.toThrow('not known whether');
  });

  test('a transaction that swallowed an error does not pass for committed', async ({ expect }) => {
    const { database } = await relayed();
    const careless = (sql) => sell(sql).then(() => sql.run('SELECT 1 / 0').catch(String));
    await expect(database.transaction('write', careless)).rejects.toThrow('nothing was changed');
  });

  test.for([
    ['', 'on'],
    ['?options=-csynchronous_commit%3Dremote_apply', 'remote_apply'],
  ])('they are synchronous with "%s"', async ([query, expected], { expect }) => {
    const database = await open((await postgres.createDatabase()) + query, 'write');
    expect(await database.transaction('write', (sql) => valueOf(sql, 'SHOW synchronous_commit'))).toBe(
      expected,
    );
  });

  test("the server's deadlines hold only while the lock does", async ({ expect }) => {
    const { database } = await relayed();
    const deadlines = (sql) =>
      valueOf(
        sql,
        `SELECT current_setting('idle_in_transaction_session_timeout') || ' ' || current_setting('tcp_user_timeout')`,
      );
    await database.session(async (session) => {
      expect(await session.transaction('write', deadlines)).toBe('20s 20000');
      expect(await session.transaction('read', deadlines)).toBe('0 0');
    });
  });

  test('a small write takes three round trips', async ({ expect }) => {
    const { relay, database } = await relayed();
    await count(database);
    relay.sent = '';
    await database.transaction('write', sell);
    // Each ends in a simple query or a Sync.
    expect(relay.sent.match(/Q\0\0|S\0\0\0/g)).toHaveLength(3);
    expect(relay.sent).not.toContain('COPY');
  });

  test.for([3, 3000])(
    'a session keeps %i temporary rows, also past a failed transaction',
    async (length, { expect }) => {
      const { database } = await relayed();
      const rows = Array.from({ length }, (_, n) => [n, [null, "a\t\\N\r\n'?é", ''][n % 3]]);
      await database.session(async (session) => {
        await session.run('CREATE TEMP TABLE staged (n int PRIMARY KEY, note text)');
        await session.insert('staged', rows);
        await expect(session.transaction('write', (sql) => sql.insert('staged', rows))).rejects.toThrow(
          'duplicate',
        );
        expect(await session.all('SELECT * FROM staged ORDER BY n')).toEqual(rows);
      });
    },
  );

  test('a connection that breaks during a bulk insert fails it', async ({ expect }) => {
    const { relay, database } = await relayed();
    relay.after(/xxxx/, relay.reset);
    const rows = Array.from({ length: 20_000 }, (_, n) => [n, 'x'.repeat(500)]);
    await expect(database.insert('sales', rows)).rejects.toMatchObject({ code: 'DCHKD_STORE' });
    expect(await count(database)).toBe(0);
  });

  test('a session knows of a writer that waits, which then goes first', async ({ expect }) => {
    const { database } = await relayed();
    await database.session(async (session) => {
      let other;
      await session.transaction('write', async () => {
        expect(await session.isAwaited()).toBe(false);
        other = database.transaction('write', sell);
        await expect.poll(() => session.isAwaited()).toBe(true);
      });
      expect(await session.transaction('write', count)).toBe(1);
      await other;
    });
  });
});
