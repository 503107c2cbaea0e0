import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../src/core/limits.js';
import { file, numbered } from '../support/files.js';
import { ask, askHttp, brief, delegating, eppRegistry, latch, usually } from '../support/registries.js';
import { serveBriefly } from '../support/server.js';

const zone = file('test.zone', delegating('test', 'local'));
const BEHIND_A_PROXY = { trustedProxies: ['127.0.0.1'], rateLimit: { enabled: false } };

/** With `isHeld`, the registry answers only once `go` is opened. */
async function setUp(settings?, isHeld = false) {
  const go = latch();
  if (!isHeld) go.open();
  const registry = await eppRegistry({ answer: (names) => go.then(() => names.map(usually)) });
  const entry = { ...registry.entry, timeout: '20s', ...settings };
  const server = await serveBriefly({ files: [zone], upstreams: [entry], ...BEHIND_A_PROXY });
  const names = (result) => server.metric(`upstream_names_total{upstream="registry",result="${result}"}`);
  const from = async (client, asked) =>
    (await askHttp(server, asked, { headers: { 'x-forwarded-for': client } })).map(brief);
  return { registry, entry, server, go, names, from };
}

describe('in front of an upstream', () => {
  test('a taken name is remembered, and a free one is asked about again', async () => {
    const { registry, server } = await setUp({ cacheAvailable: 0 });
    for (let round = 0; round < 2; round++)
      expect(await ask(server, 'sold.test', 'free.test')).toEqual(['registered', 'available']);
    expect(registry.checks).toEqual([['sold.test', 'free.test'], ['free.test']]);
    expect((await askHttp(server, ['sold.test'], { confirm: false })).map(brief)).toEqual(['registered']);
  });

  test('a taken name is remembered for cache-taken alone, also in the packet loop', async () => {
    const { registry, server } = await setUp({ cacheTaken: '200ms' });
    for (let round = 0; round < 3; round++) expect(await server.check('sold.test')).toEqual(['registered']);
    registry.answer = () => [usually('free.test').replace('free', 'sold')];
    await expect.poll(() => server.check('sold.test')).toEqual(['available']);
  });

  test('equal questions are asked once, and different requests share a check', async () => {
    const { registry, server, go, names } = await setUp({ sessions: 1 }, true);
    const first = ask(server, 'first.test');
    await expect.poll(() => registry.checks).toHaveLength(1);
    const others = ['first.test', 'a.test', 'A.test', 'sold.test'].map((name) => ask(server, name));
    await expect.poll(async () => [await names('asked'), await names('shared')]).toEqual([3, 2]);
    go.open();
    expect((await Promise.all([first, ...others])).flat()).toEqual([
      ...Array(4).fill('available'),
      'registered',
    ]);
    expect(registry.checks.map((check) => check.sort())).toEqual([['first.test'], ['a.test', 'sold.test']]);
  });

  test('past the quota a name is unknown at once, and a reload gives none back', async () => {
    const { registry, entry, server } = await setUp({ commandsPerMinute: 2, clientShare: '100%' });
    const spent = 'unknown upstream-quota';
    expect(await ask(server, ...numbered(11))).toEqual([...Array(10).fill('available'), spent]);
    expect(await server.metric('upstream_quota_left{upstream="registry"}')).toBe(0);
    await server.reload({ upstreams: [{ ...entry, sessions: 1 }] });
    expect(await ask(server, 'more.test', 'local.test')).toEqual([spent, 'registered']);
    expect((await server.client.check(['more.test', 'local.test'])).map(brief)).toEqual([
      spent,
      'registered',
    ]);
    expect(registry.checks).toHaveLength(2);
  });

  test('one client cannot spend the whole quota, also not from many addresses of its IPv6 network', async () => {
    const { from } = await setUp({ commandsPerMinute: 4, namesPerCheck: 1 });
    const greedy = [];
    for (const [n, name] of numbered(5).entries()) greedy.push(...(await from(`2001:db8::${n + 1}`, [name])));
    expect(greedy).toEqual([...Array(3).fill('available'), ...Array(2).fill('unknown upstream-quota')]);
    expect(await from('192.0.2.2', ['other.test'])).toEqual(['available']);
  });

  test('the queue has a bound, one client cannot fill it, and local answers go on', async () => {
    const { server, go, names, from } = await setUp({ namesPerCheck: 50 }, true);
    const asked = [from('192.0.2.1', numbered(1000))];
    await expect.poll(() => names('refused')).toBe(1000 - 0.75 * LIMITS.upstreamPending);
    asked.push(from('192.0.2.2', numbered(1000, 'test', 'other')));
    await expect.poll(() => names('asked')).toBe(LIMITS.upstreamPending);
    expect(await from('192.0.2.3', ['late.test', 'local.test'])).toEqual(['unknown busy', 'registered']);
    expect(await server.check('local.test')).toEqual(['registered']);
    go.open();
    const results = (await Promise.all(asked)).flat();
    expect(results.filter((result) => result === 'available')).toHaveLength(LIMITS.upstreamPending);
    expect(new Set(results)).toEqual(new Set(['available', 'unknown busy']));
  });

  test('a registry that keeps failing is left alone for a while, and is found again', async () => {
    const { registry, server } = await setUp({ namesPerCheck: 1, sessions: 1 });
    registry.answer = () => 2400;
    expect(new Set(await ask(server, ...numbered(50)))).toEqual(new Set(['unknown upstream-failed']));
    expect(registry.checks).toHaveLength(3);
    expect(await server.metric('upstream_up{upstream="registry"}')).toBe(0);
    registry.answer = (names) => names.map(usually);
    await expect.poll(() => ask(server, 'free.test')).toEqual(['available']);
    expect(await server.metric('upstream_up{upstream="registry"}')).toBe(1);
  });

  test('the metrics count checks, names, time and the share of local answers on every listener', async () => {
    const { server, names } = await setUp();
    await server.check('local.test');
    await ask(server, 'local.test', 'LOCAL.test', 'sold.test');
    expect([await names('local'), await names('asked')]).toEqual([3, 1]);
    for (const [name, value] of Object.entries({
      local_share: 0.75,
      checks_total: 1,
      check_seconds_count: 1,
    }))
      expect([name, await server.metric(`upstream_${name}{upstream="registry"}`)]).toEqual([name, value]);
  });
});
