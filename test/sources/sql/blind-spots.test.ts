// Cases in which every query succeeds, and a taken name would be called available.

import { describe, expect, onTestFinished, test } from 'vitest';
import { ConfigError } from '../../../src/index.js';
import { file } from '../../support/files.js';
import { startMariadb } from '../../support/mariadb.js';
import { startPostgres } from '../../support/postgres.js';
import { createRegistry, insert, QUERIES } from '../../support/registry-table.js';
import { run, serveBriefly, spawnServer } from '../../support/server.js';
import { shorten } from '../../support/times.js';

const postgres = await startPostgres({ settings: { max_prepared_transactions: 2 } });
const mariadb = await startMariadb();
const systems = Object.entries({ PostgreSQL: postgres, MariaDB: mariadb }).filter(([, found]) => found);
const configFile = (config) => file('config.json', JSON.stringify(config));
const warningsOf = ({ log }) => log.filter(({ level }) => level === 'warn').map(({ msg }) => msg);
const refusal = (pattern) => (error) => error instanceof ConfigError && pattern.test(error.message);

describe.each(systems)('%s', (kind, system) => {
  const isPostgres = kind === 'PostgreSQL';
  async function connect(url) {
    const connection = await system.connect(url);
    onTestFinished(() => connection.end().catch(() => undefined));
    return connection;
  }

  test.each(
    isPostgres
      ? [
          ["convert_to(name, 'UTF8')", /"name" holds the type bytea/],
          ['md5(name)::uuid', /"name" holds the type uuid/],
          ['md5(name)::uuid::text', /all of the type uuid/],
          ['ARRAY[name]', /holds the type character varying\[\]/],
        ]
      : [
          ['(SELECT id FROM ids)', /"name" holds the type binary/],
          ['CAST(UUID() AS UUID)', /the type uuid/],
          ['updated_at', /holds the type datetime/],
        ],
  )('%s is refused as a name, by its type', async (column, message) => {
    const { sql, config } = await createRegistry(system);
    if (!isPostgres) await sql('CREATE TABLE ids (id binary(16)); INSERT INTO ids VALUES (UNHEX(MD5(1)))');
    const names = column.includes('ids')
      ? 'SELECT id AS name FROM ids'
      : `SELECT ${column} AS name FROM domain`;
    await expect(serveBriefly(config({ names }))).rejects.toSatisfy(refusal(message));
  });

  test('a transaction that was open before the start is not missed', async () => {
    const { url, config } = await createRegistry(system);
    const slow = await connect(url);
    await slow.query("BEGIN; INSERT INTO domain VALUES ('slow.test', NULL, now() - INTERVAL '1' HOUR)");
    const server = await serveBriefly(config({ poll: '200ms' }));
    expect(await server.check('slow.test')).toEqual(['available']);
    await slow.query('COMMIT');
    await expect.poll(() => server.check('slow.test')).toEqual(['registered']);
  });

  test('nor is a prepared one, long after it has left its session', async () => {
    const { url, sql, config } = await createRegistry(system);
    const server = await serveBriefly(config({ overlap: 0, poll: '150ms' }));
    const [slow, id] = [await connect(url), `'${url.split('/').at(-1)}'`];
    const sell = async (name) => {
      await sql(insert(name));
      await expect.poll(() => server.check(name)).toEqual(['registered']);
    };
    await slow.query(`${isPostgres ? 'BEGIN' : `XA START ${id}`}; ${insert('slow.test')}`);
    for (const name of ['a.test', 'b.test']) await sell(name);
    await slow.query(isPostgres ? `PREPARE TRANSACTION ${id}` : `XA END ${id}; XA PREPARE ${id}`);
    await slow.end();
    for (const name of ['c.test', 'd.test', 'e.test']) await sell(name);
    await sql(isPostgres ? `COMMIT PREPARED ${id}` : `XA COMMIT ${id}`);
    await expect.poll(() => server.check('slow.test')).toEqual(['registered']);
  });

  test('a full sync audits the polls, and the zone ages until an audit passes', async () => {
    const { sql, config } = await createRegistry(system);
    const server = await spawnServer(['--config', configFile(config())]);
    const audits = (result) => server.metric(`feed_audits_total{result="${result}"}`);
    const age = () => server.metric('zone_age_seconds{zone="test"}');
    await sql(`${insert('seen.test')}; INSERT INTO domain VALUES ('unseen.test', NULL, '2020-01-01')`);
    server.child.kill('SIGHUP');
    await expect
      .poll(() => warningsOf(server))
      .toEqual([expect.stringMatching(/missed 1 sale, such as unseen.test/)]);
    expect([await audits('failed'), await server.check('unseen.test')]).toEqual([1, ['registered']]);
    await expect.poll(age).toBeGreaterThan(3.5);

    await sql(insert('next.test'));
    server.child.kill('SIGHUP');
    await expect.poll(() => server.log.filter(({ msg }) => msg === 'reloaded')).toHaveLength(2);
    expect([await audits('passed'), await audits('failed'), await server.metric('load_warnings')]).toEqual([
      1, 1, 0,
    ]);
  });

  test('--check-config names a column whose type cannot be compared with :since, and a start warns of it', async () => {
    const { sql, config } = await createRegistry(system);
    await sql('ALTER TABLE domain ADD sold_on date; ALTER TABLE domain ADD sold_at bigint');
    const changing = (condition) =>
      configFile(config({ changes: `SELECT name FROM domain d WHERE ${condition}` }));
    const check = (condition) => run(['serve', '--check-config', '--config', changing(condition)]);
    expect(await check('d.sold_on >= :since')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/"sold_on" has the type date/),
    });
    expect(await check(':since < d.sold_at')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/"sold_at" has the type bigint/),
    });
    expect((await check('sold_on >= DATE(:since)')).code).toBe(0);
    const server = await spawnServer(['--config', changing('sold_on >= :since')]);
    expect(warningsOf(server)).toEqual([expect.stringMatching(/type date.*counts from the last full sync/)]);
  });

  test.each([[QUERIES.changes], [undefined]])(
    'a new reservation needs no full sync, with changes: %s',
    async (changes) => {
      const { sql, config } = await createRegistry(system);
      const server = await serveBriefly(config({ changes }));
      await sql("INSERT INTO reserved VALUES ('new')");
      await expect.poll(() => server.check('new.test', 'nic.test')).toEqual(['reserved', 'reserved']);
      expect(await server.metric('feed_updates_total{result="whole"}')).toBe(1);
    },
  );

  test.runIf(isPostgres)('a name that is reserved during a full sync stays reserved after it', async () => {
    const { url, sql, config } = await createRegistry(system);
    const behind = (lock, query) =>
      `SELECT rows.* FROM (${query}) rows, pg_advisory_xact_lock_shared(${lock})`;
    const server = await serveBriefly(
      config({ names: behind(1, QUERIES.names), reserved: behind(2, QUERIES.reserved) }),
    );
    const gate = await connect(url);
    const waiting = async () => (await gate.query('SELECT 1 FROM pg_locks WHERE NOT granted')).rows.length;
    await gate.query('SELECT pg_advisory_lock(1)');
    const reloaded = server.reload();
    await expect.poll(waiting).toBe(1);
    await sql("INSERT INTO reserved VALUES ('brand')");
    await expect.poll(() => server.check('brand.test')).toEqual(['reserved']);

    // No later poll may bring the name back.
    await gate.query('SELECT pg_advisory_lock(2)');
    await gate.query('SELECT pg_advisory_unlock(1)');
    await reloaded;
    expect(await server.check('brand.test')).toEqual(['reserved']);
    await gate.query('SELECT pg_advisory_unlock(2)');
  });

  test('reserved names are reviewed for a loss', async () => {
    const { sql, config } = await createRegistry(system);
    await sql("INSERT INTO reserved VALUES ('www'), ('whois')");
    const server = await serveBriefly(config());
    await sql('TRUNCATE reserved');
    await expect(server.reload()).rejects.toThrow('drop 3 of the 3 reserved names');
    expect(await server.check('nic.test')).toEqual(['reserved']);
  });

  test('a premium query that fails keeps the prices, and holds up no name', async () => {
    const { sql, config } = await createRegistry(system);
    await sql("CREATE TABLE premium (name varchar(99), price int); INSERT INTO premium VALUES ('gold', 250)");
    const server = await serveBriefly(config({ premium: 'SELECT * FROM premium', changes: undefined }));
    await sql(`DROP TABLE premium; ${insert('sold.test')}; DELETE FROM domain WHERE name = 'name1.test'`);
    await server.reload();
    expect(await server.client.check(['sold.test', 'name1.test', 'gold.test'])).toMatchObject([
      { availability: 'registered' },
      { availability: 'available' },
      { premium: { price: '250' } },
    ]);
    expect(await server.metric('load_warnings')).toBe(1);
  });

  test('a poll that waits on a locked table is a failure', async () => {
    shorten({ sqlPatienceMs: 1000 });
    const { url, config } = await createRegistry(system);
    const server = await serveBriefly(config());
    const holder = await connect(url);
    await holder.query(isPostgres ? 'BEGIN; LOCK TABLE domain' : 'LOCK TABLES domain WRITE');
    await expect.poll(() => server.metric('feed_up{feed="sql"}')).toBe(0);
    await holder.end();
    await expect.poll(() => server.metric('feed_up{feed="sql"}')).toBe(1);
  });

  test.each([
    ['a time', 'SELECT at FROM beat'],
    ['seconds', `SELECT ${isPostgres ? 'extract(epoch FROM at)' : 'UNIX_TIMESTAMP(at)'} FROM beat; `],
  ])('a heartbeat that gives %s makes the zone as old as itself', async (_, heartbeat) => {
    const { sql, config } = await createRegistry(system);
    await sql("CREATE TABLE beat AS SELECT now() - INTERVAL '1' HOUR AS at");
    const server = await serveBriefly(config({ heartbeat }));
    expect(await server.check('free.test', 'name1.test')).toEqual(['unknown', 'registered']);
    await sql('UPDATE beat SET at = now()');
    await expect.poll(() => server.check('free.test')).toEqual(['available']);
    for (const change of ["UPDATE beat SET at = now() + INTERVAL '1' HOUR", 'DELETE FROM beat']) {
      await sql(change);
      await expect(server.reload()).rejects.toThrow(
        /the query "heartbeat": (its time lies in the future|it has to give one row)/,
      );
    }
  });

  test('the free names of a zone that the query "closed" gives are reserved, also after a restart', async () => {
    const { sql, config } = await createRegistry(system);
    await sql(
      `CREATE TABLE shut (name varchar(99)); INSERT INTO shut VALUES ('.TEST'); ${insert('a.example')}`,
    );
    const options = config(
      { closed: 'SELECT name FROM shut' },
      { zones: ['test', 'example'], state: file('state') },
    );
    const codes = async ({ client }) =>
      (await client.check(['free.test', 'name1.test', 'free.example'])).map(
        ({ availability, code }) => code ?? availability,
      );
    const first = await serveBriefly(options);
    expect(await codes(first)).toEqual(['zone-closed', 'registered', 'available']);
    await first.server.close();
    const server = await serveBriefly(options);
    expect((await codes(server))[0]).toBe('zone-closed');
    await sql("UPDATE shut SET name = 'example'");
    await expect.poll(() => codes(server)).toEqual(['available', 'registered', 'zone-closed']);
  });

  test('a comment that has swallowed the rest of a folded query is refused, or warned of', async () => {
    const { config } = await createRegistry(system);
    const mark = isPostgres ? '--' : '#';
    const union = `SELECT name FROM domain ${mark} sold UNION ALL SELECT label FROM reserved`;
    await expect(serveBriefly(config({ names: union }))).rejects.toSatisfy(
      refusal(/names.*runs on over a UNION/),
    );
    const warned = await serveBriefly(
      config({ names: `SELECT name FROM domain ${mark} live WHERE status IS NULL` }),
    );
    const lines = `SELECT name FROM domain ${mark} all of them\n${mark} UNION SELECT 'off'\nUNION SELECT 'a--b.test' ${mark} odd`;
    const fine = await serveBriefly(config({ names: lines }));
    expect([await warned.metric('load_warnings'), await fine.metric('load_warnings')]).toEqual([1, 0]);
  });
});

