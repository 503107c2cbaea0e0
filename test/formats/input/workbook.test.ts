import { expect, test } from 'vitest';
import { workbook } from '../../support/archives.js';
import { load, SOA } from '../../support/load.js';

const rows = (...cells) => cells.map((cell) => `<row>${cell}</row>`).join('');
const text = (content, reference = '') => `<c ${reference} t="inlineStr"><is><t>${content}</t></is></c>`;
const reserve = (sheet, strings?) => load(SOA, { reserved: workbook({ Sheet: sheet }, strings) });

test('every kind of cell counts, with or without its reference', async () => {
  const sheet = rows(
    '<c s="2"><v>7</v></c>',
    '<c><v>1.2E+21</v></c>',
    text('<![CDATA[cdata]]>'),
    '<c t="str"><f>LOWER("FORMULA")</f><v>formula</v></c>',
    '<c t="b"><v>1</v></c>',
    '<c t="s"><v>1</v></c>',
    '<x:c xmlns:x="urn:x" t="s"><x:v>0</x:v></x:c>',
  );
  const strings = '<si><t>shared</t></si><si><r><t>ri</t></r><r><t>ch</t></r><rPh><t>sound</t></rPh></si>';
  expect((await reserve(sheet, strings)).held).toEqual([
    '007',
    `12${'0'.repeat(20)}`,
    'cdata',
    'formula',
    'rich',
    'shared',
    'true',
  ]);
});

test.each([
  ['a formula with no value', '<row r="5"><c><f>A1</f></c></row>', 'Sheet:5: "(a formula with no value)"'],
  ['an error', rows('<c t="e"><v>#N/A</v></c>'), 'Sheet:2: "(error N/A)"'],
  ['a missing text', rows('<c t="s"><v>9</v></c>'), 'a text that is missing'],
  ['a cell that comes twice', rows(text('a', 'r="A2"') + text('b', 'r="A2"')), 'wrong reference'],
  [
    'the last cell of a sheet',
    `<row r="1048576">${text('far', 'r="XFD1048576"')}</row>`,
    'at most 1,024 columns',
  ],
  ['a row beyond the last', `<row r="99999999999">${text('far')}</row>`, 'at most 1,048,576 rows'],
  ['a cell without end', rows(text('a'.repeat(2 ** 21))), 'an element is longer than'],
  ['broken XML', '<row>', 'malformed XML'],
])('%s is reported', (_, sheet, message) =>
  expect(reserve(rows(text('www')) + sheet)).rejects.toThrow(message),
);

test('an empty cell far out does no harm', async () => {
  expect(
    (await reserve(`${rows(text('www'))}<row r="1048576"><c r="XFD1048576" s="1"/></row>`)).held,
  ).toEqual(['www']);
});

test('a sheet that takes many pieces to read is whole', async () => {
  const names = Array.from({ length: 20_000 }, (_, n) => [`name${n}.test`, 'ok']);
  expect(Object.keys((await load(workbook({ Sheet: names }))).all)).toHaveLength(names.length);
});
