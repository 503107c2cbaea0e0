import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameReader } from '../../../src/protocol/beep/frame.js';
import { Inbox } from '../../../src/protocol/beep/inbox.js';
import { readEntity } from '../../../src/protocol/beep/mime.js';
import { Outbox } from '../../../src/protocol/beep/outbox.js';
import { Session } from '../../../src/protocol/beep/session.js';
import { ProtocolError, RefusedError } from '../../../src/core/errors.js';
import { beepXml, FLOW } from '../../support/beep.js';
import { damaged, runs } from '../../support/fuzz.js';

const profile = (uri, handler) => ({ uri, open: () => ({ handler }) });
const PROFILES = [
  profile('echo', (payload) => ({ reply: payload })),
  profile('silent', () => new Promise(() => {})),
  profile(
    'slow-first',
    async (payload) => new Promise((resolve) => setTimeout(resolve, payload[0], { reply: payload })),
  ),
  profile('no', () => Promise.reject(new RefusedError('550', 'a <b>'))),
];

/** Two sessions on a pipe that cuts what passes into pieces of these sizes, over and over. */
function pair(cuts = [Infinity], flow = FLOW, profiles = PROFILES) {
  const wire = ['', ''];
  let turn = 0;
  const ends = [0, 1].map(
    (side) =>
      new Duplex({
        read() {},
        write(chunk, _, done) {
          wire[side] += chunk.toString('latin1');
          for (let at = 0, size; at < chunk.length; at += size)
            ends[1 - side].push(chunk.subarray(at, at + (size = cuts[turn++ % cuts.length])));
          done();
        },
      }),
  );
  const [initiator, listener] = ['initiator', 'listener'].map(
    (role, side) => new Session(ends[side], { ...flow, role, profiles }),
  );
  return { initiator, listener, wire };
}

test('messages arrive whole and in order wherever the byte stream is cut', async () => {
  const payload = fc
    .tuple(fc.constantFrom('END\r\n', 'MSG 1 0 . 0 0\r\n', 'x'), fc.nat(2000))
    .map(([text, times]) => Buffer.from(text.repeat(times)));
  const property = fc.asyncProperty(
    fc.array(fc.integer({ min: 1, max: 900 }), { minLength: 1 }),
    fc.array(payload, { maxLength: 6 }),
    async (cuts, payloads) => {
      const { initiator, listener } = pair(cuts);
      const channels = [(await initiator.start('echo')).channel, (await listener.start('echo')).channel];
      const replies = await Promise.all(payloads.map((sent, n) => channels[n % 2].request(sent)));
      expect(replies.map((reply) => reply.payload.toString())).toEqual(payloads.map(String));
    },
  );
  await fc.assert(property, runs(60));
});

test('a megabyte passes through windows of 4096 octets, in both directions', async () => {
  const { initiator, wire } = pair();
  const large = Buffer.from(Array.from({ length: 1 << 20 }, (_, n) => 97 + (n % 23)));
  expect((await (await initiator.start('echo')).channel.request(large)).payload.equals(large)).toBe(true);
  for (const text of wire) {
    expect(
      Math.max(...[...text.matchAll(/(?:MSG|RPY) 1 0 . \d+ (\d+)/g)].map(([, size]) => Number(size))),
    ).toBe(4096);
    expect(new Set([...text.matchAll(/SEQ 1 \d+ (\d+)/g)].map(([, window]) => window))).toEqual(
      new Set(['4096']),
    );
  }
});

test('pipelined requests are answered in order, while other channels go on', async () => {
  const { initiator } = pair();
  const [{ channel: slow }, { channel: quick }] = [
    await initiator.start('slow-first'),
    await initiator.start('echo'),
  ];
  const order = [];
  await Promise.all(
    [
      [slow, 50],
      [slow, 0],
      [quick, 1],
    ].map(([channel, delay]) => channel.request(Buffer.from([delay])).then(() => order.push(delay))),
  );
  expect(order).toEqual([1, 50, 0]);
});

test('ANS and NUL, ERR, and a message that is too long', async () => {
  const { initiator, listener } = pair(undefined, { ...FLOW, maxMessage: 20_000 });
  const ask = async (uri, text) => (await initiator.start(uri)).channel.request(Buffer.from(text));
  const asked = (await initiator.start('silent')).channel.request(Buffer.from('x'));
  listener.link.socket.write('ANS 1 0 . 0 1 0\r\naEND\r\nANS 1 0 . 1 0 1\r\nEND\r\nNUL 1 0 . 1 0\r\nEND\r\n');
  expect((await asked).type).toBe('NUL');
  expect(String((await ask('no', '')).payload)).toContain('<error code="550">a &lt;b&gt;</error>');
  expect(String((await ask('echo', 'x'.repeat(20_001))).payload)).toContain('code="554"');
  expect((await ask('echo', 'x'.repeat(20_000))).type).toBe('RPY');
});

