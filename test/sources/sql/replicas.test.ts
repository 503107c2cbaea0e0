import { expect, onTestFinished, test, vi } from 'vitest';
import { startMariadb } from '../../support/mariadb.js';
import { startPostgres, via } from '../../support/postgres.js';
import { createRegistry, insert } from '../../support/registry-table.js';
import { tcpRelay } from '../../support/relay.js';
import { serveBriefly } from '../../support/server.js';

const postgres = await startPostgres({
  settings: { wal_receiver_timeout: '1s', wal_level: 'logical', wal_retrieve_retry_interval: '200ms' },
});
const mariadb = await startMariadb('--log-bin');

test.skipIf(!postgres)(
  'a PostgreSQL standby that falls behind makes its zone stale, and releases nothing',
  async () => {
    const { url, sql, config } = await createRegistry(postgres);
    const standby = await postgres.startStandby();
    const server = await serveBriefly(config({ sql: via(url, standby), maxStaleness: '3s' }));
    await expect.poll(() => server.check('free.test')).toEqual(['available']);
    await standby.ask('SELECT pg_wal_replay_pause()');
    await sql(insert('sold.test'));
    await expect.poll(() => server.check('sold.test', 'name1.test')).toEqual(['unknown', 'registered']);

    // The first connection, which polls, goes to the primary, and that of a full sync to the standby.
    const balancer = await tcpRelay(postgres.port, postgres.port, standby.port);
    const balanced = await serveBriefly(
      config({ sql: `${via(url, balancer)}?sslmode=disable`, reserved: undefined }),
    );
    await expect(balanced.reload()).rejects.toThrow('a replica that is behind');
    expect(await balanced.check('sold.test')).toEqual(['registered']);

    await standby.ask('SELECT pg_wal_replay_resume()');
    await expect.poll(() => server.check('sold.test', 'free.test')).toEqual(['registered', 'available']);
  },
);

test.skipIf(!mariadb)(
  'a MariaDB replica has to show its lag, and makes its zone stale when it stops or falls behind',
  async () => {
    const replica = await startMariadb();
    await replica.ask(
      `CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = ${mariadb.port}, MASTER_USER = 'root'; START SLAVE`,
    );
    const { url, sql, config } = await createRegistry(mariadb);
    await sql('CREATE USER reader; GRANT SELECT ON *.* TO reader');
    const onReplica = config({ sql: via(url, replica).replace('root', 'reader'), maxStaleness: '3s' });
    await expect.poll(() => serveBriefly(onReplica).catch(String)).toContain('grant SLAVE MONITOR');
    await replica.ask('GRANT SLAVE MONITOR ON *.* TO reader');
    const server = await serveBriefly(onReplica);
    await expect.poll(() => server.check('free.test')).toEqual(['available']);

    for (const [hold, name] of [
      ['STOP SLAVE', 'first.test'],
      ['STOP SLAVE; CHANGE MASTER TO MASTER_DELAY = 600; START SLAVE', 'second.test'],
    ]) {
      await replica.ask(hold);
      await sql(insert(name));
      await expect.poll(() => server.check(name, 'name1.test')).toEqual(['unknown', 'registered']);
      await replica.ask('STOP SLAVE; CHANGE MASTER TO MASTER_DELAY = 0; START SLAVE');
      await expect.poll(() => server.check(name, 'free.test')).toEqual(['registered', 'available']);
    }
  },
);

test.skipIf(!mariadb)("a limit on rows in the server's config cuts no read off", async () => {
  const { config } = await createRegistry(mariadb);
  await mariadb.ask('SET GLOBAL sql_select_limit = 5');
  const server = await serveBriefly(config()).finally(() =>
    mariadb.ask('SET GLOBAL sql_select_limit = DEFAULT'),
  );
  expect(await server.check('name29.test')).toEqual(['registered']);
});

test.skipIf(!postgres)(
  'a logical subscriber whose subscription has stopped makes its zone stale',
  async () => {
    const [origin, copy, unrelated] = [
      await createRegistry(postgres),
      await createRegistry(postgres, 0),
      await createRegistry(postgres),
    ];
    await origin.sql('CREATE PUBLICATION sales FOR TABLE domain');
    await origin.sql("SELECT pg_create_logical_replication_slot('sales', 'pgoutput')");
    await copy.sql(
      `CREATE SUBSCRIPTION sales CONNECTION '${origin.url}' PUBLICATION sales WITH (create_slot = false)`,
    );
    await expect
      .poll(async () => (await copy.sql("SELECT 1 FROM pg_subscription_rel WHERE srsubstate = 'r'")).rows)
      .toHaveLength(1);
    await copy.sql('CREATE ROLE subscriber LOGIN; GRANT SELECT ON domain, reserved TO subscriber');
    const server = await serveBriefly(
      copy.config({ sql: copy.url.replace('owner', 'subscriber'), maxStaleness: '4s' }),
    );
    const other = await serveBriefly(unrelated.config());
    await expect.poll(() => server.check('free.test')).toEqual(['available']);

    await copy.sql('ALTER SUBSCRIPTION sales DISABLE');
    await expect(vi.waitUntil(() => server.reload().then(() => false), 30_000)).rejects.toThrow(
      '"sales" is not running',
    );
    await origin.sql(insert('sold.test'));
    await expect.poll(() => server.check('sold.test', 'name1.test')).toEqual(['unknown', 'registered']);
    await other.reload();
    await copy.sql('ALTER SUBSCRIPTION sales ENABLE');
    await expect.poll(() => server.check('sold.test', 'free.test')).toEqual(['registered', 'available']);
  },
);

test.skipIf(!mariadb)(
  'a heartbeat shows that the primary of a MariaDB replica is itself a stalled replica',
  async () => {
    const [middle, last] = [await startMariadb('--log-bin', '--log-slave-updates'), await startMariadb()];
    const follow = async (replica, source) => {
      const [{ File, Position }] = await source.ask('SHOW MASTER STATUS');
      await replica.ask(`CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = ${source.port}, MASTER_USER = 'root',
      MASTER_LOG_FILE = '${File}', MASTER_LOG_POS = ${Position}; START SLAVE`);
    };
    await follow(last, middle);
    await follow(middle, mariadb);
    const { url, sql, config } = await createRegistry(mariadb);
    await sql('CREATE TABLE beat AS SELECT now(3) AS at');
    const beating = setInterval(() => sql('UPDATE beat SET at = now(3)').catch(() => undefined), 200);
    onTestFinished(() => clearInterval(beating));
    await vi.waitUntil(() => last.query(via(url, last), 'SELECT at FROM beat').catch(() => false), 30_000);
    const server = await serveBriefly(
      config({ sql: via(url, last), heartbeat: 'SELECT at FROM beat', maxStaleness: '4s' }),
    );
    await expect.poll(() => server.check('free.test')).toEqual(['available']);
    await middle.ask('STOP SLAVE');
    await sql(insert('sold.test'));
    await expect.poll(() => server.check('sold.test', 'name1.test')).toEqual(['unknown', 'registered']);
    await middle.ask('START SLAVE');
    await expect.poll(() => server.check('sold.test', 'free.test')).toEqual(['registered', 'available']);
  },
);
