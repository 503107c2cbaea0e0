import { deflateRawSync, inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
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
