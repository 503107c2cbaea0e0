import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NameKey } from '../../src/core/names/key.js';
import { matchesAscii, matchesUnicode } from '../../src/core/rules/patterns.js';
import { readPatterns } from '../../src/formats/pattern.js';
import { runs } from '../support/fuzz.js';

const key = new NameKey();
const { pattern } = fc.letrec((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom('a', 'B', '-', '.', '\\d', '[^a]', '[a-ü]', '\\p{L}'),
    tie('pattern').map((inner) => `(${inner})`),
  ),
  piece: fc.oneof(
    {
      weight: 6,
      arbitrary: fc
        .tuple(tie('atom'), fc.constantFrom('', '', '*', '+', '?', '+?', '{2}', '{0,2}', '{2,}'))
        .map((parts) => parts.join('')),
    },
    fc.constantFrom('^', '$'),
  ),
  pattern: fc
    .array(fc.array(tie('piece'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
    .map((ways) => ways.map((way) => way.join('')).join('|')),
}));

test('patterns match what JavaScript matches', () => {
  const property = fc.property(
    fc.array(pattern, { minLength: 1, maxLength: 2 }),
    fc.array(fc.stringMatching(/^[ab1ü-]{1,6}$/), { minLength: 10 }),
    (sources, labels) => {
      const patterns = readPatterns(sources, 'here');
      for (const label of labels) {
        const expected = sources.some((source) => new RegExp(source, 'iu').test(label));
        expect(matchesUnicode(patterns, label)).toBe(expected);
        if (!label.includes('ü')) expect(matchesAscii(patterns, key.set(`${label}.test`))).toBe(expected);
      }
    },
  );
  fc.assert(property, runs(400));
});

test('one that would backtrack for ever is answered', () => {
  const patterns = readPatterns(['^(a|aa|a*)*\\-b$'], 'here');
  const label = `${'a'.repeat(60)}-`;
  expect([
    matchesAscii(patterns, key.set(`${label}c`)),
    matchesUnicode(patterns, `${label}ü`),
    matchesUnicode(patterns, `${label}b`),
  ]).toEqual([false, false, true]);
});

test.each([
  ['(a)\\1', 'back-reference'],
  ['a(?!b)', '"(?!b)" is not supported'],
  ['(a', 'Unterminated group'],
  ['[[:digit:]]', 'is not known'],
  ['a.{20}$', 'too complex'],
])('%s is refused', (source, message) => {
  expect(() => readPatterns(['^ok$', source], 'here')).toThrow(`here: ${JSON.stringify(source)}: `);
  expect(() => readPatterns([source], 'here')).toThrow(message);
});
