import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { parseXml } from '../../../src/protocol/xml/parse.js';
import { rawPeer } from '../../support/beep.js';
import { file, numbered, SAMPLE } from '../../support/files.js';
import {
  connectUdp,
  errorType,
  lookup,
  names,
  readReply,
  request,
  rfc,
  search,
  verdicts,
} from '../../support/lwz.js';
import { client, serve } from '../../support/server.js';
import { findEngines } from '../../support/tools.js';

/** So slow to refill that the time a test takes hardly matters. 127.0.0.1 is exempt, for the test's own use. */
const TIGHT = { namesPerSecond: 5, bytesPerSecond: 1000, exempt: ['127.0.0.1'], deny: ['127.0.66.0/24'] };
const FREE = rfc(names('free.test'));

describe.each(await findEngines())('UDP on the %s engine', async (engine) => {
  const classes = { registrar: { networks: ['127.0.99.0/24'], namesPerSecond: 5000 } };
  const server = await serve({
    ...SAMPLE,
    db: file('registry.db'),
    engine,
    rateLimit: { ...TIGHT, classes },
  });
  let network = 0;

  async function flood(packet, count = 100) {
    const accounted = async () =>
      (await server.metric('dropped_total{reason="rate_limit"}')) + udp.received.length;
    const udp = await connectUdp(server.lwz, { from: `127.1.${++network}.1` });
    const before = await accounted();
    for (let sent = 0; sent < count; sent++) udp.send(packet);
    await expect.poll(accounted).toBe(before + count);
    const replies = udp.received.map(readReply);
    const refusals = replies.filter(({ xml }) => xml.includes('>rate limit [code=rate-limit]<'));
    return { refusals, answers: replies.filter((reply) => !refusals.includes(reply)) };
  }

  test('over the limit, most requests are dropped, and a tenth get a short refusal', async () => {
    const { answers, refusals } = await flood(FREE);
    expect(answers.length).toSatisfy((count) => count >= 5 && count < 20);
    expect(refusals.length).toSatisfy((count) => count >= 8 && count <= 10);
    expect(new Set(refusals.map(errorType))).toEqual(new Set(['system-error']));
    expect(refusals[0].length).toBeLessThan(FREE.length);
  });

  test.each([
    ['batching', rfc(names(...numbered(20)), { header: 8 }), 1],
    [
      'small deflated requests',
      rfc(deflateRawSync(names(...Array(200).fill('a.test'))), { header: 0x18 }),
      1,
    ],
    ['inflation bombs', rfc(deflateRawSync(' '.repeat(1e6)), { header: 0x10 }), 1],
    ['dreg1 replies', rfc(request(lookup('tea.example', 'domain-name', 'dreg1')), { header: 8 }), 2],
    ['error replies', Buffer.from([1, 0, 0, 0, 0, 0]), 8],
  ])('%s do not get round it', async (_, packet, most) => {
    expect((await flood(packet, 50)).answers.length).toSatisfy((count) => count >= 1 && count <= most);
  });

  test('no refusal is longer than its request', async () => {
    expect((await flood(Buffer.from([1, 0, 0, 0, 0, 0]))).refusals).toEqual([]);
  });

  test('iris/limits tells each caller its own', async () => {
    const limits = async (from) =>
      /<perSecond>(\d+)/.exec(
        (await (await connectUdp(server.lwz, { from })).ask(rfc(request(lookup('limits', 'iris'))))).xml,
      )?.[1];
    expect([await limits('127.0.99.1'), await limits('127.0.50.1'), await limits('127.0.0.1')]).toEqual([
      '5000',
      '5',
      undefined,
    ]);
  });

  test('a denied network, and the port of a service that answers anything, get no reply', async () => {
    const sources = [
      await connectUdp(server.lwz, { from: '127.0.66.1' }),
      await connectUdp(server.lwz, { from: `127.2.0.${engine.length}`, port: 11_211 }),
    ];
    for (const { send } of sources) send(FREE);
    for (const reason of ['denied', 'source_port'])
      await expect.poll(() => server.metric(`dropped_total{reason="${reason}"}`)).toBe(1);
    await server.check('free.test');
    expect(sources.flatMap(({ received }) => received)).toEqual([]);
  });

  test('with the slow path full, more slow requests are refused and lookups are answered', async () => {
    const stuck = await serve({ ...SAMPLE, engine });
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    stuck.server.services.service.handle = () => gate;
    const [flooder, other] = [
      await connectUdp(stuck.lwz),
      await connectUdp(stuck.lwz, { from: '127.0.7.1' }),
    ];
    const slow = rfc(`<!---->${names('free.test')}`);
    for (let sent = 64; sent <= 512; sent += 64) {
      for (let n = 0; n < 64; n++) flooder.send(slow);
      await expect.poll(() => stuck.metric('decoded_total{path="parser"}')).toBe(sent);
    }
    expect((await flooder.ask(slow)).xml).toContain('too busy');
    expect(verdicts((await other.ask(FREE)).xml)).toEqual(['nameNotFound']);
    release({ resultSets: [{}] });
  });
});

