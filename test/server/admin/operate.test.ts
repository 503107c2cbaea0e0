import { utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { file, numbered, rewrite, sample } from '../../support/files.js';
import { askHttp, eppRegistry } from '../../support/registries.js';
import { run, serve, spawnServer } from '../../support/server.js';
import { STOREFRONT } from '../../support/storefront.js';

const writeToken = '0123456789abcdef'.repeat(4);
const env = { ...process.env, DCHKD_WRITE_TOKEN: writeToken };
const ask = (server, ...args) => run([...args, '--admin', server.admin], { env });
const askJson = async (server, ...args) => JSON.parse((await ask(server, ...args, '--json')).stdout);
const list = (name, names) => file(name, `${names.join('\n')}\n`);
const statusOf = async (server) =>
  (
    await fetch(`http://${server.admin}/v1/status`, { headers: { authorization: `Bearer ${writeToken}` } })
  ).json();

test('status has the zones in trouble first, and each upstream', async () => {
  const [old, registry] = [list('old.txt', ['a.zz']), await eppRegistry({ password: 'another one' })];
  utimesSync(old, 1e9, 1e9);
  const server = await serve({
    files: [list('new.txt', ['a.aa', 'b.aa']), old],
    maxStaleness: '1h',
    upstreams: [registry.entry],
  });
  const { zones, upstreams } = await askJson(server, 'status');
  expect(zones).toMatchObject([
    { name: 'test', onSale: false, upstream: 'registry' },
    {
      name: 'zz',
      onSale: false,
      names: 1,
      problem: expect.stringMatching(/old.txt is .* days old, more than max-staleness/),
      sources: [{ source: old }],
    },
    { name: 'aa', onSale: true, names: 2, digest: expect.stringMatching(/^[\da-f]{16}$/) },
  ]);
  expect(upstreams).toMatchObject([
    { name: 'registry', up: false, problem: expect.stringContaining('refused') },
  ]);
  expect((await ask(server, 'status')).stdout).toMatch(
    /1 of 3 zones on sale\nupstream registry is down: .*; off sale: test\n[^]*registry .*DOWN[^]*zz +OFF SALE +1 +\d+d/,
  );
  expect((await (await fetch(`http://${server.http}/v1/zones`)).json()).states).toEqual([
    { name: 'aa', state: 'on-sale', ageSeconds: expect.any(Number) },
    { name: 'test', state: 'off-sale' },
    { name: 'zz', state: 'off-sale', ageSeconds: expect.any(Number) },
  ]);
  expect(await (await server.get('/metrics')).text()).toMatch(/^dchkd_build_info\{version="[\d.]+"\} 1$/m);
});

test('a digest depends on the names, and not on their order, their sources or the node', async () => {
  const names = numbered(50);
  const digestOf = async (options) =>
    (await statusOf(await serve(options))).zones.map(({ names: count, digest }) => `${count} ${digest}`)[0];
  const digest = await digestOf({ files: [list('all.txt', names)] });
  expect(
    await digestOf({
      files: [list('a.txt', names.slice(0, 30).reverse()), list('b.txt', names.slice(20, 49))],
      reserved: [list('held.txt', names.slice(48))],
    }),
  ).toBe(digest);
  expect(await digestOf({ files: [list('all.txt', names)], db: file('registry.db') })).toBe(digest);
  expect(await digestOf({ files: [list('other.txt', [...names.slice(1), 'other.test'])] })).not.toBe(digest);
});

test('explain names each source, rule, variant and price', async () => {
  const policies = {
    example: {
      idnTables: [sample('latin.xml')],
      blockVariants: true,
      reservedPatterns: ['^[0-9]+$'],
      minLength: 3,
    },
  };
  const server = await serve({ ...STOREFRONT, policies });
  const explain = async (name) => (await ask(server, 'explain', name)).stdout;
  expect(await explain('tea.example')).toMatch(
    /^tea.example is registered[^]*source +\S+example.zone +registered/,
  );
  expect(await explain('www.test')).toMatch(/reserved.txt +reserved, as the label www/);
  expect(await explain('téa.example')).toMatch(/variant +\S+ +has its variant tea.example/);
  expect(await explain('12.example')).toMatch(/rule +reserved-patterns[^]*rule +min-length/);
  expect(await explain('gold.test')).toMatch(
    /EUR 99.50\n +price +\S+ +premium name: USD 250, as the label gold\n[^]*is on sale/,
  );
  expect((await askJson(server, 'explain', 'a b')).result.availability).toBe('invalid');
});

test('reload reads the config again, and exits with the outcome', async () => {
  const [names, config] = [list('names.txt', numbered(100)), file('config.json')];
  rewrite(config, JSON.stringify({ files: [names], writeToken }));
  const server = await spawnServer(['--config', config]);
  rewrite(config, JSON.stringify({ files: [names, list('more.txt', ['more.test'])], writeToken }));
  expect(await ask(server, 'reload')).toMatchObject({
    code: 0,
    stdout: 'reloaded; 101 names are registered\n',
  });
  rewrite(names, 'name1.test\n');
  expect(await ask(server, 'reload')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('dchkd accept test'),
  });
  expect((await ask(server, 'explain', 'name2.test')).stdout).toContain('that loss is refused');
  expect((await statusOf(server)).zones[0].problem).toContain('its last snapshot is refused');
});

test('drain fails the probes and goes on answering, until it is undone', async () => {
  const server = await serve({ files: [list('names.txt', ['a.test'])], writeToken });
  const probes = () =>
    Promise.all(['/healthz', '/loadedz', '/readyz'].map(async (path) => (await server.get(path)).status));
  for (const route of ['drain', 'undrain', 'reload'])
    expect((await fetch(`http://${server.admin}/v1/${route}`, { method: 'POST' })).status).toBe(401);
  await ask(server, 'drain');
  expect([await probes(), await server.check('b.test'), await server.metric('ready')]).toEqual([
    [200, 503, 503],
    ['available'],
    1,
  ]);
  await ask(server, 'drain', '--undo');
  expect(await probes()).toEqual([200, 200, 200]);
});

test('quotas has the use by class, and the busiest and most refused networks', async () => {
  const server = await serve({
    files: [list('names.txt', ['a.test'])],
    trustedProxies: ['127.0.0.1'],
    rateLimit: {
      namesPerSecond: 1,
      exempt: [],
      classes: { shops: { networks: ['198.51.100.0/24'], namesPerSecond: 500 } },
    },
  });
  const from = (address, count) =>
    askHttp(server, numbered(count), { headers: { 'x-forwarded-for': address } });
  for (const [address, count] of [
    ['192.0.2.7', 60],
    ['192.0.2.8', 1],
    ['2001:db8:1:2::1', 90],
    ['198.51.100.1', 7],
  ])
    await from(address, count);
  await server.check('a.test');
  expect(await askJson(server, 'quotas')).toMatchObject({
    classes: [
      { name: 'shops', names: 7, refused: 0 },
      { name: 'default', names: 151, refused: 1 },
    ],
    busiest: [
      { name: '2001:db8:1::/56', names: 90 },
      { name: '192.0.2.0/24', names: 60 },
      { name: '127.0.0.0/24', names: 1 },
    ],
    mostRefused: [{ name: '192.0.2.0/24', refused: 1 }],
  });
  expect((await ask(server, 'quotas')).stdout).toMatch(/Most refused.*\n192.0.2.0\/24 +60 +1\n/);
});