describe.skipIf(!postgres)('PostgreSQL', () => {
  test('row-level security is an error, at the start and later', async () => {
    const { url, sql, config } = await createRegistry(postgres);
    await sql('CREATE ROLE limited LOGIN; GRANT SELECT ON domain, reserved TO limited');
    const options = config({ sql: url.replace('owner', 'limited') });
    const server = await serveBriefly(options);
    await sql(
      "ALTER TABLE domain ENABLE ROW LEVEL SECURITY; CREATE POLICY most ON domain USING (name <> 'name1.test')",
    );
    await expect(server.reload()).rejects.toThrow(/row-level security.*BYPASSRLS/);
    expect(await server.check('name1.test')).toEqual(['registered']);
    await expect(serveBriefly(options)).rejects.toSatisfy(refusal(/row-level security/));
  });

  test.each([
    ['emptied and filled', "TRUNCATE domain; INSERT INTO domain (name) VALUES ('only.test')"],
    [
      'swapped for another',
      'CREATE TABLE fresh AS TABLE domain; DROP TABLE domain; ALTER TABLE fresh RENAME TO domain',
    ],
  ])('a table that is %s after the snapshot is not taken for an empty one', async (_, change) => {
    const { url, sql, config } = await createRegistry(postgres, 0);
    await sql(insert('only.test'));
    // It waits in the first query of a full sync, and nowhere else.
    const closed = 'SELECT NULL::text AS name WHERE pg_advisory_xact_lock_shared(1)::text IS NULL';
    const server = await serveBriefly(config({ closed, changes: undefined }));
    const holder = await postgres.connect(url);
    await holder.query('SELECT pg_advisory_lock(1)');
    const failed = expect(server.reload()).rejects.toThrow('the table domain was emptied or replaced');
    const waiting =
      "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()";
    await expect.poll(async () => (await sql(waiting)).rows.length).toBe(2);
    await sql(change);
    await holder.end();
    await failed;
    expect(await server.check('only.test', 'nic.test')).toEqual(['registered', 'reserved']);
    await expect.poll(() => server.metric('feed_up{feed="sql"}')).toBe(1);
  });

  test('a row in a code page, in a database that checks no encoding, stops the read', async () => {
    await postgres.ask("CREATE DATABASE unchecked ENCODING 'SQL_ASCII' TEMPLATE template0");
    const { sql, config } = await createRegistry({
      ...postgres,
      createDatabase: () => `postgres://owner@127.0.0.1:${postgres.port}/unchecked`,
    });
    await sql(
      "INSERT INTO domain VALUES (E'b\\374cher.test', NULL, now()), ('müsli.test', 'clientHold', now())",
    );
    await expect(spawnServer(['--config', configFile(config())])).rejects.toThrow(
      /invalid byte sequence.*0xfc; correct the rows that are not UTF-8/,
    );
    await sql("UPDATE domain SET name = 'bücher.test' WHERE name = E'b\\374cher.test'");
    const server = await spawnServer(['--config', configFile(config())]);
    expect(await server.check('bücher.test', 'müsli.test')).toEqual(['registered', 'registered']);
  });
});

test.skipIf(!mariadb)(
  'on MariaDB, a slow transaction is found while others keep innodb_trx out of date',
  async () => {
    const { url, sql, config } = await createRegistry(mariadb);
    const [monitor, slow] = [await mariadb.connect(url), await mariadb.connect(url)];
    const timer = setInterval(
      () => monitor.query('SELECT 1 FROM information_schema.innodb_trx').catch(() => undefined),
      10,
    );
    onTestFinished(() => (clearInterval(timer), Promise.all([monitor.end(), slow.end()])));
    const server = await serveBriefly(config({ overlap: 0 }));
    await slow.query(`BEGIN; ${insert('slow.test')}`);
    for (const name of ['a.test', 'b.test', 'c.test']) {
      await sql(insert(name));
      await expect.poll(() => server.check(name)).toEqual(['registered']);
    }
    await slow.query('COMMIT');
    await expect.poll(() => server.check('slow.test')).toEqual(['registered']);
  },
);
