// The quotas of a minute, an hour and a day, their reserve, and what a restart keeps of them.

import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../src/core/limits.js';
import { parseConfig } from '../../src/server/config/schema.js';
import { NO_LIMITS, Quota } from '../../src/upstream/quota.js';
import { file, folderOf, numbered } from '../support/files.js';
import { ask, askHttp, brief, eppRegistry, latch, rdapRegistry, usually } from '../support/registries.js';
import { run, serveBriefly } from '../support/server.js';

const HOUR = 3_600_000;
const SPENT = 'unknown upstream-quota';
const headers = { authorization: 'Bearer a-secret' };
const fresh = async (server, ...names) =>
  (await askHttp(server, names, { confirm: 'fresh', headers })).map(brief);
const left = (server) => server.metric('upstream_quota_left{upstream="registry"}');
const asked = (server) => server.metric('upstream_names_total{upstream="registry",result="asked"}');

function serveWith(registry, settings?, options?) {
  const upstreams = [{ ...registry.entry, timeout: '20s', clientShare: '100%', ...settings }];
  return serveBriefly({ lwz: 'off', upstreams, apiTokens: { checkout: { token: 'a-secret' } }, ...options });
}

function quotaOf(limits) {
  vi.useFakeTimers({ toFake: ['hrtime', 'performance', 'Date'] });
  onTestFinished(() => vi.useRealTimers());
  return new Quota({ ...NO_LIMITS, ...limits });
}

describe('a quota', () => {
  test.each([
    ['minute', 60_000],
    ['hour', HOUR],
    ['day', 24 * HOUR],
  ])('holds in every %s, wherever that of the registry begins', (period, length) => {
    const quota = quotaOf({ [period]: 2 });
    quota.spend(['a']);
    vi.advanceTimersByTime(length - 1000);
    quota.spend(['a']);
    vi.setSystemTime(Date.now() + 48 * HOUR);
    expect(quota.left).toBe(0);
    vi.advanceTimersByTime(1001);
    expect(quota.left).toBe(1);
    vi.advanceTimersByTime(length - 1000);
    expect(quota.left).toBe(2);
  });

  test("and a client's share go by the tightest limit, less the reserve", () => {
    const quota = quotaOf({ minute: 100, day: 10, reserve: 0.2, clientShare: 0.5 });
    for (let n = 0; n < 4; n++) quota.spend(['a']);
    vi.advanceTimersByTime(HOUR);
    expect(quota.left).toBe(6);
    expect([quota.allows(1, 'a'), quota.allows(4, 'b'), quota.allows(5)]).toEqual([false, true, false]);
  });

  test('keeps a bounded record of a busy day, and knows a greedy client among many', () => {
    const quota = quotaOf({ day: 1_000_000, clientShare: 0.001 });
    for (let n = 0; n < 4000; n++) {
      quota.spend(['greedy', `other ${n}`]);
      vi.advanceTimersByTime(n < 2000 ? 1 : 30_000);
    }
    expect([quota.left, quota.allows(1, 'greedy')]).toEqual([996_000, false]);
    for (const slots of Object.values(quota['slots'])) {
      expect(slots.length).toBeLessThanOrEqual(61);
      expect(Math.max(...slots.map(({ byClient }) => byClient.size))).toBeLessThanOrEqual(256);
    }
  });

  test('is 300 a minute for EPP and RDAP, unless it is off', async () => {
    expect(await left(await serveWith(await rdapRegistry()))).toBe(300);
    const registry = await eppRegistry();
    const server = await serveWith(registry);
    expect(await left(server)).toBe(300);
    await server.reload({ upstreams: [{ ...registry.entry, commandsPerMinute: 'off' }] });
    expect(await left(server)).toBeUndefined();
  });

  test.each([
    [{ commandsPerDay: 0 }, /commands-per-day.*"off", or a whole number/],
    [{ reserve: '120%' }, /reserve.*a share/],
    [{ reserve: '20%', commandsPerMinute: 'off' }, /a reserve and no quota/],
  ])('of %j is refused', (settings, message) => {
    const upstreams = [{ rdap: 'http://127.0.0.1/', zones: ['test'], ...settings }];
    expect(() => parseConfig({ upstreams })).toThrow(message);
  });
});

