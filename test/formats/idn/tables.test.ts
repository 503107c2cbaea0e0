import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { objectToLabel } from '../../../src/core/rules/idn-table.js';
import { indexLabelOf } from '../../../src/core/rules/variant-key.js';
import { predicateOf } from '../../../src/formats/idn/properties.js';
import { lgr, tableOf } from '../../support/idn.js';

const LETTERS =
  '<range first-cp="0061" last-cp="007A" tag="letter"/><range first-cp="0030" last-cp="0039" tag="digit"/>';
const fitting = async (content, labels) => {
  const table = await tableOf(content);
  return labels
    .split(' ')
    .filter((label) => !objectToLabel([table], label))
    .join(' ');
};
const refusing = (matchers) =>
  lgr(LETTERS, `<rule name="r">${matchers}</rule><action disp="invalid" match="r"/>`);
const [A, B] = ['<char cp="0061"/>', '<char cp="0062"/>'];

test.each([
  ['a sequence', lgr(`${LETTERS}<char cp="006C 00B7 006C"/>`), 'l·l al·la l· a·l l·l·l', 'l·l al·la'],
  [
    'when, at each place on its own',
    lgr(
      `${LETTERS}<char cp="00E4" when="r"/>`,
      `<rule name="r"><look-behind>${B}</look-behind><anchor/><look-ahead><end/></look-ahead></rule>`,
    ),
    'bä aä bäa bäbä',
    'bä',
  ],
  [
    'not-when with no anchor',
    lgr(`${LETTERS}<char cp="00E4" not-when="r"/>`, '<rule name="r"><class from-tag="digit"/></rule>'),
    'äa äa1 a1',
    'äa a1',
  ],
  [
    'a sequence whose context fails',
    lgr(`${LETTERS}<char cp="0061 0062" when="never"/>`, '<rule name="never"><start/><end/></rule>'),
    'ab',
    'ab',
  ],
  [
    'counts',
    refusing('<start/><char cp="0061" count="2:3"/><any count="1"/><class count="1+">0062</class><end/>'),
    'axb aaxb aaaxbb aaaaxb aax',
    'axb aaaaxb aax',
  ],
  [
    'a choice that has to give way',
    refusing(`<start/><choice count="0+">${A}<rule>${A}${B}</rule></choice><end/>`),
    'aab abab abb',
    'abb',
  ],
  ['complement', refusing('<complement><class from-tag="letter"/></complement>'), 'a a1', 'a'],
  [
    'intersection',
    refusing('<intersection><class>0061-0062</class><class>0062 0063</class></intersection>'),
    'a b c',
    'a c',
  ],
  [
    'difference',
    refusing('<difference><class>0061-0062</class><class>0062 0063</class></difference>'),
    'a b c',
    'b c',
  ],
  [
    'symmetric difference',
    refusing('<symmetric-difference><class>0061-0062</class><class>0062 0063</class></symmetric-difference>'),
    'a b c',
    'b',
  ],
  [
    'references, and the first action that is triggered',
    lgr(
      LETTERS,
      `<class name="c" property="gc:Nd"/><rule name="d"><class by-ref="c"/></rule><rule name="r"><start/><rule by-ref="d"/></rule>
      <rule name="a">${A}</rule><action disp="allocatable" match="a"/><action disp="blocked" match="r"/><action disp="withheld" not-match="d"/>`,
    ),
    '1a 1b b1 b',
    '1a b1',
  ],
  [
    'the types of reflexive variants',
    lgr(
      `${A}<char cp="0062"><var cp="0062" type="x"/></char><char cp="0063"><var cp="0063" type="y"/></char><char cp="0064"><var cp="0064" type="blocked"/></char>`,
      '<action disp="invalid" only-variants="x"/><action disp="invalid" all-variants="y"/>',
    ),
    'a b ab bc c ac d',
    'a ab bc',
  ],
  [
    'RFC 3743',
    'Reference 1 A dictionary\nVersion 1 20020701 # July\n56FD(1);56FD(1);570B(1,2)\n4E2D(1);;\n',
    '中国 中國',
    '中国',
  ],
  ['RFC 4290', '# German\nU+0061\nU+00DF|U+0073-U+0073:U+0073 # sharp s\n', 'aß as', 'aß'],
  [
    'a plain list',
    'Language Tag: de\n\nU+0061..U+0063\n00E4 ä LATIN SMALL LETTER A WITH DIAERESIS\nu+00f6\nU+006C U+00B7 U+006C\n',
    'acä öl·l d l',
    'acä öl·l',
  ],
  ['UTF-16 and gzip', gzipSync(Buffer.from('\ufeffU+00E4\r\n', 'utf16le')), 'ä a', 'ä'],
])('a table with %s', async (_, content, labels, expected) => {
  expect(await fitting(content, labels)).toBe(expected);
});

