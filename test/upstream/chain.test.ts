// Several upstreams for one zone, an upstream for every public suffix, and the check before a sale.

import { describe, expect, test } from 'vitest';
import { file, folderOf, rewrite } from '../support/files.js';
import {
  ask,
  askHttp,
  brief,
  cd,
  delegating,
  eppRegistry,
  latch,
  rdapRegistry,
  usually,
} from '../support/registries.js';
import { serveBriefly } from '../support/server.js';

const FAILED = 'unknown upstream-failed';
const apiTokens = { checkout: { token: 'a-secret' } };
const headers = { authorization: 'Bearer a-secret' };
const fresh = async (server, ...names) =>
  (await askHttp(server, names, { confirm: 'fresh', headers })).map(brief);
const entryOf = (registry, name, settings?) => ({ ...registry.entry, name, timeout: '20s', ...settings });
const statusOf = async (server) => (await server.get('/v1/status')).json();

describe("a zone's upstreams", () => {
  test('are asked in order, until one has the name or is definitive', async () => {
    const [rdap, epp, spare] = [await rdapRegistry(), await eppRegistry(), await eppRegistry()];
    const upstreams = [entryOf(rdap, 'web'), entryOf(epp, 'registry'), entryOf(spare, 'spare')];
    const server = await serveBriefly({ lwz: 'off', upstreams });
    expect(await ask(server, 'sold.test', 'free.test')).toEqual(['registered', 'available']);
    expect([epp.checks, spare.checks]).toEqual([[['free.test']], []]);
    expect((await statusOf(server)).zones).toMatchObject([
      { onSale: true, upstream: 'web, registry, spare' },
    ]);
  });

  test('the next is asked when one fails, or has no quota left', async () => {
    const [broken, spent, last] = [await eppRegistry(), await eppRegistry(), await eppRegistry()];
    broken.answer = () => 2400;
    const upstreams = [
      entryOf(broken, 'a'),
      entryOf(spent, 'b', { commandsPerMinute: 1 }),
      entryOf(last, 'c'),
    ];
    const server = await serveBriefly({ lwz: 'off', upstreams });
    expect([await ask(server, 'one.test'), await ask(server, 'two.test')]).toEqual([
      ['available'],
      ['available'],
    ]);
    expect([spent.checks, last.checks]).toEqual([[['one.test']], [['two.test']]]);
  });

  test('an estimate does not stand if the last one fails, and does if it is the last word', async () => {
    const [rdap, epp] = [await rdapRegistry(), await eppRegistry()];
    epp.answer = () => 2400;
    const upstreams = [entryOf(rdap, 'web'), entryOf(epp, 'registry')];
    const server = await serveBriefly({ lwz: 'off', upstreams });
    expect(await ask(server, 'free.test', 'sold.test')).toEqual([FAILED, 'registered']);
    await server.reload({ upstreams: upstreams.toReversed() });
    expect(await ask(server, 'free.test')).toEqual(['available estimate']);
  });

  test('an estimate stays one, whatever the policy says, while another upstream has not had its say', async () => {
    const [rdap, epp] = [await rdapRegistry(), await eppRegistry()];
    const upstreams = [
      entryOf(rdap, 'web', { cacheAvailable: '1h' }),
      entryOf(epp, 'registry', { cacheAvailable: 0 }),
    ];
    const server = await serveBriefly({ lwz: 'off', upstreams, definitive: true });
    // The first 404 comes before the server has shown the zone, and is not remembered.
    expect([await ask(server, 'first.test'), await ask(server, 'free.test')]).toEqual([
      ['available'],
      ['available'],
    ]);
    expect((await askHttp(server, ['free.test'], { confirm: false })).map(brief)).toEqual([
      'available estimate',
    ]);
    epp.answer = () => 2400;
    await server.reload({ upstreams: upstreams.toReversed() });
    expect(await ask(server, 'free.test')).toEqual(['available estimate']);
  });

  test('a name that one has called premium stays so when the next says nothing of prices', async () => {
    const files = [file('test.zone', delegating('test', 'sold'))];
    const estimating = await serveBriefly({ files, premium: [file('premium.csv', 'gold,USD 250\n')] });
    const first = { iris: `iris.beep:dchk1//${estimating.beep}`, zones: ['test'], name: 'first' };
    const server = await serveBriefly({
      lwz: 'off',
      upstreams: [first, entryOf(await eppRegistry(), 'second')],
    });
    expect(await askHttp(server, ['gold.test'])).toMatchObject([
      { definitive: true, premium: { currency: 'USD', price: '250' } },
    ]);
  });
});