describe('a sale', () => {
  test("has the reserve, whatever its client's share", async () => {
    const settings = { commandsPerHour: 5, reserve: '40%', namesPerCheck: 1, clientShare: '75%' };
    const server = await serveWith(await eppRegistry(), settings);
    expect(await ask(server, ...numbered(3))).toEqual(['available', 'available', SPENT]);
    expect(await fresh(server, ...numbered(4))).toEqual([...Array(3).fill('available'), SPENT]);
  });

  test('may split its check within the reserve, and a browser may not', async () => {
    const answer = (names) => (names.includes('bad.test') ? 2306 : names.map(usually));
    const server = await serveWith(await eppRegistry({ answer }), { commandsPerDay: 4, reserve: '75%' });
    expect(await ask(server, 'free.test', 'bad.test')).toEqual([SPENT, SPENT]);
    expect(await fresh(server, 'free.test', 'bad.test')).toEqual(['available', 'unknown upstream-failed']);
    expect(await left(server)).toBe(0);
  });

  test("has the reserve for RDAP's probe too", async () => {
    const server = await serveWith(await rdapRegistry(), { reserve: '100%' });
    expect(await ask(server, 'free.test')).toEqual([SPENT]);
    expect(await fresh(server, 'free.test')).toEqual(['available estimate']);
  });

  test('goes before a full queue, also for a name that waits in it', async () => {
    const go = latch();
    const registry = await eppRegistry({ answer: (names) => go.then(() => names.map(usually)) });
    const server = await serveWith(registry, { sessions: 1, namesPerCheck: 100 });
    const names = numbered(1000);
    const browsing = [ask(server, ...names)];
    await expect.poll(() => asked(server)).toBe(1000);
    browsing.push(ask(server, ...numbered(30, 'test', 'other')));
    await expect.poll(() => asked(server)).toBe(LIMITS.upstreamPending);
    const sale = fresh(server, 'sale.test', names[999]);
    await expect.poll(() => asked(server)).toBe(LIMITS.upstreamPending + 1);
    go.open();
    expect(await sale).toEqual(['available', 'available']);
    expect(registry.checks[1]).toEqual(['sale.test', names[999]]);
    expect(new Set((await Promise.all(browsing))[0])).toEqual(new Set(['available']));
    expect(registry.checks.flat()).toHaveLength(LIMITS.upstreamPending + 1);
  });
});

describe('a restart', () => {
  async function setUp() {
    const registry = await eppRegistry();
    const start = (state) => serveWith(registry, { commandsPerDay: 100, namesPerCheck: 1 }, { state });
    const state = folderOf({});
    const server = await start(state);
    await ask(server, ...numbered(10));
    return { registry, start, state, server, path: join(state, 'quotas.json') };
  }

  test('gives nothing back, unless there is no state', async () => {
    const { start, state, server } = await setUp();
    await server.server.close();
    const next = await start(state);
    expect((await (await next.get('/v1/status')).json()).upstreams).toMatchObject([{ quotaLeft: 90 }]);
    expect(await left(await start('off'))).toBe(100);
  });

  test('after a crash counts more as spent, not less', async () => {
    const { start, server, path } = await setUp();
    await server.server.quotaFile.saving.ended();
    const copy = folderOf({});
    cpSync(path, join(copy, 'quotas.json'));
    expect([88, 89]).toContain(await left(await start(copy)));
  });

  test('counts the time since the stop only as far as both clocks have gone', async () => {
    const { start, state, server, path } = await setUp();
    await server.server.close();
    const saved = JSON.parse(readFileSync(path, 'utf8'));
    for (const { slots } of saved.quotas[0].periods) for (const slot of slots) slot.ageMs = 23 * HOUR;
    const leftAfter = async (wallMs, runningMs) => {
      const clocks = { savedAt: saved.savedAt - wallMs, uptimeMs: saved.uptimeMs - runningMs };
      writeFileSync(path, JSON.stringify({ ...saved, ...clocks }));
      return left(await start(state));
    };
    expect(await leftAfter(48 * HOUR, 0)).toBe(90);
    expect(await leftAfter(-48 * HOUR, 2 * HOUR)).toBe(90);
    expect(await leftAfter(2 * HOUR, 2 * HOUR)).toBe(100);
  });

  test('goes on with a damaged file', async () => {
    const state = folderOf({ 'quotas.json': '{"quotas":[' });
    expect(await left(await serveWith(await eppRegistry(), {}, { state }))).toBe(300);
  });

  test('is not told of what --check-config has asked', async () => {
    const registry = await rdapRegistry();
    const state = join(folderOf({}), 'state');
    const config = file('dchkd.yaml', JSON.stringify({ state, upstreams: [registry.entry] }));
    expect(await run(['serve', '--config', config, '--check-config'])).toMatchObject({ code: 0 });
    expect([registry.paths.length > 0, existsSync(state)]).toEqual([true, false]);
  });
});
