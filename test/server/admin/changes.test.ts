import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../../src/core/limits.js';
import { parseConfig } from '../../../src/server/config/schema.js';
import { Server } from '../../../src/server/server.js';
import { holdLock, registries, remove, set } from '../../support/changes.js';
import { file, numbered } from '../../support/files.js';
import { ANY_PORTS, client, later, run, serve, spawnServer } from '../../support/server.js';
import { shorten } from '../../support/times.js';
import { startPostgres } from '../../support/postgres.js';

const TOKEN = 'open-sesame';
shorten({ firstBackOffMs: 100, finishChangesMs: 300 });

const { postgres, kinds } = await registries(startPostgres);
const [[, sqlite]] = kinds;

async function send({ admin }, body, { token = TOKEN, method = 'POST' } = {}) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(`http://${admin}/v1/changes`, { method, headers, body, duplex: 'half' });
  const content = response.status === 404 ? await response.text() : await response.json();
  return { status: response.status, body: content, headers: Object.fromEntries(response.headers) };
}
const post = (server, changes, options?) => send(server, JSON.stringify({ changes }), options);
const UNAVAILABLE = { status: 503, headers: { 'retry-after': '1' } };

describe.each(kinds)('on %s', (_, registry) => {
  const open = async (options = {}) => serve({ db: await registry(), writeToken: TOKEN, ...options });

  test('after a 200 every listener has the change', async () => {
    const server = await open({ workers: 2 });
    const beep = client({ server: `iris.beep:dchk1//${server.beep}` });
    const ask = async (name) => [
      ...(await server.check(name)),
      (await beep.check([name]))[0].availability,
      (await (await fetch(`http://${server.http}/v1/check?name=${name}`)).json()).results[0].availability,
    ];
    for (const name of numbered(10)) {
      expect(await ask(name)).toEqual(Array(3).fill('available'));
      expect(await post(server, [set(name)])).toMatchObject({
        status: 200,
        body: { results: [{ name, changed: true }] },
      });
      expect(await ask(name)).toEqual(Array(3).fill('registered'));
      await post(server, [remove(name)]);
      expect(await ask(name)).toEqual(Array(3).fill('available'));
    }
    expect(await server.metric('changes_total{result="applied"}')).toBe(20);
  });

  test('a change that got a 200 outlives a kill', async () => {
    const db = await registry();
    const server = await spawnServer(['--db', db], { env: { ...process.env, DCHKD_WRITE_TOKEN: TOKEN } });
    expect((await post(server, [set('sold.test')])).status).toBe(200);
    server.child.kill('SIGKILL');
    await once(server.child, 'close');
    expect(JSON.stringify(server.log)).not.toContain(TOKEN);
    expect(await (await serve({ db })).check('sold.test')).toEqual(['registered']);
  });

  test('10,000 changes go in whole, or not at all', async () => {
    const server = await open();
    const changes = numbered(10_000).map((name) => set(name));
    const ends = () => server.check('name0.test', 'name9998.test');
    expect(await post(server, changes.with(9999, set('a.com')))).toMatchObject({
      status: 400,
      body: {
        index: 9999,
        field: 'name',
        error: expect.stringContaining('changes[9999].name: a.com is not'),
      },
    });
    expect((await post(server, [...changes, set('more.test')])).status).toBe(413);
    expect(await ends()).toEqual(['available', 'available']);
    expect(await server.metric('changes_total{result="refused"}')).toBe(20_001);
    expect((await post(server, changes)).body.results).toHaveLength(10_000);
    expect(await ends()).toEqual(['registered', 'registered']);
  });

  test('a stop refuses what cannot be committed', async () => {
    const server = await open();
    const release = await holdLock(server.server.config.db);
    const waiting = post(server, [set('a.test')]);
    await expect.poll(() => server.server.services.changes.open.size).toBe(1);
    const closed = server.server.close();
    expect(await post(server, [set('b.test')])).toMatchObject(UNAVAILABLE);
    expect(await waiting).toMatchObject(UNAVAILABLE);
    await release();
    await closed;
  });
});

test('the route is off without a token, and a reload turns it on, changes the token and turns it off', async () => {
  const server = await serve({ db: await sqlite() });
  const status = async (token) => (await post(server, [set('a.test')], { token })).status;
  expect(await status(TOKEN)).toBe(404);
  await server.reload({ writeToken: TOKEN });
  expect(await status(TOKEN)).toBe(200);
  await server.reload({ writeToken: 'other\n' });
  expect([await status(TOKEN), await status('other')]).toEqual([401, 200]);
  await server.reload();
  expect(await status('other')).toBe(404);
});

