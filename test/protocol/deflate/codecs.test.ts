import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FixedInflater } from '../../../src/protocol/deflate/fixed-inflater.js';
import { DeflatingWriter, PlainWriter } from '../../../src/protocol/deflate/message-writer.js';
import { Phrase } from '../../../src/protocol/deflate/phrase.js';
import { PakoCodec } from '../../../src/protocol/deflate/pako.js';
import { QuickDeflater } from '../../../src/protocol/deflate/quick.js';
import { loadAddon } from '../../../src/fronts/udp/addon.js';
import { damaged, runs } from '../../support/fuzz.js';
import { findEngines } from '../../support/tools.js';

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
  ['pako', new PakoCodec(memory)],
])('zlib inflates what %s writes, and too little room is reported', (_, deflater) => {
  const property = fc.property(message, (plain) => {
    memory.set(plain, 5);
    const length = deflater.deflate(5, 5 + plain.length, OUT, 100_000);
    expect(inflateRawSync(memory.subarray(OUT, OUT + length)).equals(plain)).toBe(true);
    expect(deflater.deflate(5, 5 + plain.length, OUT, length - 1)).toBe(-1);
  });
  fc.assert(property, runs(500));
});

test.skipIf(!(await findEngines()).includes('native'))(
  'the add-on and pako inflate alike, whole streams and damaged ones',
  () => {
    const inflaters = [new PakoCodec(memory), loadAddon().createInflater(memory)];
    const whole = message.map((plain) => deflateRawSync(plain));
    let inflated = 0;
    const property = fc.property(fc.oneof(whole, damaged(whole, [])), (stream) => {
      memory.set(stream);
      const [first, second] = inflaters.map((inflater) => {
        const length = inflater.inflate(0, stream.length, OUT, 65_537);
        return length < 0 ? 'refused' : memory.toString('hex', OUT, OUT + length);
      });
      expect(first).toBe(second);
      if (first !== 'refused') inflated++;
    });
    fc.assert(property, runs(1500));
    expect(inflated).toBeGreaterThan(500);
  },
);

test('the inflater of fixed blocks agrees with pako, and needs it only for what is not one whole block', () => {
  const pako = new PakoCodec(memory);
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

test('a message of phrases and texts is the same, written plain or deflated', () => {
  const view = new DataView(memory.buffer, memory.byteOffset);
  const phrases = ['', 'a', '<é/>', 'long'.repeat(65), 'far'.repeat(11_000)].map((text) => [
    new Phrase(text),
    text,
  ]);
  const step = fc.oneof(fc.constantFrom(...phrases), fc.tuple(fc.boolean(), fc.string({ unit: 'grapheme' })));
  const property = fc.property(fc.array(step, { maxLength: 8 }), (steps) => {
    const [plain, deflated] = [new PlainWriter(view), new DeflatingWriter(view)].map((writer) => {
      writer.begin(7);
      for (const [how, text] of steps) {
        const [octets, earlier] = [new DataView(new TextEncoder().encode(text).buffer), writer.length];
        if (how instanceof Phrase) writer.put(how);
        else writer.putText(octets, octets.byteLength);
        if (how === true) writer.repeatText(octets, octets.byteLength, earlier);
      }
      return Buffer.from(memory.subarray(7, writer.finish()));
    });
    const expected = steps.map(([how, text]) => (how === true ? text + text : text)).join('');
    expect([plain.toString(), inflateRawSync(deflated).toString()]).toEqual([expected, expected]);
  });
  fc.assert(property, runs(500));
});