describe("an upstream with the zones '*'", () => {
  async function setUp(options?) {
    const registry = await eppRegistry();
    const upstreams = [entryOf(registry, 'all', { zones: ['*'] })];
    return { registry, upstreams, server: await serveBriefly({ upstreams, ...options }) };
  }

  test('is asked about each name directly under a public suffix, on every port', async () => {
    const { registry, server } = await setUp();
    expect(await ask(server, 'free.de', 'sold.co.uk', 'www.free.de', 'co.uk', 'free.test')).toEqual([
      'available',
      'registered',
      'invalid too-deep',
      'reserved',
      'unknown not-served',
    ]);
    expect(registry.checks.flat()).toEqual(['free.de', 'sold.co.uk']);
    expect(await server.check('other.nl', 'sold.nl')).toEqual(['available', 'registered']);
    expect((await statusOf(server)).zones).toEqual([]);
  });

  test('comes in its place among those that name a zone, and after local data', async () => {
    const own = await eppRegistry();
    own.answer = () => 2400;
    const { registry, upstreams, server } = await setUp({
      files: [file('uk.zone', delegating('uk', 'tea'))],
    });
    await server.reload({ upstreams: [entryOf(own, 'own', { zones: ['nl'] }), ...upstreams] });
    expect(await ask(server, 'free.nl', 'tea.uk', 'free.uk')).toEqual([
      'available',
      'registered',
      'available',
    ]);
    expect(own.checks.flat()).toEqual(['free.nl']);
    expect(registry.checks.flat().sort()).toEqual(['free.nl', 'free.uk']);
  });

  test("is held to the shop's lists, rules and prices, also in a zone that nothing names", async () => {
    const bound = folderOf({ 'fr.txt': 'paris\n' });
    const { registry, server } = await setUp({
      reserved: [file('reserved.txt', 'www\nberlin.de\n'), `${bound}/{zone}.txt`],
      premium: [file('premium.csv', 'gold,USD 250\n')],
      zonePrices: file('tlds.csv', 'TLD,Price\nnl,USD 9\n'),
      policies: { '*': { minLength: 3, prices: { currency: 'USD', create: '20' } } },
    });
    expect(await ask(server, 'www.se', 'berlin.de', 'paris.fr', 'ab.se')).toEqual([
      ...Array(3).fill('reserved'),
      'invalid too-short',
    ]);
    expect(registry.checks).toEqual([]);
    expect(await askHttp(server, ['gold.se', 'free.se', 'free.nl'])).toMatchObject([
      { premium: { price: '250' } },
      { standard: { price: '20' } },
      { standard: { price: '9' } },
    ]);
    expect((await statusOf(server)).zones.map(({ name }) => name)).toEqual(['fr', 'nl']);
  });

  test('sells nothing while a list has not been read, and nothing once it has gone', async () => {
    const { server } = await setUp();
    const missing = file('reserved.txt');
    await expect(server.reload({ reserved: [missing] })).rejects.toThrow('reserved.txt');
    expect(await ask(server, 'free.de')).toEqual(['unknown stale']);
    await server.reload({ reserved: [rewrite(missing, 'www\n')] });
    expect(await server.check('free.de')).toEqual(['available']);
    await server.reload({ reserved: [missing], upstreams: [], files: [file('test.txt', 'a.test\n')] });
    expect(await server.check('free.de')).toEqual(['unknown']);
  });
});