test('searches past the queue are refused, and a lookup does not wait for it', async () => {
  const { server } = await serve({ ...SAMPLE, db: file('registry.db') });
  const dreg = server.services.service.registries[1];
  const query = parseXml(search('findDomainsByName', '<namePart><beginsWith>tea</beginsWith></namePart>'));
  let finished = 0;
  const searches = Array.from(
    { length: 70 },
    async () => (await dreg.search(query, {})).error?.code ?? void finished++,
  );
  await dreg.lookup('domain-name', 'tea.test', {});
  expect(finished).toBeLessThan(3);
  expect(await Promise.all(searches)).toEqual([
    ...Array(64).fill(undefined),
    ...Array(6).fill('limitExceeded'),
  ]);
});

test('BEEP obeys the same policy, from the same account', async () => {
  const server = await serve({ ...SAMPLE, rateLimit: { ...TIGHT, exempt: [] } });
  const asker = client({ server: `iris.beep:dchk1//${server.beep}` });
  expect((await asker.check(numbered(32))).at(-1).availability).toBe('available');
  await expect(asker.lookup('domain-name', 'free.test')).rejects.toMatchObject({ reason: 'limitExceeded' });
  const refused = await fetch(`http://${server.http}/v1/check?name=a.test`);
  expect([refused.status, (await refused.json()).code]).toEqual([429, 'rate-limit']);
  expect((await rawPeer(server.beep, { from: '127.0.66.1' })).text).toContain('code="421"');
  const counted = [
    'rate_limited_total{transport="beep"}',
    'rate_limited_total{transport="http"}',
    'denied_total{transport="beep"}',
  ];
  expect(await Promise.all(counted.map(server.metric))).toEqual([1, 1, 1]);
  expect(await asker.check(['free.test'], { timeout: 1500 })).toMatchObject([
    { availability: 'unknown', code: 'rate-limit', reason: 'rate limit' },
  ]);
});

test('HTTP gives 429 with Retry-After, and believes only its proxies about the source', async () => {
  const [behindProxy, direct] = [
    await serve({ ...SAMPLE, rateLimit: TIGHT, trustedProxies: ['127.0.0.1'] }),
    await serve({ ...SAMPLE, rateLimit: { ...TIGHT, exempt: [] }, trustedProxies: [] }),
  ];
  const ask = (
    server,
    forwarded,
    path = `/v1/check?${numbered(100)
      .map((name) => `name=${name}`)
      .join('&')}`,
  ) => fetch(`http://${server.http}${path}`, { headers: { 'x-forwarded-for': forwarded } });
  const statuses = async (server, ...sources) => {
    const seen = [];
    for (const source of sources) seen.push((await ask(server, source)).status);
    return seen;
  };
  expect(
    await statuses(
      behindProxy,
      '192.0.2.1',
      '127.0.0.1, 192.0.2.2:4711',
      '198.51.100.1',
      '127.0.66.1',
      'junk',
      'junk',
    ),
  ).toEqual([200, 429, 200, 403, 200, 429]);
  expect(await statuses(direct, '192.0.2.1', '198.51.100.1')).toEqual([200, 429]);
  const limited = await ask(direct, '', '/rdap/domain/free.test');
  expect([limited.status, Number(limited.headers.get('retry-after')) > 1]).toEqual([429, true]);
});

test('by default, the clients of a proxy on loopback are limited, and local programs are not', async () => {
  const server = await serve({ ...SAMPLE, rateLimit: { namesPerSecond: 5 } });
  const url = `http://${server.http}/v1/check?name=${numbered(100).join('&name=')}`;
  for (const [headers, status] of [
    [{ 'x-forwarded-for': '192.0.2.1' }, 200],
    [{ 'x-forwarded-for': '192.0.2.1' }, 429],
    // What a client has forged stands before what the proxy adds.
    [{ 'x-forwarded-for': '127.0.0.1, 192.0.2.1' }, 429],
    [{ 'x-forwarded-for': '198.51.100.1, 192.0.2.1, ::1' }, 429],
    [{ 'x-forwarded-for': '198.51.100.1' }, 200],
    // Clients that are not named share one quota.
    [{ 'x-forwarded-for': '127.0.0.1, unknown' }, 200],
    [{ 'x-forwarded-for': '' }, 429],
    [{ 'x-real-ip': '127.0.0.1' }, 429],
    [{ forwarded: 'for=203.0.113.1' }, 429],
    [{}, 200],
    [{}, 200],
  ])
    expect([headers, (await fetch(url, { headers })).status]).toEqual([headers, status]);
});
