import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { PlainRun } from '../../../src/formats/zone/plain-run.js';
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

/** All that a load learns: each distinct record, each complaint, and the error that stopped it. */
async function read(text) {
  const found = new Set();
  const note = (...parts) => void found.add(parts.join(' '));
  const context = {
    givenZones: [],
    namesOnly: true,
    isZone: () => false,
    warn: note,
    bad: note,
    fatal: (at, why) => new Error(`${at} ${why}`),
  };
  try {
    for await (const records of ZONE_FORMAT.read(text.match(/[^]{1,90}/g), context))
      for (const { type, name } of records) note(type, name);
  } catch (error) {
    return [error.message];
  }
  return [...found];
}

test('a zone reads the same with and without the short way for plain delegations', async () => {
  const suits = vi.spyOn(PlainRun, 'suits');
  const shortWay = PlainRun.prototype.read;
  let shortLines = 0;
  vi.spyOn(PlainRun.prototype, 'read').mockImplementation(function (...parts) {
    shortLines -= this.line;
    shortWay.apply(this, parts);
    shortLines += this.line;
  });
  const property = fc.asyncProperty(fc.array(line, { maxLength: 14, size: 'max' }), async (lines) => {
    const text = `test. SOA a. b. 1 2 3 4 5\nfirst NS ns.example.\n${lines.join('\n')}\n`;
    suits.mockReturnValue(false);
    const general = await read(text);
    suits.mockReset();
    expect(await read(text)).toEqual(general);
  });
  await fc.assert(property, runs(4000));
  expect(shortLines).toBeGreaterThan(1000);
});
