import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LwzWorkload } from '../../src/loadgen/lwz-workload.js';
import { Draw, listNames, SeededNames, spell } from '../../src/loadgen/names.js';
import { openPort } from '../../src/loadgen/open-port.js';
import { findTopRate } from '../../src/loadgen/ramp.js';
import { runLoad } from '../../src/loadgen/run.js';
import { file, sample, SAMPLE } from '../support/files.js';
import { udpSocket } from '../support/lwz.js';
import { delegating, eppRegistry } from '../support/registries.js';
import { mockServer } from '../support/relay.js';
import { finish, freePort, portOf, run, serve, serveBriefly, start } from '../support/server.js';
import { PASSWORD, STOREFRONT, STOREFRONT_CA } from '../support/storefront.js';

const SEEDED = ['--count', '2000', '--seed', '7'];
const { whois, epp, tls, eppAccounts } = STOREFRONT;
const server = await serve({
  whois,
  epp,
  tls,
  eppAccounts,
  files: [file('names.txt', (await run(['bench', '--print-names', ...SEEDED])).stdout)],
});
const MIX = {
  hitRatio: 0.5,
  distribution: 'uniform',
  seed: 1,
  namesPerPacket: 1,
  deflate: false,
  dialect: 'rfc4993',
};

const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

async function bench(flags, at = server.lwz) {
  const { code, stdout, stderr } = await run(
    [
      'bench',
      '--server',
      at,
      '--duration',
      '150ms',
      // Long, so that no result depends on the speed of the machine.
      '--timeout',
      '30s',
      '--outstanding',
      '8',
      '--json',
      ...flags,
    ],
    { env: { ...process.env, DCHKD_EPP_PASSWORD: PASSWORD } },
  );
  return { code, stderr, ...JSON.parse(stdout || '{}') };
}

test.each([
  [[]],
  [['--deflate', '--names-per-packet', '40']],
  [['--dialect', 'draft', '--distribution', 'zipf']],
  [['--rate', '500']],
  [['--clients', 'many']],
])('dchkd bench %j gets right answers of both kinds', async (flags) => {
  const { code, results, latencyMicros, sent, received, lost } = await bench([...SEEDED, ...flags]);
  expect([code, results.wrong, results.error, received + lost]).toEqual([0, 0, 0, sent]);
  expect(Math.min(results.registered, results.available, latencyMicros.p50)).toBeGreaterThan(0);
});