test('greeting, serverName, 257 channels, close and release', async () => {
  const { initiator, listener } = pair();
  expect(await initiator.greeting).toEqual(PROFILES.map(({ uri }) => uri));
  await expect(initiator.start('other', { serverName: 'refused' })).rejects.toMatchObject({ reason: '550' });
  const started = await Promise.all(
    Array.from({ length: 257 }, (_, n) => initiator.start('echo', { serverName: `name${n}` })),
  );
  expect(listener.serverName).toBe('name0');
  await expect(initiator.start('echo')).rejects.toThrow('at most 257 channels');
  const reply = started[0].channel.request(Buffer.alloc(10_000));
  const close = Buffer.from(beepXml(`<close number="${started[0].channel.number}" code="200"/>`));
  expect((await initiator.link.channels.get(0).request(close)).type).toBe('RPY');
  expect((await reply).payload).toHaveLength(10_000);
  await initiator.start('echo');
  await initiator.release();
  expect(await Promise.all([initiator.link.ended, listener.link.ended])).toEqual([undefined, undefined]);
});

function framesOf(text, inbox) {
  const reader = new FrameReader((header) => inbox.check(header));
  const messages = [];
  reader.push(Buffer.from(text));
  for (let frame; (frame = reader.next());) messages.push(inbox.accept(frame)?.payload.toString());
  return messages.filter((message) => message !== undefined);
}

test('sequence numbers wrap', () => {
  const first = 2 ** 32 - 5000;
  const [outbox, inbox] = [new Outbox(1, first), new Inbox(20_000, first)];
  outbox.push({ type: 'MSG', msgno: 0, payload: Buffer.alloc(12_000, 'x') });
  const acknowledged = [];
  const messages = [];
  for (let out = []; outbox.nextFrame(out); out = []) {
    messages.push(...framesOf(Buffer.concat(out), inbox));
    outbox.acknowledge({ ackno: acknowledged[acknowledged.push(inbox.reopen(4096)) - 1], window: 4096 });
  }
  expect(acknowledged).toEqual([2 ** 32 - 904, 3192, 7000]);
  expect(messages).toEqual(['x'.repeat(12_000)]);
});

test('interleaved answers are collated', () => {
  const text =
    'ANS 1 0 * 0 1 0\r\naEND\r\nANS 1 0 * 1 1 1\r\nbEND\r\nANS 1 0 . 2 1 1\r\ncEND\r\nANS 1 0 . 3 1 0\r\ndEND\r\n';
  expect(framesOf(text, new Inbox(100))).toEqual(['bc', 'ad']);
});

test('MIME headers may be absent, folded, or name an encoding', () => {
  const read = (text) => Object.values(readEntity(Buffer.from(text))).map(String);
  expect(read('\r\nbody')).toEqual(['application/octet-stream', 'body']);
  expect(
    read(
      'X: y\r\nCONTENT-TYPE:\r\n Application/XML; charset=utf-8\r\nContent-Transfer-Encoding: base64\r\n\r\nYm9keQ==',
    ),
  ).toEqual(['application/xml', 'body']);
  expect(() => read('body')).toThrow(ProtocolError);
});

test('damaged frames end the session with a protocol error, or are answered', async () => {
  const [greeting, start] = [
    beepXml('<greeting/>'),
    beepXml('<start number="1"><profile uri="echo"/></start>'),
  ];
  const opening = `RPY 0 0 . 0 ${greeting.length}\r\n${greeting}END\r\nMSG 0 1 . ${greeting.length} ${start.length}\r\n${start}END\r\n`;
  const rest = 'SEQ 0 0 4096\r\nMSG 1 0 * 0 2\r\nabEND\r\nMSG 1 0 . 2 1\r\ncEND\r\n';
  const splices = [...'0123456789*. \r\n-', 'ANS', 'NUL', 'ERR', '4294967295', '2147483648'];
  const input = fc.oneof(
    fc.tuple(damaged(fc.constant(opening), splices), fc.constant(rest)),
    fc.tuple(fc.constant(opening), damaged(fc.constant(rest), splices)),
  );
  const property = fc.asyncProperty(input, async (chunks) => {
    const socket = new Duplex({ read() {}, write: (_, __, done) => done() });
    const faults = [];
    const { link } = new Session(socket, {
      ...FLOW,
      role: 'listener',
      profiles: PROFILES,
      onFault: (error) => faults.push(error),
    });
    for (const chunk of chunks) await new Promise((resolve) => setImmediate(resolve, socket.push(chunk)));
    link.abort();
    expect([undefined, ProtocolError]).toContain((await link.ended)?.constructor);
    expect(faults).toEqual([]);
  });
  await fc.assert(property, runs(600));
});

test('a peer that reads nothing gets one long reply made, however many channels it asks on', async () => {
  let made = 0;
  const long = profile('long', () => {
    made++;
    return { reply: Buffer.alloc(2 ** 21) };
  });
  const { initiator, listener } = pair(undefined, FLOW, [long]);
  const channels = await Promise.all([1, 2, 3, 4].map(async () => (await initiator.start('long')).channel));
  initiator.link.socket.pause();
  const replies = channels.map((channel) => channel.request(Buffer.from('a')));
  await listener.link.until(() => made > 0);
  expect(made).toBe(1);
  initiator.link.socket.resume();
  await Promise.all(replies);
  expect(made).toBe(4);
});
