import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FixedInflater } from '../../../src/protocol/deflate/fixed-inflater.js';
import { MessageWriter } from '../../../src/protocol/deflate/message-writer.js';
import { Phrase } from '../../../src/protocol/deflate/phrase.js';
import { PakoStreams } from '../../../src/protocol/deflate/pako.js';
import { QuickDeflater } from '../../../src/protocol/deflate/quick.js';
import { PacketCodec } from '../../../src/protocol/lwz/codec.js';
import { damaged, runs } from '../../support/fuzz.js';
import { names } from '../../support/lwz.js';

const OUT = 200_000;
const memory = Buffer.alloc(2 * OUT);
const piece = fc.oneof(
  fc.uint8Array({ maxLength: 40 }),
  fc.constantFrom(
    '<resultSet><answer/><nameNotFound/></resultSet>',
    '\0'.repeat(300),
    '\0\0\0\0\0\0\0\x80',
    'ab'.repeat(17_000),
  ),
);
const message = fc
  .array(piece, { maxLength: 5, size: 'max' })
  .chain((pieces) =>
    fc
      .shuffledSubarray([...pieces, ...pieces.filter(({ length }) => length < 999)])
      .map((chosen) => Buffer.concat(chosen.map((part) => Buffer.from(part, 'latin1')))),
  );

test.each([
  ['the quick deflater', new QuickDeflater(memory)],
  ['pako', new PakoStreams(memory)],
])('zlib inflates what %s writes, and too little room is reported', (_, deflater) => {
  const property = fc.property(message, (plain) => {
    memory.set(plain, 5);
    const length = deflater.deflate(5, 5 + plain.length, OUT, 100_000);
    expect(inflateRawSync(memory.subarray(OUT, OUT + length)).equals(plain)).toBe(true);
    expect(deflater.deflate(5, 5 + plain.length, OUT, length - 1)).toBe(-1);
  });
  fc.assert(property, runs(500));
});

test('the codec inflates as pako does, whole streams and damaged ones, and leaves it only what is odd', () => {
  const codec = new PacketCodec();
  const settings = fc.record({
    level: fc.integer({ min: 1, max: 9 }),
    memLevel: fc.constantFrom(1, 8),
    strategy: fc.constantFrom(constants.Z_DEFAULT_STRATEGY, constants.Z_HUFFMAN_ONLY, constants.Z_RLE),
  });
  const plain = fc.oneof(
    message,
    fc.array(fc.domain(), { minLength: 1, maxLength: 40 }).map((list) => names(...list)),
  );
  const whole = fc.tuple(plain, settings).map(([octets, chosen]) => deflateRawSync(octets, chosen));
  let inflated = 0;
  const property = fc.property(
    fc.oneof(whole, damaged(whole, [])),
    fc.constantFrom(65_537, 700),
    (stream, room) => {
      const { bytes } = codec;
      bytes.fill(0, OUT, OUT + room + 32).set(stream, 3);
      const length = codec.run.inflate(3, 3 + stream.length, OUT, room);
      expect(bytes.toString('hex', OUT + room, OUT + room + 32)).toBe('00'.repeat(32));
      if (length < 0) return;
      inflated++;
      expect(codec.pako.inflate(3, 3 + stream.length, 2 * OUT, room)).toBe(length);
      expect(bytes.compare(bytes, OUT, OUT + length, 2 * OUT, 2 * OUT + length)).toBe(0);
    },
  );
  fc.assert(property, runs(4000));
  expect(inflated).toBeGreaterThan(0.25 * runs(4000).numRuns);

  const stored = deflateRawSync('left to pako', { level: 0 });
  codec.bytes.set(stored);
  expect(codec.bytes.toString('latin1', OUT, OUT + codec.inflate(0, stored.length, OUT, 999))).toBe(
    'left to pako',
  );
});

test('the inflater of fixed blocks agrees with pako, and needs it only for what is not one whole block', () => {
  const pako = new PakoStreams(memory);
  let handedOver = 0;
  const fixed = new FixedInflater(memory, { inflate: (...range) => (handedOver++, pako.inflate(...range)) });
  const whole = message.map((plain) => deflateRawSync(plain, { strategy: constants.Z_FIXED }));
  const { numRuns } = runs(3000);
  const property = fc.property(
    fc.oneof(whole, damaged(whole, [])),
    fc.constantFrom(65_537, 400),
    (stream, room) => {
      memory.set(stream, 3);
      const [first, second] = [fixed, pako].map((inflater) => {
        const length = inflater.inflate(3, 3 + stream.length, OUT, room);
        const octets = length < 0 ? 'refused' : memory.toString('hex', OUT, OUT + length);
        expect(memory.readUint32LE(OUT + room)).toBe(0);
        memory.fill(0, OUT, OUT + room);
        return octets;
      });
      expect(first).toBe(second);
    },
  );
  memory.fill(0);
  fc.assert(property, runs(3000));
  expect(handedOver).toBeLessThan(0.75 * numRuns);
});

test('zlib inflates a message of phrases and texts', () => {
  const writer = new MessageWriter(new DataView(memory.buffer, memory.byteOffset));
  const phrases = ['', 'a', '<é/>', 'long'.repeat(65), 'far'.repeat(11_000)].map((text) => [
    text,
    new Phrase(text),
  ]);
  const step = fc.oneof(fc.constantFrom(...phrases), fc.tuple(fc.string({ unit: 'grapheme' })));
  const property = fc.property(fc.array(step, { maxLength: 8 }), (steps) => {
    writer.begin(7);
    for (const [text, phrase] of steps) {
      if (phrase) writer.put(phrase);
      else writer.putText(new DataView(new TextEncoder().encode(text).buffer), Buffer.byteLength(text));
    }
    expect(inflateRawSync(memory.subarray(7, writer.finish())).toString()).toBe(
      steps.map(([text]) => text).join(''),
    );
  });
  fc.assert(property, runs(500));
});
