import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.js';
import { readBootstrap } from '../../src/upstream/rdap/bootstrap.js';
import { file, numbered, rewrite } from '../support/files.js';
import { ask, askHttp, delegating, rdapRegistry, record } from '../support/registries.js';
import { run, serveBriefly } from '../support/server.js';
import { findReference } from '../support/tools.js';

const reference = findReference();
const [FAILED, ESTIMATE] = ['unknown upstream-failed', 'available estimate'];
const HTML = { 'content-type': 'text/html' };
const bootstrap = (...services) => JSON.stringify({ version: '1.0', services });

async function setUp(answer?, settings?, options?) {
  const registry = await rdapRegistry(answer);
  const entry = { ...registry.entry, timeout: '20s', cacheAvailable: 0, ...settings };
  return { registry, server: await serveBriefly({ lwz: 'off', upstreams: [entry], ...options }) };
}

describe('an RDAP server', () => {
  test('makes only an estimate with its 404', async () => {
    const { registry, server } = await setUp();
    expect(await ask(server, 'sold.test')).toEqual(['registered']);
    expect(await ask(server, 'bücher.test')).toEqual([ESTIMATE]);
    expect(registry.paths.sort()).toEqual(['/v1/domain/sold.test', '/v1/domain/xn--bcher-kva.test']);
  });

  test('gives the statuses of RFC 8056, also as plain JSON', async () => {
    const status = ['client hold', 'pending delete', 'client transfer prohibited', 'a word of its own'];
    const { server } = await setUp((name) => [
      200,
      record(name.toUpperCase(), status),
      { 'content-type': 'application/json' },
    ]);
    expect((await askHttp(server, ['held.test']))[0]).toMatchObject({
      availability: 'registered',
      hold: 'clientHold',
      statuses: expect.arrayContaining(['inactive', 'pendingDelete', 'clientTransferProhibited']),
    });
  });

  test.each([
    [404, { description: ['Reserved by the registry'] }, 'reserved'],
    [404, { error: 'The name is reserved' }, 'reserved'],
    [400, { error: 'The name is reserved' }, 'reserved'],
    [404, { description: ['BLOCKCHAIN-X.test not found'] }, ESTIMATE],
    [404, { title: 'blockchain-x.test is blocked' }, 'reserved'],
  ])('that answers %i with %j makes a name %s', async (status, body, expected) => {
    const { server } = await setUp((name) => (name === 'nic.test' ? [200, record(name)] : [status, body]));
    expect(await ask(server, 'blockchain-x.test')).toEqual([expected]);
  });

  describe('has to give a record of a zone before its 404 counts:', () => {
    const having = (known) => (name) => (name === known ? [200, record(name)] : [404, { errorCode: 404 }]);
    const askedOf = ({ paths }) => paths.map((path) => path.split('/').at(-1));

    test.each([
      ['nic.test', {}, {}],
      ['known.test', { probe: ['known.test'] }, {}],
      ['local.test', {}, { files: [file('test.zone', delegating('test', 'local'))] }],
    ])('that of %s will do, and is asked for once', async (known, settings, options) => {
      const { registry, server } = await setUp(having(known), settings, options);
      expect(await ask(server, 'a.test', 'b.test')).toEqual([ESTIMATE, ESTIMATE]);
      expect(await ask(server, 'c.test')).toEqual([ESTIMATE]);
      expect(askedOf(registry).sort()).toEqual(['a.test', 'b.test', 'c.test', known]);
      expect(await server.metric('upstream_checks_total{upstream="registry"}')).toBe(4);
    });

    test('with none, its names are unknown, also from the cache, until a reload finds one', async () => {
      const settings = { zones: ['test', 'other'], cacheAvailable: '1h' };
      const { registry, server } = await setUp(having('nic.other'), settings);
      expect(await ask(server, 'a.other', 'a.test')).toEqual([ESTIMATE, FAILED]);
      expect((await askHttp(server, ['a.test']))[0].reason).toMatch(/no record for a name of test.*probe/);
      expect((await askHttp(server, ['a.test'], { confirm: false }))[0].code).toBe('unconfirmed');
      expect(askedOf(registry).filter((name) => name === 'nic.test')).toHaveLength(1);
      registry.answer = having('nic.test');
      await server.reload();
      expect(await ask(server, 'b.test')).toEqual([ESTIMATE]);
    });

    test('a 404 from before that record is not kept, since the path may have been wrong', async () => {
      const { registry, server } = await setUp(having('none'), { cacheAvailable: '1h' });
      expect(await ask(server, 'sold.test')).toEqual([FAILED]);
      registry.answer = (name) => [200, record(name)];
      expect(await ask(server, 'other.test')).toEqual(['registered']);
      expect(await ask(server, 'sold.test')).toEqual(['registered']);
    });

    test('a probe that fails is tried again with the next name', async () => {
      const { registry, server } = await setUp((name) => [name === 'nic.test' ? 500 : 404]);
      expect(await ask(server, 'a.test')).toEqual([FAILED]);
      registry.answer = having('nic.test');
      expect(await ask(server, 'a.test')).toEqual([ESTIMATE]);
    });

    test('--check-config names the zone that it lacks', async () => {
      const { entry } = await rdapRegistry(having('nic.test'));
      const config = file(
        'dchkd.json',
        JSON.stringify({ upstreams: [{ ...entry, zones: ['test', 'other'] }] }),
      );
      expect(await run(['serve', '--check-config', '--config', config])).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('no record for a name of other'),
      });
    });
  });

  test('makes a name unknown with any other reply', async () => {
    const replies = [
      [200, '<html>Welcome</html>', HTML],
      [200, { errorCode: 404 }],
      [200, { objectClassName: 'nameserver', ldhName: 'name2.test' }],
      [200, record('other.test')],
      [200, JSON.stringify(record('name4.test')).slice(0, -5)],
      [200, { ...record('name5.test'), filler: 'x'.repeat(LIMITS.rdapReplyOctets) }],
      [404, '<html>No such page</html>', HTML],
      [204],
      [400],
      [500],
      [302],
      [302, '', { location: 'name11.test' }],
    ];
    const { registry, server } = await setUp((name) => replies[parseInt(name.slice(4))]);
    for (const name of numbered(replies.length))
      expect([name, ...(await ask(server, name))]).toEqual([name, FAILED]);
    expect(registry.paths).toHaveLength(replies.length + LIMITS.rdapRedirects);
  });

  test('is followed to another path, and not to another host', async () => {
    const { registry, server } = await setUp((name, { url, headers }) => {
      const host = name === 'near.test' ? headers.host : headers.host.replace('127.0.0.1', 'localhost');
      return url.startsWith('/v2/')
        ? [200, record(name)]
        : [301, '', { location: `http://${host}/v2/${name}` }];
    });
    expect(await ask(server, 'near.test', 'far.test')).toEqual(['registered', FAILED]);
    expect(registry.paths).not.toContain('/v2/far.test');
  });

  test.each([
    [429, '', { 'retry-after': '3600' }],
    [429, '', { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() }],
    [403, '<html>Slow down</html>', HTML],
    [422, {}],
  ])('is left alone after a %i %j %j', async (...reply) => {
    const { registry, server } = await setUp(() => reply, { sessions: 1 });
    expect(new Set(await ask(server, ...numbered(10)))).toEqual(new Set([FAILED]));
    expect(registry.paths).toHaveLength(1);
    expect(await server.metric('upstream_errors_total{upstream="registry",kind="limit"}')).toBe(1);
    expect(await server.metric('upstream_up{upstream="registry"}')).toBe(0);
  });

  test('is asked again once Retry-After has passed', async () => {
    const { registry, server } = await setUp(() => [429, '', { 'retry-after': '1' }]);
    expect(await ask(server, 'free.test')).toEqual([FAILED]);
    registry.answer = (name) => (name === 'nic.test' ? [200, record(name)] : [404]);
    await expect.poll(() => ask(server, 'free.test')).toEqual([ESTIMATE]);
    expect(await server.metric('upstream_up{upstream="registry"}')).toBe(1);
  });

  test('is asked only about the level at which names are sold', async () => {
    const { registry, server } = await setUp(undefined, { zones: ['test', 'uk'] });
    expect(await ask(server, 'www.sold.test', 'co.uk', 'www.sold.co.uk', 'sold.co.uk', 'free.co.uk')).toEqual(
      ['invalid too-deep', 'reserved', 'invalid too-deep', 'registered', ESTIMATE],
    );
    expect(registry.paths.filter((path) => !path.endsWith('/nic.uk')).sort()).toEqual([
      '/v1/domain/free.co.uk',
      '/v1/domain/sold.co.uk',
    ]);
  });
});