test('labels of varied lengths are all different, and a server that has them gives right answers', async () => {
  const flags = [...SEEDED, '--lengths', '5-18'];
  const { stdout } = await run(['bench', '--print-names', ...flags]);
  const labels = stdout.match(/^\w+/gm);
  expect([new Set(labels).size, new Set(labels.map(({ length }) => length)).size]).toEqual([2000, 14]);
  const { code, results } = await bench(flags, (await serve({ files: [file('varied.txt', stdout)] })).lwz);
  expect([code, results.wrong, results.error]).toEqual([0, 0, 0]);
  expect(Math.min(results.registered, results.available)).toBeGreaterThan(0);
  expect(await bench(['--lengths', '9-3'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('such as 5-18'),
  });
});

test('with many clients, no two packets in a row share a source', async () => {
  const socket = await udpSocket();
  const sources = [];
  socket.on('message', (_, { address, port }) => sources.push(`${address}:${port}`));
  await bench(
    ['--clients', 'many', '--outstanding', '64', '--timeout', '10ms'],
    `127.0.0.1:${socket.address().port}`,
  );
  expect(new Set(sources.slice(0, 64)).size).toBe(64);
});

test('takes its names from a file, with a hit ratio', async () => {
  const sampled = await serve(SAMPLE);
  const flags = ['--names', sample('example.zone'), '--hit-ratio', '1'];
  const { code, stderr, results } = await bench(flags, sampled.lwz);
  expect(code, stderr).toBe(0);
  expect(results).toMatchObject({
    available: 0,
    wrong: 0,
    error: 0,
    registered: expect.toSatisfy((count) => count > 0),
  });
});

test('says when answers are wrong, when there are none, and when it cannot keep up', async () => {
  expect(await bench(['--count', '2000', '--seed', '8'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/some answers were wrong \(\w+\.test is taken, and got available/),
  });
  expect(await bench(['--timeout', '10ms'], `127.0.0.1:${await freePort()}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('did not answer'),
  });
  expect(
    (await bench([...SEEDED, '--rate', '1000000000', '--duration', '20ms', '--timeout', '5s'])).stderr,
  ).toContain('the generator was the limit');
});

test('waits for a slow server as long as --timeout says', async () => {
  const slow = await mockServer((packet, send) =>
    setTimeout(() => send(Buffer.from([0x20, packet[1], packet[2]])), 1500),
  );
  expect(await bench([], slow.address)).toMatchObject({
    lost: 0,
    received: expect.toSatisfy((count) => count >= 8),
  });
});

test("counts loss, and keeps its own stalls out of the server's latency, also on node:dgram", async () => {
  const lossy = await mockServer(
    (packet, send) => packet[2] % 2 && send(Buffer.from([0x20, packet[1], packet[2]])),
  );
  const port = await openPort('127.0.0.1', portOf(lossy.address), null);
  const workload = new LwzWorkload(port, new SeededNames(10, 1, 'test'), MIX);
  setTimeout(() => stall(600), 100);
  const report = await runLoad(port, workload, { durationMs: 1000, rate: 100, timeoutMs: 1000 });
  port.close();
  expect(report.lost).toBeGreaterThanOrEqual(report.sent >> 1);
  expect(report.results.error).toBe(report.received);
  expect(report).toMatchObject({ p99WithLostMicros: null, generatorLimited: true });
  expect(Math.min(report.sinceDueMicros.max / 1000, report.stalledMs)).toBeGreaterThan(500);
  expect(report.latencyMicros.max).toBeLessThan(report.sinceDueMicros.max / 2);
});

test('a reply that waits while the generator stalls is not lost', async () => {
  const port = await openPort('127.0.0.1', portOf(server.lwz));
  const flush = port.flush.bind(port);
  port.flush = () => (flush(), stall(1200));
  const workload = new LwzWorkload(port, new SeededNames(2000, 7, 'test'), MIX);
  const report = await runLoad(port, workload, { durationMs: 400, outstanding: 1 });
  port.close();
  expect(report).toMatchObject({ sent: 1, received: 1, lost: 0 });
});

test('the ramp closes in on the highest rate without loss', async () => {
  const top = await findTopRate(1000, async (rate) => ({
    loss: rate > 800 ? 0.002 : 0,
    packetsPerSecond: rate,
  }));
  expect(top.rate).toSatisfy((rate) => rate > 770 && rate <= 800);
});

test('seeded names are distinct, and Zipf favours the first', () => {
  const pool = new SeededNames(50_000, 1, 'test');
  const taken = [...listNames(pool)].join('').trim().split('\n');
  expect(new Set([...taken, ...taken.map((_, n) => spell(pool, ~n))]).size).toBe(100_000);
  const draw = new Draw(1_000_000, { hitRatio: 1, distribution: 'zipf', seed: 1 });
  expect(
    Array.from({ length: 10_000 }, () => draw.next()).filter((rank) => rank < 1000).length / 10_000,
  ).toBeCloseTo(0.5, 1);
});

test.each([
  ['http', []],
  ['http', ['--names-per-packet', '5']],
  ['whois', ['--confirm']],
  ['beep', ['--rate', '200']],
  [
    'epp',
    ['--confirm', '--user', 'shop', '--ca', STOREFRONT_CA, '--connections', '2', '--names-per-packet', '3'],
  ],
])('--protocol %s %j gets right answers of both kinds', async (protocol, flags) => {
  const { code, stderr, results, lost } = await bench(
    [...SEEDED, '--protocol', protocol, ...flags],
    server[protocol],
  );
  expect([code, results?.wrong, results?.error, lost], stderr).toEqual([0, 0, 0, 0]);
  expect(results.registered + results.available).toBeGreaterThan(0);
});

test('a wrong answer over TCP is named too', async () => {
  const { code, stderr } = await bench(
    ['--seed', '8', '--protocol', 'http', '--hit-ratio', '1'],
    server.http,
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining('is taken, and got available')]);
});

test.each([
  [['--min-rate', '1', '--max-p99', '30s'], 0, []],
  [['--min-rate', '1000000000'], 1, [expect.stringContaining('under --min-rate')]],
  [['--max-p99', '0.001ms'], 1, [expect.stringContaining('--max-p99 is missed')]],
])('%j gives the verdict', async (flags, code, failures) => {
  expect(await bench([...SEEDED, ...flags])).toMatchObject({ code, passed: code === 0, failures });
});

test('--queries are asked in their order', async () => {
  const asked = [];
  const recorder = await mockServer((packet, send) => {
    asked.push(/entityName="([^"]+)/.exec(packet.toString())[1]);
    send(Buffer.from([0x20, packet[1], packet[2]]));
  });
  await bench(['--queries', file('queries.txt', '# A day\nb.test A\nÄ.test\nb.test\n')], recorder.address);
  expect(asked.slice(0, 5)).toEqual(['b.test', 'xn--4ca.test', 'b.test', 'b.test', 'xn--4ca.test']);
});

test('--names takes several files and zones, and checks the queries', async () => {
  const files = [file('two.txt', 'a.one\nb.two\n'), file('third.txt', 'c.three\n')];
  const { lwz } = await serve({ files, zones: ['one', 'two', 'three'] });
  const queries = ['--queries', file('asked.txt', 'a.one\nfree.two\n')];
  for (const flags of [
    ['--names', ...files],
    ['--names', files[0], '--names', files[1], ...queries],
    queries,
  ]) {
    const { code, results } = await bench(flags, lwz);
    expect([code, results.error, results.registered > 0, results.available > 0]).toEqual([0, 0, true, true]);
  }
  expect((await bench(['--names', files[1], ...queries], lwz)).stderr).toContain(
    'a.one is free, and got a domain',
  );
});

test('a ramp has a table of steps, and a page with plots that needs no network', async () => {
  const page = file('load.html');
  const { steps, series } = await bench([...SEEDED, '--ramp', '--duration', '100ms', '--report', page]);
  expect([steps.length, series.length >= 7]).toEqual([6, true]);
  const html = readFileSync(page, 'utf8');
  expect([html.match(/<svg/g).length, /Outcome/.test(html), /NaN|https?:|src=/.test(html)]).toEqual([
    3,
    true,
    false,
  ]);
});

test('a ramp does not blame the server for what the generator could not send', async () => {
  const steps = [];
  const top = await findTopRate(
    1000,
    async (rate) => ({ loss: rate > 800 ? 0.01 : 0, packetsPerSecond: rate, generatorLimited: rate > 800 }),
    steps,
  );
  expect([top.generatorLimited, new Set(steps.map(({ outcome }) => outcome))]).toEqual([
    true,
    new Set(['kept up', 'generator']),
  ]);
});

test('it prints a line each second, and its result on SIGINT', async () => {
  const child = start([
    'bench',
    '--server',
    server.lwz,
    ...SEEDED,
    '--rate',
    '100',
    '--duration',
    '5m',
    '--json',
  ]);
  expect(String(await once(child.stderr, 'data'))).toMatch(/^ +1 s: \d+ requests\/s/);
  child.kill('SIGINT');
  expect(JSON.parse((await finish(child)).stdout)).toMatchObject({ interrupted: true, passed: true });
});

test.each(['lwz', 'http', 'beep'])(
  'over %s no registry is asked without --confirm, and the cause is named',
  async (protocol) => {
    const registry = await eppRegistry();
    const upstreams = [{ ...registry.entry, zones: ['test', 'bare'], commandsPerMinute: 1 }];
    const own = await serveBriefly({ files: [file('test.zone', delegating('test', 'tea'))], upstreams });
    const queries = file('asked.txt', 'tea.test\nfree.test\nfree.bare\nfree.org\n');
    const flags = ['--protocol', protocol, '--queries', queries, '--names-per-packet', '4'];
    const { results, stderr } = await bench(flags, own[protocol]);
    const each = results.registered;
    expect(registry.checks).toEqual([]);
    expect(results).toMatchObject({
      available: each,
      error: 2 * each,
      causes: { unconfirmed: each, 'not-served': each },
    });
    expect(stderr).toMatch(/unconfirmed.*--confirm/);

    const confirmed = await bench(
      ['--protocol', protocol, '--hit-ratio', '0', '--confirm', '--rate', '300'],
      own[protocol],
    );
    expect([registry.checks.length, Object.keys(confirmed.results.causes)]).toEqual([1, ['upstream-quota']]);
    expect(confirmed.stderr).toContain('the quota of checks at the registry is spent');
  },
);

test.each([
  ['whois', []],
  ['epp', ['--user', 'shop', '--ca', STOREFRONT_CA, '--connections', '1']],
])('%s cannot ask for an estimate, so it needs --confirm', async (protocol, flags) => {
  const registry = await eppRegistry({ answer: () => 2400 });
  const own = await serveBriefly({ whois, epp, tls, eppAccounts, upstreams: [registry.entry] });
  const { code, stderr } = await bench(['--protocol', protocol, ...flags], own[protocol]);
  expect([code, stderr, registry.checks]).toEqual([2, expect.stringContaining('--confirm'), []]);
  const { results } = await bench(['--protocol', protocol, ...flags, '--confirm'], own[protocol]);
  expect(Object.keys(results.causes)).toEqual(['upstream-failed']);
});
