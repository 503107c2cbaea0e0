import { expect, test } from 'vitest';
import { LabelFault } from '../../../src/core/names/key.js';
import { explainForm, parseName, toAscii } from '../../../src/core/names/name.js';

test.each([
  ['Tea.EXAMPLE.', 'tea.example'],
  ['straße.de', 'xn--strae-oqa.de'],
  ['BÜCHER.example', 'xn--bcher-kva.example'],
  ['bu\u0308cher.example', 'xn--bcher-kva.example'],
  ['ｔｅａ。example。', 'tea.example'],
  [`${'a'.repeat(63)}.test`, `${'a'.repeat(63)}.test`],
])('%s is %s', (text, ascii) => expect(toAscii(text)).toBe(ascii));

test.each([
  ['', 'empty'],
  ['a..test', 'empty'],
  ['a.test..', 'empty'],
  ['a/b.de', 'only letters'],
  ['a_b.test', 'only letters'],
  ['a\x0eb.test', 'only letters'],
  ['-a.test', 'hyphen'],
  ['a-.test', 'hyphen'],
  [`${'a'.repeat(64)}.test`, '63'],
  [`${'ü'.repeat(60)}.test`, '63'],
  [`${'a.'.repeat(125)}test`, '253'],
  ['ü'.repeat(5000), '253'],
  ['ü/b.de', 'UTS 46'],
  ['a\u200db.test', 'UTS 46'],
])('%j is refused: %s', (text, reason) => expect(explainForm(parseName(text))).toContain(reason));

test('an A-label is registrable only if it decodes to a valid name', () => {
  expect(parseName('xn--bcher-kva.test')).toMatchObject({
    unicode: 'bücher.test',
    fault: LabelFault.None,
    characters: 6,
  });
  for (const name of ['xn--a.test', 'xn--999999999.test', 'ab--cd.test'])
    expect(parseName(name)).toMatchObject({ fault: LabelFault.BadPunycode });
});