describe('a bad request', async () => {
  const server = await serve({ db: await sqlite(), writeToken: TOKEN });

  test.each(['', 'open', `${TOKEN}x`, TOKEN.toUpperCase()])('with the token "%s" gets 401', async (token) => {
    expect(await post(server, [set('a.test')], { token })).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': expect.stringMatching(/^Bearer /) },
    });
    expect(await server.check('a.test')).toEqual(['available']);
  });

  test('gets its 401 before it has sent the body', async () => {
    const asking = request(`http://${server.admin}/v1/changes`, {
      method: 'POST',
      headers: { 'content-length': 1000 },
    });
    asking.flushHeaders();
    expect((await once(asking, 'response'))[0].statusCode).toBe(401);
    asking.destroy();
  });

  test('with another method gets 405, and the public port has no such route', async () => {
    expect(await send(server, undefined, { method: 'GET' })).toMatchObject({
      status: 405,
      headers: { allow: 'POST' },
    });
    expect((await post({ admin: server.http }, [set('a.test')])).status).toBe(400);
  });

  test('that is too large gets 413, with or without a length', async () => {
    const body = ' '.repeat(LIMITS.changesBodyOctets + 1);
    expect((await send(server, body)).status).toBe(413);
    expect((await send(server, new Blob([body]).stream())).status).toBe(413);
  });

  test.each(['', '{', 'null', '[]', '{"changes":{}}', '{"changes":[],"dryRun":true}', Buffer.from([0xff])])(
    'with the body %j gets 400',
    async (body) => expect((await send(server, body)).status).toBe(400),
  );

  test.each([
    [null, undefined],
    [[], undefined],
    [{ name: 'b.test' }, 'op'],
    [{ op: 'constructor', name: 'b.test' }, 'op'],
    [{ op: 'set' }, 'name'],
    [set('a b.test'), 'name'],
    [set('a\0.test'), 'name'],
    [set('label'), 'name'],
    [set('www.taken.test'), 'name'],
    [remove('a.com'), 'name'],
    [{ op: 'reserve', name: 'a.com' }, 'name'],
    [set('b.test', { status: 'ok' }), 'status'],
    [set('b.test', { '\x1b[2J': 1 }), '\x1b[2J'],
    [remove('b.test', { statuses: [] }), 'statuses'],
    ...['ok', null, ['sold'], [''], [1]].map((statuses) => [set('b.test', { statuses }), 'statuses']),
    ...['2030-02-30', '01/02/2030', '2030-01-01T25:00:00Z', '9999-12-31T23:00-02:00', 1893456000].map(
      (expires) => [set('b.test', { expires }), 'expires'],
    ),
    [set('b.test', { created: '' }), 'created'],
  ])('with the change %j names it, and changes nothing', async (change, field) => {
    const { status, body } = await post(server, [set('a.test'), change]);
    expect([status, body.index, body.field]).toEqual([400, 1, field]);
    expect(body.error).toMatch(/^changes\[1\][ -~]+$/);
    expect(await server.check('a.test')).toEqual(['available']);
  });
});

test('a server that is loading says 503', async () => {
  const db = await sqlite();
  const release = await holdLock(db);
  const options = { db, files: [file('more.txt', 'more.test\n')], writeToken: TOKEN, logLevel: 'silent' };
  const server = new Server(parseConfig({ ...ANY_PORTS, ...options }));
  later(() => server.close());
  const started = server.start();
  await expect.poll(() => server.addresses.admin).toBeDefined();
  expect(await post(server.addresses, [set('a.test')])).toMatchObject(UNAVAILABLE);
  await release();
  await started;
  const asker = client({ server: server.addresses.lwz });
  expect(await asker.check(['a.test'])).toMatchObject([{ availability: 'unknown' }]);
  expect((await post(server.addresses, [set('a.test')])).status).toBe(200);
  expect(await asker.check(['b.test'])).toMatchObject([{ availability: 'available' }]);
});

test.skipIf(!postgres)('a database that is down gives 503, until it is back', async () => {
  const server = await serve({ db: await kinds[1][1](), writeToken: TOKEN });
  await post(server, [set('a.test')]);
  await postgres.kill();
  expect(await post(server, [set('b.test')])).toMatchObject(UNAVAILABLE);
  expect(await server.metric('changes_total{result="failed"}')).toBe(1);
  await postgres.start();
  await expect.poll(async () => (await post(server, [set('b.test')])).status).toBe(200);
  expect(await server.check('a.test', 'b.test')).toEqual(['registered', 'registered']);
});

test.skipIf(!postgres)('a node with a read-only role serves, and refuses changes', async () => {
  const db = await kinds[1][1]();
  await postgres.query(db, 'CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader');
  const server = await serve({ db: db.replace('owner@', 'reader@'), writeToken: TOKEN });
  expect(await post(server, [set('a.test')])).toMatchObject(UNAVAILABLE);
  expect(await server.check('taken.test', 'a.test', 'a.example')).toEqual([
    'registered',
    'unknown',
    'available',
  ]);
});

test.each([
  ['db: a.db\nzones: [test]\nwrite-token: sesame', 0],
  ['files: [a.txt]\nwrite-token: sesame', 2],
  ...['open sesame', '*sesame', '|sesame', '[sesame]', '"sesame'].map((value) => [
    `db: a.db\nwrite-token: ${value}`,
    2,
  ]),
])('--check-config does not show the token of %j', async (text, expected) => {
  const { code, stdout, stderr } = await run(['serve', '--config', file('c.yaml', text), '--check-config']);
  expect(code).toBe(expected);
  expect(stdout + stderr).not.toContain('sesame');
});