describe('a bootstrap file', () => {
  test('serves each of 1,200 zones that no other entry names, and SIGHUP reads it again', async () => {
    const [first, second, named] = [await rdapRegistry(), await rdapRegistry(), await rdapRegistry()];
    const zones = Array.from({ length: 1200 }, (_, n) => `zone${n}`);
    const path = file('dns.json', bootstrap([zones, [first.url]], [['test', 'other'], [second.url]]));
    const server = await serveBriefly({ upstreams: [{ rdapBootstrap: path, timeout: '20s' }, named.entry] });
    expect([first, second, named].flatMap(({ paths }) => paths)).toEqual([]);
    expect(await server.check('sold.zone0', 'a.zone1199', 'b.other', 'c.test', 'd.none')).toEqual([
      'registered',
      'available',
      'available',
      'available',
      'unknown',
    ]);
    // Each zone with a free name has had a probe.
    expect([first, second, named].map(({ paths }) => paths.length)).toEqual([3, 2, 2]);

    rewrite(path, bootstrap([['none'], [second.url]]));
    await server.reload();
    expect(await ask(server, 'sold.zone0', 'a.zone1199', 'd.none')).toEqual([
      'unknown not-served',
      'unknown not-served',
      ESTIMATE,
    ]);
  });

  test('that is not one is refused, with its path', () => {
    for (const content of ['', '{"services":', '{}', bootstrap([['192.0.2.0/24'], ['https://a.example/']])])
      expect(() => readBootstrap(file('dns.json', content))).toThrow(/dns\.json: /);
    expect(() => readBootstrap(file('dns.json', bootstrap([['test'], ['ftp://a.example/']])))).toThrow(
      '"test" has no http or https URL',
    );
  });

  test.skipIf(!reference)("of IANA's is read whole, with https first", () => {
    const servers = readBootstrap(join(reference, 'data/rdap-bootstrap.json'));
    expect(servers.size).toBeGreaterThan(1100);
    expect(servers.get('com')).toMatch(/^https:.*\/$/);
    const both = bootstrap([['test'], ['http://a.example/', 'https://b.example/rdap']]);
    expect(readBootstrap(file('dns.json', both)).get('test')).toBe('https://b.example/rdap/');
  });
});
