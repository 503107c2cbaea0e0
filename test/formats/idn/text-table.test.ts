import { expect, test } from 'vitest';
import { readTextTable } from '../../../src/formats/idn/text-table.js';
import { file } from '../../support/files.js';
import { run } from '../../support/server.js';

const read = (text) =>
  readTextTable(text, (line, reason) => new Error(`${line}: ${reason}`), expect.unreachable);

test.each([
  [
    'Letters of a language, part 2\n-----\n\nU+0061..U+0062 LATIN SMALL LETTER A .. LATIN SMALL LETTER B\nU+0142 - LATIN SMALL LETTER L WITH STROKE\n',
    'abł',
  ],
  ['U+00E4 ä Latin small letter a with diaeresis\nU+002D;HYPHEN-MINUS\n', 'ä-'],
  ['U+00E4 \ufffd Latin small letter a with diaeresis\n', 'ä'],
  ['U+6728;U+6728;U+6728;(1)\nU+706B;U+706B;;(1,2)\nU+571F|[RFC5892]\n', '木火土'],
])('%j loads', (text, characters) => {
  expect([...read(text).repertoire.keys()].join('')).toBe(characters);
});

test('a variant is not taken for a reference', () => {
  expect(read('U+56FD;U+56FD;570B(1);(2)\nU+570B\n').index.size).toBeGreaterThan(0);
});

test.each([
  ['U+0061\nA second title\n', '2: "A second title" is not a code point'],
  ['U+0061 - U+007A\n', 'may be a range or a sequence'],
  ['U+30FC not at the start\n', 'begin a comment with #'],
])('%j is refused', (text, message) => expect(() => read(text)).toThrow(message));

test('a comment that states a rule gets a warning', async () => {
  const table = file('kana.txt', 'U+30AB\nU+30FC # It must not begin a label.\n');
  const config = file(
    'config.json',
    JSON.stringify({ files: [file('names.txt', 'a.test\n')], policies: { test: { idnTables: [table] } } }),
  );
  expect((await run(['serve', '--config', config, '--check-config'])).stderr).toContain(
    'kana.txt:2: a comment seems to state a rule',
  );
});
