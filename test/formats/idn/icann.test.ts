// icann-verdicts.json has what ICANN's lgr-core says of each seeded pair, as one digit: 1 if the first label is
// eligible and not blocked, plus 2 if the second is, plus 4 if both are and their index labels are the same.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseName } from '../../../src/core/names/name.js';
import { objectToLabel } from '../../../src/core/rules/idn-table.js';
import { indexLabelOf } from '../../../src/core/rules/variant-key.js';
import { file } from '../../support/files.js';
import { seededPairs, tableAt } from '../../support/idn.js';
import { serveBriefly } from '../../support/server.js';
import { findReference } from '../../support/tools.js';

const reference = findReference();
const VERDICTS = JSON.parse(readFileSync(join(import.meta.dirname, 'icann-verdicts.json'), 'utf8'));
const pathOf = (name) => join(reference, 'idn', name);

describe.skipIf(!reference).each(Object.keys(VERDICTS))("ICANN's table for %s", (language) => {
  const digits = [...VERDICTS[language].join('')].map(Number);
  const path = () => pathOf(`lgr-${language}-language.xml`);

  test('gives the verdicts that lgr-core gives', async () => {
    const table = await tableAt(path());
    const wrong = seededPairs(path(), digits.length).filter(([a, b], n) => {
      const [first, second] = [a, b].map((label) => !objectToLabel([table], label));
      const collide = first && second && indexLabelOf(table, a) === indexLabelOf(table, b);
      return digits[n] !== first + 2 * second + 4 * collide;
    });
    expect(wrong).toEqual([]);
    for (const digit of [0, 1, 3, 7])
      expect(digits.filter((found) => found === digit).length).toBeGreaterThan(20);
  });

  test('and so does a server, in which the first of each pair is taken in a zone of its own', async () => {
    const isIdn = (label) => parseName(label).unicode === label && parseName(label).fault === 0;
    const cases = seededPairs(path(), digits.length)
      .map(([a, b], n) => ({ a, b, digit: digits[n], zone: `z${n}` }))
      .filter(
        ({ a, b, digit, zone }) =>
          a !== b && digit % 2 && isIdn(b) && [a, b].every((label) => parseName(`${label}.${zone}`).ascii),
      )
      .slice(0, 600);
    const server = await serveBriefly({
      files: [file('taken.txt', cases.map(({ a, zone }) => `${a}.${zone}\n`).join(''))],
      zones: cases.map(({ zone }) => zone),
      policies: { '*': { idnTables: [path()], blockVariants: true } },
    });
    const results = await server.client.check(cases.map(({ b, zone }) => `${b}.${zone}`));
    expect(results.map(({ code }) => code)).toEqual(
      cases.map(({ digit }) => ({ 1: 'not-in-table', 7: 'variant' })[digit]),
    );
    expect(cases.length).toBeGreaterThan(300);
  });
});

test.skipIf(!reference).each([
  ['nomulus-Chinese-rfc3743.txt', '中国', '中國', '中ü'],
  ['rfc4290_de.txt', 'straße', 'strasse', 'café'],
  ['nomulus-extended_latin.txt', 'þórr', 'þórr', 'ж'],
  ['lgr-spanish-language.xml', 'año', 'año', 'straße'],
])('%s has %s, whose index label is that of %s, and lacks %s', async (name, label, variant, foreign) => {
  const table = await tableAt(pathOf(name));
  expect([label, variant, foreign].map((text) => !objectToLabel([table], text))).toEqual([true, true, false]);
  expect(indexLabelOf(table, label)).toBe(indexLabelOf(table, variant));
});
