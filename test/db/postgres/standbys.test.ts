import { setTimeout } from 'node:timers/promises';
import { describe, test } from 'vitest';
import { open, startPostgres, valueOf, via } from '../../support/postgres.js';
import { tcpRelay } from '../../support/relay.js';
import { findTool } from '../../support/tools.js';
import { shorten } from '../../support/times.js';

/** An idle primary is heard from after half of this. The link is given up, and made again, after all of it. */
const TALKATIVE = { wal_receiver_timeout: '2s' };

async function cluster(settings = {}) {
  const primary = await startPostgres({ settings: { autovacuum: 'off' } });
  const db = await primary.createDatabase();
  await primary.query(
    db,
    'CREATE TABLE sales (n int); CREATE ROLE plain LOGIN; CREATE ROLE watcher LOGIN IN ROLE pg_read_all_stats',
  );
  const copiedAt = Date.now();
  const standby = await primary.startStandby(settings);
  const sell = () => primary.query(db, 'INSERT INTO sales VALUES (1)');
  return {
    primary,
    standby,
    db,
    sell,
    copiedAt,
    as: (role) => open(via(db, standby).replace('owner', role)),
  };
}

const portOf = (database) => valueOf(database, 'SELECT inet_server_port()');
/** What a node does in each poll. */
const poll = (database) =>
  database
    .lagMs()
    .then(() => portOf(database))
    .catch(String);
/** The time up to which the reads are said to be complete. */
const asOf = async (database) => Date.now() - (await database.lagMs());

shorten({ hostSearchMs: 200, listenCheckMs: 100 });

// Not among the concurrent tests, whose standbys must not count as old so soon.
test.skipIf(!findTool('initdb'))(
  'a node leaves a standby that has grown old for another host',
  async ({ expect }) => {
    shorten({ standbyStaleMs: 1500 });
    const { primary, standby, db, sell } = await cluster();
    const node = await open(`${via(db, primary, standby)}?target_session_attrs=prefer-standby`);
    const pollAfterSale = () => sell().then(() => poll(node));
    expect(await portOf(node)).toBe(standby.port);
    standby.cutOff();
    await expect.poll(pollAfterSale, { interval: 100 }).toBe(primary.port);
    standby.reconnect();
    await expect.poll(pollAfterSale, { interval: 100 }).toBe(standby.port);
  },
);

describe.skipIf(!findTool('initdb')).concurrent('standbys', () => {
  test('one of an idle primary stays fresh, and one that is cut off grows old', async ({ expect }) => {
    const { standby, db, as, sell, copiedAt } = await cluster(TALKATIVE);
    const [watcher, plain] = [await as('watcher'), await as('plain')];
    expect(await (await open(db)).lagMs()).toBe(0);
    // It has replayed no commit yet, so it is as old as the checkpoint of its copy, whose time is in whole seconds.
    expect(await asOf(plain)).toBeGreaterThan(copiedAt - 1050);

    const beforeSale = Date.now();
    await sell();
    const afterSale = Date.now();
    await expect.poll(() => asOf(watcher)).toBeGreaterThan(afterSale + 3000);
    await expect.poll(() => asOf(plain)).toBeGreaterThan(beforeSale - 50);
    expect(await asOf(plain)).toBeLessThanOrEqual(afterSale);

    standby.cutOff();
    const cut = Date.now();
    while (Date.now() < cut + 5000) {
      for (const node of [watcher, plain]) expect(await asOf(node)).toBeLessThanOrEqual(cut);
      await setTimeout(100);
    }
    standby.reconnect();
    await expect.poll(() => asOf(watcher)).toBeGreaterThan(cut + 5000);
  });

  test.for(['paused', 'delayed'])('one whose replay is %s grows old', async (how, { expect }) => {
    const { standby, as, sell } = await cluster({
      ...TALKATIVE,
      ...(how === 'delayed' && { recovery_min_apply_delay: '1h' }),
    });
    const nodes = [await as('watcher'), await as('plain')];
    if (how === 'paused') {
      await standby.ask('SELECT pg_wal_replay_pause()');
      await expect.poll(() => standby.ask('SELECT pg_get_wal_replay_pause_state()')).toBe('paused');
    }
    await sell();
    const sold = Date.now();
    while (Date.now() < sold + 3000) {
      for (const node of nodes) expect(await asOf(node)).toBeLessThanOrEqual(sold);
      await setTimeout(100);
    }
  });

  test('target_session_attrs picks the server, and a failover is followed', async ({ expect }) => {
    const { primary, standby, db } = await cluster();
    const pick = (attrs, hosts, mode?) => open(`${via(db, ...hosts)}?target_session_attrs=${attrs}`, mode);
    const nodes = {};
    for (const [attrs, first, second] of [
      ['read-write', standby, primary],
      ['primary', standby, primary],
      ['read-only', primary, standby],
      ['standby', primary, standby],
      ['prefer-standby', primary, standby],
    ]) {
      nodes[attrs] = await pick(attrs, [first, second]);
      expect(await poll(nodes[attrs]), attrs).toBe(second.port);
    }
    expect(await poll(await pick('any', [standby, primary]))).toBe(standby.port);
    expect(await poll(await pick('prefer-standby', [primary]))).toBe(primary.port);
    await expect(portOf(await open(via(db, standby), 'write'))).rejects.toThrow(/is a standby.*primary/);
    const writer = await pick('any', [standby, primary], 'write');
    const write = () => writer.transaction('write', portOf);
    expect(await write()).toBe(primary.port);

    await primary.kill();
    await standby.promote();
    expect(await write()).toBe(standby.port);
    for (const attrs of ['read-write', 'primary', 'prefer-standby'])
      await expect.poll(() => poll(nodes[attrs])).toBe(standby.port);
    expect(await nodes['prefer-standby'].lagMs()).toBe(0);
    expect(await poll(nodes['standby'])).toMatch('is not a standby');

    await primary.start();
    await standby.ask('ALTER SYSTEM SET default_transaction_read_only = on');
    await standby.ask('SELECT pg_reload_conf()');
    await expect.poll(write).toBe(primary.port);
    await expect.poll(() => poll(nodes['read-write'])).toBe(primary.port);
  });

  test('no read comes from a standby other than the one whose lag was measured', async ({ expect }) => {
    const { primary, standby, db } = await cluster();
    const node = await open(via(db, primary, standby));
    expect(await node.lagMs()).toBe(0);
    await primary.kill();
    for (let round = 0; round < 3; round++) await expect(portOf(node)).rejects.toThrow();
    expect(await poll(node)).toBe(standby.port);
  });

  test('connections through a balancer all lead to one standby', async ({ expect }) => {
    const { primary, standby, db } = await cluster();
    const balancer = await tcpRelay(standby.port, (await primary.startStandby()).port);
    const node = await open(`${via(db, balancer)}?sslmode=disable`);
    const first = await poll(node);
    const slowly = () => valueOf(node, 'SELECT inet_server_port(), pg_sleep(0.05)');
    expect(new Set(await Promise.all(Array.from({ length: 10 }, slowly)))).toEqual(new Set([first]));
  });

  test('LISTEN waits for promotion', async ({ expect }) => {
    const { standby, db } = await cluster();
    const relay = await tcpRelay(standby.port);
    let woken = 0;
    (await open(via(db, relay))).listen(() => woken++);
    await setTimeout(500);
    expect(relay.sent.includes('LISTEN')).toBe(false);
    await standby.promote();
    await expect.poll(() => woken).toBe(1);
    await (await open(via(db, standby), 'write')).transaction('write', portOf);
    await expect.poll(() => woken).toBe(2);
  });
});