test.each([
  [refusing('<class property="lb:BK"/>'), ':3: the property "lb:BK" cannot be evaluated'],
  [refusing('<class property="jt:Q"/>'), 'the property "jt:Q"'],
  [refusing('<back-reference/>'), 'the element "back-reference" in <rule>'],
  [refusing('<any lazy="true"/>'), 'the attribute "lazy" of <any>'],
  [refusing('<any count="2-3"/>'), 'the count "2-3"'],
  [refusing('<anchor/>'), 'has an anchor'],
  [refusing('<rule by-ref="r"/>'), 'the rule "r" is not defined'],
  [refusing('<rule count="60"><rule count="60"><any count="60"/></rule></rule>'), 'too large'],
  [refusing('[a-z]'), 'the text "[a-z]" in <rule>'],
  [lgr('<char cp="0061" when="nowhere"/>'), ':2: the rule "nowhere" is not defined'],
  [lgr(`${LETTERS}${A}`), 'defined twice'],
  [lgr('<char cp="D800"/>'), '"D800" is not a code point'],
  [lgr(LETTERS).slice(0, -8), 'not well-formed'],
  ['<html><body>Not found</body></html>', 'not a ruleset of RFC 7940'],
  ['U+0061\nU+00E4 only after a\n', ':2: "only after a" cannot be read'],
  ['U+0061-U+007A\n', 'may be a range or a sequence'],
  ['# nothing\n', 'holds no characters'],
])('%s stops the load', async (content, message) => {
  await expect(tableOf(content)).rejects.toThrow(message);
});

test.each([
  ['gc:Mn', '\u0301', 'a'],
  ['gc:N', '1', 'a'],
  ['sc:Grek', 'α', 'a'],
  ['ccc:9', '\u094d\u0bcd', '\u093c\u0301a'],
  ['ccc:0', 'aé', '\u0334\u0345'],
  ['bc:AL', 'ب', 'אa'],
  ['jt:D', 'ب', 'ا'],
  ['jt:T', '\u064e', 'ب\u200d\u200c'],
  ['jt:U', 'aء', 'ب\u064e'],
  ['InSC:Consonant', 'क', 'अ'],
  ['Dep:Y', '\u0149', 'a'],
])('the property %s', (property, inside, outside) => {
  const has = (character) => predicateOf(property)(character.codePointAt(0));
  expect([...inside, ...outside].filter(has)).toEqual([...inside]);
});

test('the reason names the character, by the table that fits the label best', async () => {
  const tables = [
    await tableOf(
      lgr(
        `${LETTERS}<char cp="00DF" not-when="first"/>`,
        '<rule name="first"><look-behind><start/></look-behind><anchor/></rule><rule name="no-digit"><class from-tag="digit"/></rule><action disp="invalid" match="no-digit"/>',
      ),
    ),
    await tableOf('U+0061\nU+00F1\n'),
  ];
  expect(['aж', 'añß', 'ßa', 'aß1a'].map((label) => objectToLabel(tables, label).split(': ')[1])).toEqual([
    '"ж" (U+0436) is not allowed',
    '"ß" (U+00DF) does not go with the characters before it',
    '"ß" (U+00DF) is not allowed in that place',
    '"1" (U+0031) breaks the rule "no-digit"',
  ]);
});

test.each([
  ['one way and in steps', 'U+03B1|U+03B2\nU+03B2|U+03B3\nU+03B4', 'αδ βδ γδ', 'δδ'],
  ['of overlapping sequences', 'U+00DF|U+0073-U+0073', 'sß ßs sss', 'ßß'],
  ['in a sequence whose part has one', 'U+03B1 U+03B3|U+03B4\nU+03B3|U+03B2', 'αγ αβ δ', 'αδ'],
  ['with a mark', 'U+03B1|U+03B1-U+0331', 'α α\u0331', 'αα'],
  [
    'that is nothing',
    lgr(`${LETTERS}<char cp="200C"><var cp=""/></char><char cp=""><var cp="200C" type="invalid"/></char>`),
    'ab a\u200cb',
    'a',
  ],
  [
    'in a context',
    lgr(
      '<char cp="03B1"><var cp="03B2" when="last"/></char><char cp="03B2"><var cp="03B1" when="last"/></char>',
      '<rule name="last"><anchor/><look-ahead><end/></look-ahead></rule>',
    ),
    'αα αβ',
    'βα',
  ],
])('variants %s share an index label', async (_, content, variants, other) => {
  const table = await tableOf(content);
  const labels = variants.split(' ').map((label) => indexLabelOf(table, label));
  expect([new Set(labels).size, labels.includes(indexLabelOf(table, other))]).toEqual([1, false]);
});
