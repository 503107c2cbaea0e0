import { expect, test } from 'vitest';
import { startMariadb } from '../../support/mariadb.js';
import { startPostgres, via } from '../../support/postgres.js';
import { createRegistry, insert } from '../../support/registry-table.js';
import { tcpRelay } from '../../support/relay.js';
import { serveBriefly } from '../../support/server.js';

const postgres = await startPostgres({ settings: { wal_receiver_timeout: '1s' } });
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

    // The first connection, which polls, goes to the primary, and that of a whole read to the standby.
    const balancer = await tcpRelay(postgres.port, postgres.port, standby.port);
    const balanced = await serveBriefly(config({ sql: `${via(url, balancer)}?sslmode=disable` }));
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
