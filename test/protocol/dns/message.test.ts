import dns from 'dns-packet';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ProtocolError } from '../../../src/core/errors.js';
import { Holders } from '../../../src/sources/transfer/holdings.js';
import { Message } from '../../../src/protocol/dns/message.js';
import { splitMessages } from '../../../src/protocol/dns/stream.js';
import { complaintIn, TsigChain } from '../../../src/protocol/dns/tsig.js';
import { writeMessage } from '../../../src/protocol/dns/write.js';
import { damaged, runs } from '../../support/fuzz.js';
import { KEY, ns, signer, soa } from '../../support/primary.js';

const name = fc
  .array(fc.stringMatching(/^[a-cA_-]{1,63}$/), { maxLength: 3 })
  .map((labels) => [...labels, 'test'].join('.'));
const record = fc.oneof(
  fc.tuple(name, name).map((names) => ns(...names)),
  fc.nat().map(soa),
  name.map((owner) => ({ type: 'MX', name: owner, data: { exchange: 'mail.example' } })),
  name.map((owner) => ({ type: 'TXT', name: owner, data: 'text' })),
);
const answers = fc.array(record, { maxLength: 6 });
const encode = (records) =>
  dns.encode({ type: 'response', questions: [{ type: 'AXFR', name: 'test' }], answers: records });
const key = { ...KEY, secret: Buffer.from(KEY.secret, 'base64') };

test('reads what dns-packet writes', () => {
  const property = fc.property(answers, (records) => {
    const message = new Message(encode(records));
    const read = message.answers.map((found) => [
      found.name,
      found.type === 6 ? message.soaOf(found).serial : undefined,
    ]);
    expect(read).toEqual(records.map(({ name: owner, data }) => [owner.toLowerCase(), data.serial]));
  });
  fc.assert(property, runs(500));
});

test('dns-packet reads what it writes', () => {
  expect(dns.decode(writeMessage(7, 0, { name: 'co.test', type: 251, class: 1 }, 2 ** 32 - 1))).toMatchObject(
    {
      id: 7,
      questions: [{ name: 'co.test', type: 'IXFR' }],
      authorities: [{ name: 'co.test', type: 'SOA', data: { serial: 2 ** 32 - 1 } }],
    },
  );
});

test('a damaged message is read or is a ProtocolError, and never passes for signed', () => {
  const splices = [[0xc0, 12], [0xc0, 0], [0xc0, 30], [0xff], [0], [63]].map((octets) =>
    Uint8Array.from(octets),
  );
  let read = 0;
  const pair = answers
    .map((records) => encode(records))
    .chain((plain) => fc.tuple(fc.constant(plain), damaged(fc.constant(signer()(plain)), splices)));
  const property = fc.property(pair, ([plain, bytes]) => {
    try {
      const message = new Message(bytes);
      read++;
      for (const found of message.answers) {
        if (found.type === 6) message.soaOf(found);
        new Holders('test', ['test']).visit(found, message, (holder) =>
          expect(holder).toMatch(/^[a-z\d.-]+\.test$/),
        );
      }
      complaintIn(message);
      new TsigChain(key).verify(message);
    } catch (error) {
      if (error instanceof ProtocolError) return;
      throw error;
    }
    expect(bytes.subarray(12, plain.length)).toEqual(plain.subarray(12));
  });
  fc.assert(property, runs(8000));
  expect(read).toBeGreaterThan(500);
});

test.each([
  ['points at itself', 'c00c'],
  ['leads back to its own start', '0161c00c'],
  ['is too long', `${`3f${'61'.repeat(63)}`.repeat(4)}00`],
])('a name that %s is refused', (_, octets) => {
  expect(() => new Message(Buffer.from(`000000000001000000000000${octets}00060001`, 'hex'))).toThrow(
    /a name in a DNS message/,
  );
});

test('a stream gives the same messages, however it is cut into chunks', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.uint8Array({ maxLength: 300 })),
    fc.integer({ min: 1, max: 500 }),
    async (messages, size) => {
      const stream = Buffer.concat([
        ...messages.flatMap((bytes) => [Buffer.from([bytes.length >> 8, bytes.length]), bytes]),
        Buffer.from([0, 9, 1]),
      ]);
      const chunks = Array.from({ length: Math.ceil(stream.length / size) }, (_, n) =>
        stream.subarray(n * size, (n + 1) * size),
      );
      const found = [];
      for await (const bytes of splitMessages(chunks)) found.push(Uint8Array.from(bytes));
      expect(found).toEqual(messages);
    },
  );
  await fc.assert(property, runs(300));
});
