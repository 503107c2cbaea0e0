// The codec, held to plain code.

import { inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Form, LabelFault, NameKey } from '../../../src/core/names/key.js';
import { NameTable } from '../../../src/core/table/name-table.js';
import { Lookup } from '../../../src/listeners/udp/lookup.js';
import { Templates } from '../../../src/listeners/udp/templates.js';
import { Envelope } from '../../../src/protocol/lwz/envelope.js';
import { PacketCodec } from '../../../src/protocol/lwz/codec.js';
import { Hole, RecordField } from '../../../src/protocol/codec/structs.js';
import { RECORDS, REPLIES, TEXTS } from '../../../src/protocol/lwz/memory.js';
import { Scanner } from '../../../src/protocol/lwz/scanner.js';
import { DOMAIN_VALUE } from '../../../src/protocol/lwz/tags.js';
import { damaged, runs } from '../../support/fuzz.js';
import { names } from '../../support/lwz.js';

const codec = new PacketCodec();
const { bytes, view, words, run } = codec;
const recordAt = (n) => RECORDS + n * RecordField.Size;
const label = (most) =>
  fc.stringMatching(new RegExp(`^[a-zA-Z0-9](-?[a-zA-Z0-9]){0,${most}}$`), { size: 'max' });

test('a name that it takes is read, packed and hashed as by the plain code, whatever follows it', () => {
  const [table, lookup, plain] = [NameTable.create(), new Lookup(codec, RECORDS), new NameKey()];
  run.setSeed(...table.seed);
  const whole = fc
    .tuple(label(45), fc.array(label(6), { maxLength: 3 }))
    .map((labels) => Buffer.from(labels.flat().join('.')));
  const described = (key) => [
    key.toString(),
    key.labelLength,
    key.characters,
    key.hash,
    [...key.packed.subarray(0, key.words)],
  ];
  let taken = 0;
  const property = fc.property(
    fc.oneof(
      whole,
      damaged(whole, ['.', '-', '--', 'xn--', '\r', '\x0e', '\x11', '_', '@', '[', '`', '{', '/', ':']),
    ),
    fc.uint8Array({ minLength: 4 }),
    (name, behind) => {
      bytes.set([...name, ...behind], 5);
      run.readName(RECORDS, 5, 5 + name.length);
      const isUsual =
        name.length <= 64 && /^[a-z\d]+(-[a-z\d]+)*(\.[a-z\d]+(-[a-z\d]+)*)+$/i.test(name.toString('latin1'));
      expect(lookup.read(words, table.seedNumber)).toBe(isUsual);
      if (!isUsual) return;
      taken++;
      expect([plain.read(view, 5, 5 + name.length), plain.fault]).toEqual([Form.Plain, LabelFault.None]);
      table.hash(plain, plain.labelLength);
      expect(described(lookup.key)).toEqual(described(plain));
    },
  );
  fc.assert(property, runs(5000));
  expect(taken).toBeGreaterThan(0.2 * runs(5000).numRuns);
});

test('in a known layout, a name has just the octets that the scanner allows in one', () => {
  const scanner = new Scanner(codec);
  const scan = (text) =>
    scanner.scan(Object.assign(new Envelope(), { end: bytes.write(text, 'latin1') }), RECORDS);
  expect(scan(names('a.test', 'b.test', 'c.test'))).toBe(3);
  scanner.scanAnew = () => 0;
  for (let octet = 0; octet < 256; octet++) {
    const name = `${'a'.repeat(octet % 40)}${String.fromCharCode(octet)}.test`;
    expect([octet, scan(names('first.test', name) + ' \r\n\t'.repeat(octet % 9))]).toEqual([
      octet,
      2 * DOMAIN_VALUE[octet],
    ]);
  }
});

test('a reply is its templates with their holes filled, plain or deflated', () => {
  const templates = new Templates(codec);
  const [name, zone, text] = [Hole.Name, Hole.Zone, Hole.Text].map((hole) => `@${hole}`);
  const shapes = [
    `<a z="${zone}" n="${name}${zone}"><é>${name}${zone}</é></a>`,
    `<a z="${zone}">${name}.${name}${text}</a>`,
    text,
    '<none/>',
    'long'.repeat(130),
    'far'.repeat(11_000),
  ].map((xml) => ({ xml, ...templates.store(xml, 0) }));
  const zones = ['a', 'de', 'test', 'a-very.long.zone.of-many-labels.example'];
  const set = fc.tuple(fc.constantFrom(...shapes), label(20), fc.nat(3), fc.string({ unit: 'grapheme' }));
  const [open, close] = [shapes[3].address, shapes[4].address];
  const property = fc.property(fc.array(set, { minLength: 1, maxLength: 7 }), (sets) => {
    const expected = sets.map(([{ xml, address }, own, number, filling], n) => {
      const set = (field, value) => (words[(recordAt(n) + field) >> 2] = value);
      set(RecordField.Template, address);
      set(RecordField.OwnLength, own.length);
      set(RecordField.ZoneNumber, number);
      set(RecordField.Length, bytes.write(own + zones[number], recordAt(n) + RecordField.Octets));
      set(RecordField.TextLength, bytes.write(filling, set(RecordField.Text, TEXTS + 1000 * n)));
      return xml.replace(/@\d/g, (mark) => ({ [name]: own, [zone]: zones[number], [text]: filling })[mark]);
    });
    const write = (how) =>
      Buffer.from(bytes.subarray(REPLIES, how(REPLIES, open, RECORDS, sets.length, close)));
    const whole = [shapes[3].xml, ...expected, shapes[4].xml].join('');
    expect([write(run.writePlain).toString(), inflateRawSync(write(run.writeDeflated)).toString()]).toEqual([
      whole,
      whole,
    ]);
  });
  fc.assert(property, runs(1500));
});

test('templates that fill their memory are all made again', () => {
  const templates = new Templates(codec);
  const first = templates.get(1, 0);
  while (templates.store(`${'x'.repeat(100)}${templates.free}`, 0));
  expect(templates.get(1, 1)).toBeUndefined();
  expect(templates.get(1, 0)).toEqual(first);
  expect(templates.get(1, 0)).not.toBe(first);
});