describe('a fresh check', () => {
  async function setUp(options?) {
    const registry = await eppRegistry();
    const upstreams = [entryOf(registry, 'registry', { cacheAvailable: '1h' })];
    return { registry, server: await serveBriefly({ upstreams, apiTokens, ...options }) };
  }
  const allTaken = (names) => names.map((name) => cd(name, 0));

  test('needs a token', async () => {
    const { registry, server } = await setUp();
    const statuses = [];
    for (const given of [{}, { authorization: 'Bearer another' }, headers])
      statuses.push(
        (await fetch(`http://${server.http}/v1/check?name=a.test&confirm=fresh`, { headers: given })).status,
      );
    expect([statuses, registry.checks]).toEqual([[401, 401, 200], [['a.test']]]);
    await server.reload({ apiTokens: {} });
    expect((await fetch(`http://${server.http}/v1/search?q=a&confirm=fresh`, { headers })).status).toBe(401);
  });

  test('passes the caches, and replaces what they had', async () => {
    const { registry, server } = await setUp();
    // The packet loop keeps a name from its second request on.
    for (let times = 0; times < 3; times++) expect(await server.check('tea.test')).toEqual(['available']);
    registry.answer = allTaken;
    expect(await fresh(server, 'tea.test')).toEqual(['registered']);
    expect([await server.check('tea.test'), await ask(server, 'tea.test')]).toEqual([
      ['registered'],
      ['registered'],
    ]);
    expect(registry.checks).toHaveLength(2);
  });

  test('shares no check that is under way, and that one is not remembered over it', async () => {
    const { registry, server } = await setUp();
    const late = latch();
    registry.answer = (names) => late.then(() => names.map(usually));
    const earlier = ask(server, 'tea.test');
    await expect.poll(() => registry.checks).toHaveLength(1);
    registry.answer = allTaken;
    expect(await fresh(server, 'tea.test')).toEqual(['registered']);
    late.open();
    await earlier;
    expect(await ask(server, 'tea.test')).toEqual(['registered']);
  });

  test("frees a name that only a zone file has, unless the shop's own lists or rules hold it", async () => {
    const { registry, server } = await setUp({
      files: [file('test.zone', delegating('test', 'dropped', 'sold', 'www', 'ab', 'gold'))],
      reserved: [file('reserved.txt', 'www\n')],
      premium: [file('premium.csv', 'gold,USD 250\n')],
      policies: { test: { minLength: 3 } },
    });
    expect(await fresh(server, 'dropped.test', 'sold.test', 'www.test', 'ab.test')).toEqual([
      'available',
      ...Array(3).fill('registered'),
    ]);
    expect(registry.checks.flat()).toEqual(['dropped.test', 'sold.test']);
    const [gold] = await askHttp(server, ['gold.test'], { confirm: 'fresh', headers });
    expect(gold).toMatchObject({ availability: 'available', premium: { price: '250' } });
    expect(await ask(server, 'dropped.test')).toEqual(['registered']);
    registry.answer = () => 2400;
    expect(await fresh(server, 'dropped.test', 'free.test')).toEqual(['registered', FAILED]);
  });

  test('frees no name by an estimate, nor one that the database has', async () => {
    const files = [file('test.zone', delegating('test', 'dropped'))];
    const upstreams = [entryOf(await rdapRegistry(), 'web')];
    expect(await fresh(await serveBriefly({ files, upstreams, apiTokens }), 'dropped.test')).toEqual([
      'registered',
    ]);
    const { registry, server } = await setUp({
      files: [file('all.txt', 'ours.test\n')],
      db: file('shop.db'),
      zones: ['test'],
    });
    expect([await fresh(server, 'ours.test'), registry.checks]).toEqual([['registered'], []]);
  });
});
