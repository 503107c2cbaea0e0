import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { categoryOf } from '../../../src/core/names/idna.js';
import { LabelFault } from '../../../src/core/names/key.js';
import { parseName } from '../../../src/core/names/name.js';
import { findReference } from '../../support/tools.js';

const reference = findReference();
const fieldsOf = (name) =>
  readFileSync(join(reference, 'idn', name), 'utf8')
    .split('\n')
    .filter((line) => line && !line.startsWith('#'))
    .map((line) =>
      line
        .split('#')[0]
        .split(';')
        .map((field) => field.replace(/^[ \t]+|[ \t]+$/g, '')),
    );

describe.skipIf(!reference)("Unicode's own data", () => {
  const categories = [];
  for (const [range, category] of reference ? fieldsOf('Idna2008.txt') : []) {
    const [first, last = first] = range.split('..').map((hex) => parseInt(hex, 16));
    for (let point = first; point <= last; point++) categories[point] = category;
  }
  /** An older Node has not heard of the newest characters, and must refuse them. */
  const isUnknownHere = (text) => /\p{Cn}/u.test(text);

  test('every code point has its IDNA2008 category', () => {
    const wrong = categories.flatMap((category, point) => {
      const character = String.fromCodePoint(point);
      const expected = category === 'UNASSIGNED' || isUnknownHere(character) ? 'DISALLOWED' : category;
      return categoryOf(character) === expected ? [] : point.toString(16);
    });
    expect([categories.length, wrong]).toEqual([0x110000, []]);
  });

  test('a name of IdnaTestV2 can be registered only if it has no error, and IDNA2008 allows its first label', () => {
    const unescape = (text) =>
      text
        .replace(/^""$/, '')
        .replace(/\\u([0-9A-F]{4})|\\x\{(\w+)\}/g, (_, a, b) => String.fromCodePoint(parseInt(a ?? b, 16)));
    const counts = { accepted: 0, refused: 0 };
    const wrong = [];
    for (const [source, unicode, unicodeStatus, ascii, asciiStatus] of fieldsOf('IdnaTestV2.txt')) {
      const decoded = unescape(unicode || source);
      // We take one trailing dot, which UTS 46 counts as an empty label.
      const errors =
        (asciiStatus || unicodeStatus)
          .match(/\w+/g)
          ?.filter((code) => code !== 'A4_2' || !/^([^.]{1,63}\.)+$/.test(ascii || decoded)) ?? [];
      const label = [...decoded.split('.')[0]].map((character) => categories[character.codePointAt(0)]);
      const name = parseName(unescape(source));
      const accepted =
        typeof name === 'object' && [LabelFault.None, LabelFault.MixedScripts].includes(name.fault);
      counts[accepted ? 'accepted' : 'refused']++;
      // Only the first label is new. Hyphens in a zone's name are that zone's business.
      const inZoneAlone = errors.join() === 'V2' && !/^..--/u.test(decoded);
      if (inZoneAlone || label.includes('CONTEXTO') || isUnknownHere(decoded)) continue;
      const expected =
        errors.length === 0 && label.every((category) => category === 'PVALID' || category === 'CONTEXTJ');
      if (
        accepted !== expected ||
        (accepted && name.ascii !== unescape(ascii || unicode || source).replace(/\.$/, ''))
      )
        wrong.push(source);
    }
    expect(wrong).toEqual([]);
    expect(Math.min(counts.accepted, counts.refused)).toBeGreaterThan(200);
  });
});

test.each([
  ...[
    'bücher',
    'straße',
    'col·legi',
    'α͵β',
    'א׳ב',
    'ア・イ',
    'ا١٢',
    'москва-2030',
    'abc日本語のテスト',
    'a한국漢',
    'aㄅ漢',
    'हिन्दी',
  ].map((label) => [label, LabelFault.None]),
  ...['o’brien', 'a·b', 'l·', 'a͵b', 'é・b', 'my–shop', 'ab€', 'بـب', 'o’💩'].map((label) => [
    label,
    LabelFault.NotIdna2008,
  ]),
  ...['💩', 'i❤ny', 'i❤️ny', '🇩🇪', '👍🏽'].map((label) => [label, LabelFault.Emoji]),
  ...['pаypal', 'αb', 'яα', 'の한', 'ㄅの', 'aक', 'pа❤'].map((label) => [label, LabelFault.MixedScripts]),
])('%s has the fault %d, also as an A-label', (label, fault) => {
  const name = parseName(`${label}.test`);
  expect([name.fault, parseName(name.ascii).fault]).toEqual([fault, fault]);
});
