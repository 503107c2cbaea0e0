import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashWords, threadSeed } from '../../../src/core/table/hash.js';
import { unpack } from '../../../src/core/table/packing.js';
import { ZONE_FORMAT } from '../../../src/formats/zone/reader.js';
import { runs } from '../../support/fuzz.js';

const owner = fc.constantFrom(
  ...[
    '',
    '',
    'a',
    'ab',
    'AB',
    'a.test.',
    'ab.TEST.',
    'b.test.',
    'c.test',
    'atest.',
    'a.btest.',
    'in',
    '60',
    '@',
    'test.',
  ],
  ...[
    '-a',
    'a-',
    'ab--c',
    'xn--bcher-kva',
    '_a',
    '*',
    'a.b',
    'co',
    'co.test.',
    'a.co.test.',
    'a.other.',
    'bü',
    'a\u0161',
    'a.test.x',
    'a\x0etest.',
    'n'.repeat(31),
    'n'.repeat(32),
    `${'n'.repeat(33)}.test.`,
    `${'n'.repeat(32)}m.test.`,
    `${'N'.repeat(63)}.Test.`,
    'n'.repeat(63),
    'n'.repeat(64),
  ],
);
const rest = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom(' NS ns.example.', '\t60\tIN\tNS\tns1', ' in ns ns.example. ') },
  {
    weight: 3,
    arbitrary: fc.constantFrom(
      ' DS 1 8 2 AB',
      '\t60\tin\trrsig\tDS 8 2 a+b/c==',
      ' NSEC b NS',
      ' 60 NSEC3 1 1 0 - AB NS',
      ' RRSIG NSEC3 8',
    ),
  },
  fc.constantFrom(
    ' RRSIG NSEC3PARAM 8',
    ' RRSIG DS ( 8',
    ' DS "1',
    ' DS 1 ; (',
    ' DS',
    ' DS ü',
    ' NS ü.example.',
    ' NS  ns.example.',
    ` NS ${'s'.repeat(40)}.example.`,
    ' NS ns\0',
    ' 60IN NS a',
    ' IN 60 NS a',
    ' 60 60 NS a',
    ' NSEC\x13 1',
    ' NS',
    ' NS a b',
    ' NS ( a.example. )',
    ' TXT (',
    ' ) ',
    ' A 192.0.2.1',
    ' NS a ; b',
    ' SOA a. b. 1 2 3 4 5',
  ),
);
const line = fc.oneof(
  { weight: 12, arbitrary: fc.tuple(owner, rest).map((parts) => parts.join('')) },
  fc.constantFrom('', '; note', '$ORIGIN co.test.', '$ORIGIN test.', 'test. SOA a. b. 1 2 3 4 5'),
);

let packedNames = 0;

function* unpacked({ zone, labels }) {
  const bytes = Buffer.alloc(64);
  for (let at = 0; at < labels.length; at += 3 + labels[at + 2]) {
    expect(labels[at]).toBe(hashWords(labels, at + 3, labels[at + 2], threadSeed));
    const label = bytes.toString('latin1', 0, unpack(labels, at + 3, labels[at + 2], bytes));
    packedNames++;
    yield { type: labels[at + 1] ? 'delegation' : 'reserved', name: `${label}.${zone}` };
  }
}

/** All that a load learns: each distinct record, each complaint, and the error that stopped it. */
async function read(chunks, packsLabels) {
  const found = new Set();
  const note = (...parts) => void found.add(parts.join(' '));
  const context = {
    givenZones: [],
    namesOnly: true,
    packsLabels,
    isZone: () => false,
    warn: note,
    bad: note,
    fatal: (at, why) => new Error(`${at} ${why}`),
  };
  try {
    for await (const records of ZONE_FORMAT.read(chunks, context))
      for (const record of records)
        for (const { type, name } of record.type === 'labels' ? unpacked(record) : [record]) note(type, name);
  } catch (error) {
    return [error.message];
  }
  // A delegation wins over a reservation.
  const isOverruled = (fact) =>
    fact.startsWith('reserved') && found.has(fact.replace('reserved', 'delegation'));
  return [...found].filter((fact) => !isOverruled(fact)).sort();
}

const START = 'test. SOA a. b. 1 2 3 4 5\nfirst NS ns.example.\n';

test('a zone reads the same with and without the codec', async () => {
  const lines = fc.array(line, { maxLength: 14, size: 'max' });
  const property = fc.asyncProperty(lines, fc.constantFrom(90, 5000), async (body, length) => {
    const chunks = `${START}${body.join('\n')}\n`.match(new RegExp(`[^]{1,${length}}`, 'g'));
    expect(await read(chunks, true)).toEqual(await read(chunks, false));
  });
  await fc.assert(property, runs(4000));
  expect(packedNames).toBeGreaterThan(500);
});

test.each([
  ['is too long', `a NS ${'s'.repeat(70_000)}\n`, '4 the line is longer than 65536 characters'],
  ['comes after a run', 'a NS s\n NS s\n)\n', '6 ")" closes nothing'],
])('a line that %s is refused with its number', async (_, rest, message) => {
  expect(await read([`${START}b NS s\n${rest}`], true)).toEqual([message]);
});
