import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ConfigError } from '../../../src/index.js';
import { file, numbered } from '../../support/files.js';
import { startMariadb } from '../../support/mariadb.js';
import { startPostgres, via } from '../../support/postgres.js';
import { createRegistry, insert, QUERIES } from '../../support/registry-table.js';
import { tcpRelay } from '../../support/relay.js';
import { freePort, keepChecking, run, serveBriefly, spawnServer } from '../../support/server.js';
import { shorten } from '../../support/times.js';

shorten({ firstBackOffMs: 100 });

const HOSTS = 'host all reader 127.0.0.1/32 scram-sha-256\nhost all owner 127.0.0.1/32 trust\n';
const systems = Object.entries({
  PostgreSQL: await startPostgres({ files: { 'pg_hba.conf': HOSTS } }),
  MariaDB: await startMariadb(),
}).filter(([, found]) => found);
const configFile = (config) => file('config.json', JSON.stringify(config));

if (systems.length === 0) test.skip('SQL feeds, which need PostgreSQL or MariaDB');

describe.each(systems)('%s', (kind, system) => {
  const isPostgres = kind === 'PostgreSQL';
  /** Ends a query so that it waits, after 4,000 rows, for as long as the test holds its gate. */
  const gated = isPostgres
    ? 'SELECT name, status FROM domain UNION ALL SELECT NULL, NULL FROM (SELECT pg_advisory_xact_lock_shared(1)::text AS v OFFSET 0) gate WHERE v IS NULL'
    : 'SELECT name, status FROM domain UNION ALL SELECT NULL, NULL FROM (SELECT 1) gate WHERE GET_LOCK(DATABASE(), 100) + RELEASE_LOCK(DATABASE()) = 0';
  async function closeGate(url) {
    const holder = await system.connect(url);
    await holder.query(isPostgres ? 'SELECT pg_advisory_lock(1)' : 'SELECT GET_LOCK(DATABASE(), 100)');
    const waiting = isPostgres
      ? "SELECT pid AS id FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()"
      : "SELECT id FROM information_schema.processlist WHERE state = 'User lock' AND db = DATABASE()";
    const waiter = async () => {
      const result = await system.query(url, waiting);
      return (result.rows ?? result)[0]?.id;
    };
    return { open: () => holder.end(), reached: () => expect.poll(waiter).toBeDefined().then(waiter) };
  }

  test('reads names, statuses in one row or several, and reservations', async () => {
    const { sql, config } = await createRegistry(system);
    await sql(`INSERT INTO domain (name, status) VALUES ('Held.TEST.', 'clientHold'), ('bücher.test', 'ok'),
      ('two.test', 'pendingTransfer'), ('two.test', 'serverHold'), ('odd.test', 'whatever'), ('bare', NULL),
      ('www.deep.test', NULL), ('a b.test', NULL), (NULL, NULL), ('a.other', NULL); INSERT INTO reserved VALUES ('gold.test')`);
    const server = await serveBriefly(config());
    const taken = ['name7.test', 'xn--bcher-kva.test', 'odd.test', 'bare.test', 'deep.test', 'b.test'];
    expect(await server.check(...taken)).toEqual(taken.map(() => 'registered'));
    expect(await server.check('nic.test', 'gold.test', 'free.test', 'a.other')).toEqual([
      'reserved',
      'reserved',
      'available',
      'unknown',
    ]);
    expect(await server.statuses('held.test')).toEqual(['inactive']);
    expect(await server.statuses('two.test')).toEqual(['pendingTransfer', 'inactive']);
    const metrics = ['skipped_lines', 'load_warnings', 'feed_up{feed="sql"}', 'feed_names{feed="sql"}'];
    expect(await Promise.all(metrics.map(server.metric))).toEqual([3, 4, 1, 40]);
  });

  test('a poll takes and updates names, and only a full sync releases one', async () => {
    const { sql, config } = await createRegistry(system);
    const server = await serveBriefly(config());
    await sql(`DELETE FROM domain WHERE name = 'name1.test'; ${insert('sold.test')}`);
    await expect.poll(() => server.check('sold.test', 'name1.test')).toEqual(['registered', 'registered']);
    await sql("UPDATE domain SET status = 'clientHold', updated_at = now() WHERE name = 'name2.test'");
    await expect.poll(() => server.statuses('name2.test')).toEqual(['inactive']);
    await server.reload();
    expect(await server.check('sold.test', 'name1.test')).toEqual(['registered', 'available']);
  });

  test('with no changes query, full syncs repeat', async () => {
    const { sql, config } = await createRegistry(system);
    const server = await serveBriefly(config({ changes: undefined, refresh: '200ms' }));
    await sql(
      `DELETE FROM domain WHERE name = 'name1.test'; ${insert('sold.test')}; INSERT INTO reserved VALUES ('new')`,
    );
    await expect
      .poll(() => server.check('sold.test', 'name1.test', 'new.test'))
      .toEqual(['registered', 'available', 'reserved']);
  });

  test('only a feed that polls for changes is definitive', async () => {
    const { config } = await createRegistry(system);
    const definitive = async (feed) =>
      (await (await serveBriefly(config(feed))).client.check(['free.test']))[0].definitive;
    expect([await definitive({}), await definitive({ changes: undefined })]).toEqual([true, false]);
  });

  test('a zone of which the database has never had a name is off sale, unless the start is forced', async () => {
    const { sql, config } = await createRegistry(system);
    const settings = { ...config(), zones: ['test', 'example'] };
    const server = await serveBriefly(settings);
    expect(await server.check('free.test', 'free.example')).toEqual(['available', 'unknown']);
    const forced = await serveBriefly({ ...settings, force: true });
    await forced.reload({ force: false });
    expect(await forced.check('free.example')).toEqual(['available']);
    await sql(insert('first.example'));
    await server.reload();
    expect(await server.check('free.example')).toEqual(['available']);
  });

  test('premium names have the prices of the last full sync, unless too many have gone', async () => {
    const { sql, config } = await createRegistry(system);
    await sql(`CREATE TABLE premium (name varchar(99), price decimal(9, 3), currency char(3), renew int);
      INSERT INTO premium VALUES ('gold', 250, 'USD', 40), ('silver.test', NULL, NULL, NULL), ('name1', 1, 'USD', 1)`);
    const server = await serveBriefly(config({ premium: 'SELECT * FROM premium' }));
    const prices = async () =>
      (await server.client.check(['gold.test', 'silver.test', 'name1.test'])).map(({ premium }) => premium);
    expect(await prices()).toEqual([{ currency: 'USD', price: '250.000', renew: '40' }, {}, undefined]);
    for (const change of ["UPDATE premium SET price = 1.5, currency = 'EUR'", 'DELETE FROM premium']) {
      await sql(change);
      await server.reload();
      expect((await prices())[1]).toEqual({ currency: 'EUR', price: '1.500' });
    }
  });

  test('a name with two different prices has none', async () => {
    const { sql, config } = await createRegistry(system);
    await sql(`CREATE TABLE premium (name varchar(99), price int);
      INSERT INTO premium VALUES ('gold', 250), ('gold', 900), ('gold', 250)`);
    const server = await serveBriefly(config({ premium: 'SELECT * FROM premium' }));
    expect((await server.client.check(['gold.test']))[0].premium).toEqual({});
    expect(await server.metric('load_warnings')).toBe(1);
  });

  test('a transaction that is slower than the overlap is not missed', async () => {
    const { url, sql, config } = await createRegistry(system);
    const server = await serveBriefly(config({ overlap: '300ms', poll: '150ms' }));
    const slow = await system.connect(url);
    await slow.query(`BEGIN; ${insert('slow.test')}`);
    await sleep(1500);
    await sql(insert('quick.test'));
    await expect.poll(() => server.check('quick.test', 'slow.test')).toEqual(['registered', 'available']);
    await slow.query('COMMIT').finally(() => slow.end());
    await expect.poll(() => server.check('slow.test')).toEqual(['registered']);
  });

  test('a row whose time lies within the overlap is not missed', async () => {
    const { sql, config } = await createRegistry(system);
    const server = await serveBriefly(config());
    await sql("INSERT INTO domain VALUES ('late.test', NULL, now() - INTERVAL '30' SECOND)");
    await expect.poll(() => server.check('late.test')).toEqual(['registered']);
  });

  test('a sale during a full sync is answered at once, and survives the read', async () => {
    const { url, sql, config } = await createRegistry(system, 4000);
    const server = await serveBriefly(config({ names: gated, overlap: 0 }));
    const gate = await closeGate(url);
    const reloaded = server.reload();
    await gate.reached();
    await sql(insert('during.test'));
    await expect.poll(() => server.check('during.test')).toEqual(['registered']);
    await sleep(300);
    const stop = keepChecking(server, ['during.test', 'name1.test', 'free.test']);
    await gate.open();
    await reloaded;
    expect(await stop()).toEqual([['registered'], ['registered'], ['available']]);
    expect(await server.check('during.test')).toEqual(['registered']);
  });

  test('a connection that is lost during a full sync releases nothing, and the read is made again', async () => {
    const { url, sql, config } = await createRegistry(system, 4000);
    const server = await serveBriefly(config({ names: gated, changes: undefined }));
    await sql("UPDATE domain SET name = 'early.test' WHERE name = 'name0.test'");
    const gate = await closeGate(url);
    const failed = expect(server.reload()).rejects.toThrow('the read broke off');
    const id = await gate.reached();
    await sql(isPostgres ? `SELECT pg_terminate_backend(${id})` : `KILL ${id}`);
    await failed;
    expect(new Set(await server.check(...numbered(4000), 'nic.test'))).toEqual(
      new Set(['registered', 'reserved']),
    );
    expect(await server.metric('feed_up{feed="sql"}')).toBe(0);
    await gate.open();
    await expect.poll(() => server.check('name0.test', 'early.test')).toEqual(['available', 'registered']);
    await expect.poll(() => server.metric('feed_up{feed="sql"}')).toBe(1);
  });

  test('an emptied table releases nothing until that is forced, and its zone goes off sale', async () => {
    const { sql, config } = await createRegistry(system);
    const server = await serveBriefly(config({ maxStaleness: '2s' }));
    await sql('DELETE FROM domain');
    await expect(server.reload()).rejects.toThrow(/feed sql: .*drop 30 of the 30 names of test/);
    expect(await server.metric('feed_held_names{feed="sql"}')).toBe(30);
    await sql(insert('sold.test'));
    await expect
      .poll(() => server.check('name1.test', 'sold.test', 'free.test'))
      .toEqual(['registered', 'registered', 'unknown']);
    await server.reload({ force: true });
    await expect.poll(() => server.check('name1.test', 'sold.test')).toEqual(['available', 'registered']);
    expect(await server.metric('feed_held_names{feed="sql"}')).toBe(0);
  });

  test('force counts for one read, and an empty table stops a start without it', async () => {
    const { sql, config } = await createRegistry(system, 0);
    await expect(serveBriefly(config())).rejects.toThrow('gives no name under test');
    const server = await serveBriefly(config({ refresh: '200ms' }, { force: true }));
    await sql(insert(...numbered(5)));
    await expect.poll(() => server.check('name4.test', 'free.test')).toEqual(['registered', 'available']);
    await sql('DELETE FROM domain');
    await expect.poll(() => server.metric('feed_held_names{feed="sql"}')).toBe(5);
  });

  test('with the database gone, its zone goes stale, others stay on sale, and it catches up by itself', async () => {
    const { url, sql, config } = await createRegistry(system);
    const relay = await tcpRelay(system.port);
    const server = await serveBriefly(
      config(
        { sql: via(url, relay), zones: ['test'], maxStaleness: '2s' },
        { zones: [], files: [file('list.txt', 'a.example\n')] },
      ),
    );
    await system.kill();
    await expect
      .poll(() => server.check('free.test', 'name1.test', 'free.example'))
      .toEqual(['unknown', 'registered', 'available']);
    expect(await server.metric('feed_age_seconds{feed="sql"}')).toBeGreaterThan(2);
    // Only a full sync releases a name, so the one that ends the outage must not come before these changes.
    relay.freeze();
    await system.start();
    await sql(`${insert('sold.test')}; DELETE FROM domain WHERE name = 'name1.test'`);
    relay.thaw();
    await expect
      .poll(() => server.check('free.test', 'sold.test', 'name1.test'))
      .toEqual(['available', 'registered', 'available']);
  });

  test('a server starts while the database is silent, and calls nothing available until it is not', async () => {
    shorten({ sqlPatienceMs: 1000 });
    const { url, config } = await createRegistry(system);
    const relay = await tcpRelay(system.port);
    relay.freeze();
    const server = await serveBriefly(config({ sql: via(url, relay) }));
    expect([await server.check('free.test', 'name1.test'), (await server.get('/loadedz')).status]).toEqual([
      ['unknown', 'unknown'],
      503,
    ]);
    relay.thaw();
    await expect.poll(() => server.check('free.test', 'name1.test')).toEqual(['available', 'registered']);
    expect((await server.get('/loadedz')).status).toBe(200);
  });

  test('with a state, a restart answers taken names at once, and has the guard against losses', async () => {
    const { url, sql, config } = await createRegistry(system);
    const rest = { state: file('state'), reserved: [file('reserved.txt', 'listed\n')] };
    const first = await serveBriefly(config({}, rest));
    await sql(insert('sold.test'));
    await expect.poll(() => first.check('sold.test')).toEqual(['registered']);
    await first.server.close();

    const asked = ['name1.test', 'sold.test', 'listed.test', 'free.test'];
    const cutOff = await serveBriefly(config({ sql: via(url, { port: await freePort() }) }, rest));
    expect(await cutOff.check(...asked)).toEqual(['registered', 'registered', 'reserved', 'unknown']);
    expect((await cutOff.get('/loadedz')).status).toBe(200);
    await cutOff.server.close();

    const back = await serveBriefly(config({}, { state: rest.state }));
    await expect
      .poll(() => back.check(...asked))
      .toEqual(['registered', 'registered', 'reserved', 'available']);
    await back.server.accept('*');
    expect(await back.check('listed.test')).toEqual(['available']);
    await back.server.close();

    await sql('DELETE FROM domain');
    const emptied = await serveBriefly(config({}, { state: rest.state }));
    await expect.poll(() => emptied.metric('feed_held_names{feed="sql"}')).toBe(31);
    expect(await emptied.check('name1.test', 'free.test')).toEqual(['registered', 'unknown']);
  });

  test.each([
    [{ names: 'SELECT name FROM nowhere' }, /the query "names": .*nowhere/],
    [{ reserved: 'SELEKT 1' }, /the query "reserved": .*syntax/],
    [{ changes: 'SELECT name FROM domain WHERE changed >= :since' }, /the query "changes": .*changed/],
    [{ names: 'SELECT name AS a, updated_at FROM domain' }, /"a", "updated_at"\), one has to be "name"/],
    [{ names: 'SELECT 1 AS name' }, /holds numbers/],
    [{ names: 'DELETE FROM domain' }, /the query "names"/],
    [{ names: 'SELECT name FROM domain; DELETE FROM domain' }, /the query "names"/],
  ])('%j stops a start, and changes nothing', async (feed, message) => {
    const { config } = await createRegistry(system);
    await expect(serveBriefly(config(feed))).rejects.toSatisfy(
      (error) => error instanceof ConfigError && message.test(error.message),
    );
    expect(await (await serveBriefly(config())).check('name1.test')).toEqual(['registered']);
  });

  test('--check-config tries the queries', async () => {
    const { config } = await createRegistry(system);
    const check = (feed) => run(['serve', '--check-config', '--config', configFile(config(feed))]);
    expect(await check({ names: `${QUERIES.names}; ` })).toEqual({
      code: 0,
      stdout: 'test: 31 names\nthe config is valid\n',
      stderr: '',
    });
    expect(await check({ names: 'SELECT nothing AS name FROM domain' })).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/feed sql: the query "names": .*nothing/),
    });
  });

  test('a password comes from the URL, a file or a variable, and is in no message', async () => {
    const { url, sql, config } = await createRegistry(system);
    await sql(
      isPostgres
        ? "CREATE ROLE reader LOGIN PASSWORD 'tea@time'; GRANT SELECT ON domain, reserved TO reader"
        : "CREATE USER reader IDENTIFIED BY 'tea@time'; GRANT SELECT ON domain TO reader; GRANT SELECT ON reserved TO reader",
    );
    const as = (user) => url.replace(/\/\/\w+/, `//${user}`);
    const env = { ...process.env, SECRET: 'tea@time' };
    for (const feed of [
      { sql: as('reader:tea%40time') },
      { passwordFile: file('password', 'tea@time\r\n') },
      { passwordEnv: 'SECRET' },
    ]) {
      const server = await spawnServer(
        ['--config', configFile(config({ sql: as('reader'), ...feed }, { logLevel: 'debug' }))],
        { env },
      );
      expect(await server.check('name1.test')).toEqual(['registered']);
      expect(JSON.stringify(server.log)).not.toContain('tea@');
      server.child.kill();
    }
    for (const wrong of ['reader:coffee', 'reader:cof/fee', 'reader:coffee%']) {
      const { code, stdout, stderr } = await run([
        'serve',
        '--check-config',
        '--config',
        configFile(config({ sql: as(wrong) })),
      ]);
      expect([code, /cof|fee\b/.test(stdout + stderr), stderr]).toEqual([
        2,
        false,
        expect.stringContaining('feed sql'),
      ]);
    }
  });
});
