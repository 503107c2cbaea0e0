import { setTimeout as sleep } from 'node:timers/promises';
import { inflateRawSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { AbortError } from '../../src/index.js';
import { Random } from '../../src/loadgen/names.js';
import { file, numbered, SAMPLE } from '../support/files.js';
import { IRIS, LWZ, udpSocket } from '../support/lwz.js';
import { lossyRelay, mockServer } from '../support/relay.js';
import { client, freePort, serve } from '../support/server.js';

const server = await serve({
  ...SAMPLE,
  definitive: true,
  files: [...SAMPLE.files, file('names.txt', numbered(5000).join('\n'))],
});
const FREE = '<resultSet><answer/><nameNotFound/></resultSet>';
const replyTo = (packet, xml, header = 0x20) =>
  Buffer.concat([Buffer.from([header, packet[1], packet[2]]), Buffer.from(xml)]);
const response = (packet, sets) => replyTo(packet, `<response xmlns="${IRIS}">${sets}</response>`);
const availabilities = (results) => results.map(({ availability }) => availability);

function traced(options) {
  const sent = [];
  return {
    sent,
    asker: client({
      server: server.lwz,
      trace: (event) => event.direction === 'sent' && sent.push(event),
      ...options,
    }),
  };
}

test.each(['rfc4993', 'draft'])(
  'gives one result for each name, in order, in the dialect %s',
  async (dialect) => {
    expect(
      await client({ server: server.lwz, dialect }).check([
        'Shop.example',
        'Bücher.example',
        'free.test',
        'www.test',
        'a<b.test',
        'a.org',
      ]),
    ).toEqual([
      { name: 'Shop.example', availability: 'registered', statuses: ['active'] },
      {
        name: 'Bücher.example',
        availability: 'registered',
        statuses: ['active'],
        ascii: 'xn--bcher-kva.example',
      },
      { name: 'free.test', availability: 'available', statuses: [], definitive: true },
      { name: 'www.test', availability: 'reserved', statuses: ['reserved', 'inactive'] },
      {
        name: 'a<b.test',
        availability: 'invalid',
        code: 'bad-syntax',
        statuses: [],
        reason: expect.stringContaining('only letters'),
      },
      {
        name: 'a.org',
        availability: 'unknown',
        code: 'not-served',
        statuses: [],
        reason: expect.stringContaining('no zone served'),
      },
    ]);
  },
);

test('an item that is no string is invalid, and the rest of its list is answered', async () => {
  const names = [null, 'free.test', undefined, 7, ['tea.test'], Object.create(null), Symbol('a')];
  names[8] = 'tea.test';
  const results = await server.client.check(names);
  expect(availabilities(results)).toEqual([
    'invalid',
    'available',
    ...Array(6).fill('invalid'),
    'registered',
  ]);
  expect(results[0]).toMatchObject({
    name: 'null',
    code: 'bad-syntax',
    reason: 'not a domain name: not a string',
  });
});

test.each([
  ['check takes an array', (asker) => asker.check('a.test')],
  ['are an object', (asker) => asker.check(['a.test'], null)],
  ['signal must be', (asker) => asker.check(['a.test'], { signal: true })],
  ['as strings', (asker) => asker.lookup('domain-name', null)],
  ['are an object', (asker) => asker.lookup('domain-name', 'a.test', null)],
  ['takes a query', (asker) => asker.search(null)],
  ['takes a query', (asker) => asker.search({ kind: 'findAll' })],
])('a wrong call rejects with a ConfigError: %s', async (message, call) => {
  await expect(call(server.client)).rejects.toMatchObject({
    code: 'DCHKD_CONFIG',
    message: expect.stringContaining(message),
  });
});

test('a hold shows as a hold, and an undelegated name does not', async () => {
  const held = await serve({
    files: [file('held.csv', 'name,status\na.test,clientHold\nb.test,serverHold\nc.test,inactive\n')],
  });
  for (const at of [held.lwz, `iris.beep:dchk1//${held.beep}`]) {
    const results = await client({ server: at }).check(['a.test', 'b.test', 'c.test']);
    expect(results.map(({ statuses, hold }) => [...statuses, hold])).toEqual([
      ['inactive', 'clientHold'],
      ['inactive', 'serverHold'],
      ['inactive', undefined],
    ]);
  }
});

test('over the rate limit, it slows down and asks again until every name has its answer', async () => {
  const tight = await serve({ ...SAMPLE, rateLimit: { namesPerSecond: 500, refuseEvery: 1, exempt: [] } });
  const results = await client({ server: tight.lwz, timeout: 60_000 }).check(numbered(1500));
  expect(availabilities(results)).toEqual(Array(1500).fill('available'));
  expect(await tight.metric('rate_limited_total{transport="lwz"}')).toSatisfy(
    (count) => count > 0 && count < 30,
  );
});

test('a name that is still refused at its deadline has that for its reason', async () => {
  const tight = await serve({ ...SAMPLE, rateLimit: { namesPerSecond: 1, refuseEvery: 1, exempt: [] } });
  await tight.check(...numbered(40));
  expect(await tight.client.check(['free.test'], { timeout: 1500 })).toMatchObject([
    { availability: 'unknown', code: 'rate-limit' },
  ]);
});

test('a batch whose reply is too long is split, not asked for in fragments', async () => {
  const size =
    '<size xmlns="urn:ietf:params:xml:ns:iris-transport"><response><octets>3000</octets></response></size>';
  const mock = await mockServer((packet, send) => {
    const sets = packet.toString().split('<searchSet>').length - 1;
    send(sets === 1 ? response(packet, FREE) : replyTo(packet, size, 0x22));
  });
  expect(availabilities(await client({ server: mock.address }).check(numbered(3)))).toEqual(
    Array(3).fill('available'),
  );
  expect(new Set(mock.packets.map((packet) => packet.readUint16BE(3)))).toEqual(new Set([1500]));
});

test('after silence on UDP it asks over BEEP, and stays there', async () => {
  const mute = await mockServer(() => undefined);
  const { asker, sent } = traced({
    server: mute.address,
    beep: server.beep,
    retransmit: 50,
    timeout: 30_000,
  });
  expect(availabilities(await asker.check(['free.test']))).toEqual(['available']);
  sent.length = 0;
  expect(availabilities(await asker.check(['tea.test']))).toEqual(['registered']);
  expect(sent.map(({ transport }) => transport)).toEqual(['beep']);
});

test('concurrent calls share packets', async () => {
  const { asker, sent } = traced();
  const results = await Promise.all(numbered(20).map((name) => asker.check([name, `free-${name}`])));
  expect(results.map(availabilities)).toEqual(Array(20).fill(['registered', 'available']));
  expect(sent).toHaveLength(1);
});

test('a packet is filled as far as its reply will fit, even if every name is taken', async () => {
  const { asker, sent } = traced();
  expect(new Set(availabilities(await asker.check(numbered(1000))))).toEqual(new Set(['registered']));
  expect(sent.length).toBeLessThan(20);
  expect(sent.filter(({ summary }) => !summary.includes('reply up to 1500'))).toEqual([]);
  expect(sent.flatMap(({ xml }) => xml.match(/name\d+\.test/g))).toEqual(numbered(1000));
});

test.each([
  ['rfc4993', 'a socket serves several requests for a short while, never with one id twice', true],
  ['draft', 'each request has a port of its own', false],
])('in the dialect %s, %s', async (dialect, _, shares) => {
  const socket = await udpSocket();
  const seen = [];
  socket.on('message', (packet, { port }) => {
    seen.push({ port, id: packet.readUint16BE(1) });
    const wrapped = `\0<response xmlns="${LWZ}"><response xmlns="${IRIS}">${FREE}</response></response>`;
    socket.send(shares ? response(packet, FREE) : wrapped, port, '127.0.0.1');
  });
  const asker = client({ server: `127.0.0.1:${socket.address().port}`, dialect, retransmit: 20_000 });
  for (let round = 0; round < 4; round++) {
    for (const name of numbered(25)) expect(availabilities(await asker.check([name]))).toEqual(['available']);
    await sleep(120);
  }
  const ports = new Set(seen.map(({ port }) => port)).size;
  expect(ports).toBeGreaterThan(2);
  expect(ports < 100).toBe(shares);
  expect(new Set(seen.map(({ port, id }) => `${port} ${id}`)).size).toBe(100);
});

test('requests are deflated and split to fit 1500 octets, with ids in no order', async () => {
  const { asker, sent } = traced();
  const random = new Random(1);
  const long = Array.from(
    { length: 320 },
    () => `${Array.from({ length: 63 }, () => Math.floor(36 * random.next()).toString(36)).join('')}.test`,
  );
  expect(new Set(availabilities(await asker.check(long)))).toEqual(new Set(['available']));
  expect(sent.length).toBeGreaterThan(10);
  for (const { summary } of sent) expect(parseInt(summary) + 8).toBeLessThanOrEqual(1500);
  expect(sent[0].summary).toContain('deflated');
  const ids = sent.map(({ summary }) => /id (\w+)/.exec(summary)[1]);
  expect(ids).not.toEqual(ids.toSorted());
});

test.each([1, 4, 16])(
  '%i requests are outstanding at most, by default 16 on loopback',
  async (concurrency) => {
    let [outstanding, most] = [0, 0];
    const mock = await mockServer(async (packet, send) => {
      most = Math.max(most, ++outstanding);
      await vi.waitUntil(() => most >= concurrency, 30_000);
      await sleep(5);
      outstanding--;
      const payload = packet.subarray(6 + packet[5]);
      const xml = String(packet[0] & 0x10 ? inflateRawSync(payload) : payload);
      send(response(packet, FREE.repeat(xml.match(/<searchSet>/g).length)));
    });
    const asker = client({
      server: mock.address,
      retransmit: 30_000,
      ...(concurrency < 16 && { concurrency }),
    });
    expect(availabilities(await asker.check(numbered(1000)))).toEqual(Array(1000).fill('available'));
    expect(most).toBe(concurrency);
  },
);

test('a reply counts only with the right id, source and number of result sets', async () => {
  const stranger = await udpSocket();
  const mock = await mockServer((packet, send) => {
    send(response([0, packet[1] ^ 1, packet[2]], FREE));
    send(response(packet, FREE), stranger);
    send(response(packet, FREE + FREE));
    send(replyTo(packet, `<response xmlns="${IRIS}">${FREE}</response>`, 0));
    send(replyTo(packet, `<response xmlns="urn:other">${FREE}</response>`));
    send(response(packet, '<resultSet><answer/><invalidName/></resultSet>'));
  });
  expect(availabilities(await client({ server: mock.address }).check(['a.test']))).toEqual(['invalid']);
});

const TRANSPORT = 'xmlns="urn:ietf:params:xml:ns:iris-transport"';
const domain = (name, status) =>
  `<domain xmlns="urn:ietf:params:xml:ns:dchk1" authority="test" registryType="dchk1" entityClass="domain-name" entityName="h"><domainName>\n${name}</domainName><status>${status}</status></domain>`;

test.each([
  [
    'a system error',
    (packet) => replyTo(packet, `<other ${TRANSPORT} type="system-error"/>`, 0x23),
    'unknown',
  ],
  ['version information', (packet) => replyTo(packet, `<versions ${TRANSPORT}/>`, 0x21), 'unknown'],
  [
    'a size error without end',
    (packet) => replyTo(packet, `<size ${TRANSPORT}><response><octets>900</octets></response></size>`, 0x22),
    'unknown',
  ],
  ['an empty answer', (packet) => response(packet, '<resultSet><answer/></resultSet>'), 'unknown'],
  [
    'limitExceeded',
    (packet) => response(packet, '<resultSet><answer/><limitExceeded/></resultSet>'),
    'unknown',
  ],
  [
    'another domain',
    (packet) =>
      response(
        packet,
        `<resultSet><answer>${domain('b.test', '<active/>')}</answer><nameNotFound/></resultSet>`,
      ),
    'unknown',
  ],
  [
    "the draft's status",
    (packet) =>
      response(packet, `<resultSet><answer>${domain('a.test', '<assignedAndActive/>')}</answer></resultSet>`),
    'registered',
  ],
  [
    'another prefix',
    (packet) =>
      replyTo(packet, `<i:response xmlns:i="${IRIS}">${FREE.replace(/<\/?/g, '$&i:')}</i:response>`),
    'available',
  ],
])('%s', async (_, reply, expected) => {
  const mock = await mockServer((packet, send) => send(reply(packet)));
  expect(availabilities(await client({ server: mock.address }).check(['a.test']))).toEqual([expected]);
});

test('retransmits after 1, 2 and 4 seconds, and gives up at the deadline', async () => {
  const mute = await mockServer(() => undefined);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  try {
    const { asker, sent } = traced({ server: mute.address, timeout: 8000 });
    const result = asker.check(['a.test']);
    while (sent.length === 0) await sleep(1);
    const counts = [];
    for (const step of [999, 1, 1999, 1, 3999, 1, 1000])
      counts.push((await vi.advanceTimersByTimeAsync(step)) && sent.length);
    expect(counts).toEqual([1, 2, 2, 3, 3, 4, 4]);
    expect(await result).toMatchObject([{ availability: 'unknown', reason: 'no answer within 8000 ms' }]);
  } finally {
    vi.useRealTimers();
  }
});

test('fails over past a closed port, a failing server and a silent one, and then stays with the good one', async () => {
  const failing = await mockServer((packet, send) =>
    send(replyTo(packet, `<other ${TRANSPORT} type="system-error"/>`, 0x23)),
  );
  const mute = await mockServer(() => undefined);
  const asker = client({
    server: [`127.0.0.1:${await freePort()}`, failing.address, mute.address, server.lwz],
    retransmit: 500,
  });
  for (let again = 0; again < 2; again++)
    expect(availabilities(await asker.check(['free.test']))).toEqual(['available']);
  expect([failing.packets.length, mute.packets.length]).toEqual([1, 1]);
});

test('stops deflating for a server that cannot inflate', async () => {
  const mock = await mockServer((packet, send) =>
    send(
      packet[0] & 0x10
        ? replyTo(packet, `<other ${TRANSPORT} type="no-inflation-support-error"/>`, 0x23)
        : response(packet, FREE.repeat(packet.toString().split('<searchSet>').length - 1)),
    ),
  );
  expect(availabilities(await client({ server: mock.address }).check(numbered(30)))).toEqual(
    Array(30).fill('available'),
  );
});

test('an abort, or closing, rejects that call alone', async () => {
  const mock = await mockServer((packet, send) => sleep(50).then(() => send(response(packet, FREE + FREE))));
  const asker = client({ server: mock.address });
  const controller = new AbortController();
  const [aborted, kept] = [asker.check(['a.test'], { signal: controller.signal }), asker.check(['b.test'])];
  await vi.waitUntil(() => mock.packets.length > 0, { interval: 1, timeout: 30_000 });
  controller.abort();
  await expect(aborted).rejects.toThrow(AbortError);
  expect(availabilities(await kept)).toEqual(['available']);
  const pending = expect(asker.check(['c.test'])).rejects.toMatchObject({ code: 'DCHKD_ABORTED' });
  await asker.close();
  await pending;
});

test.each(['rfc4993', 'draft'])(
  '10,000 checks through a lossy relay give no wrong answer: %s',
  async (dialect) => {
    const relay = await lossyRelay(server.lwz);
    const random = new Random(2);
    const asked = Array.from({ length: 10_000 }, () => Math.floor(10_000 * random.next()));
    const asker = client({
      server: relay.address,
      dialect,
      concurrency: 32,
      retransmit: 20,
      timeout: 100_000,
    });
    const results = await asker.check(asked.map((n) => `name${n}.test`));
    expect(availabilities(results)).toEqual(asked.map((n) => (n < 5000 ? 'registered' : 'available')));
    expect(Math.min(relay.counts.dropped, relay.counts.doubled)).toBeGreaterThan(100);
  },
);
