import { expect, test } from 'vitest';
import { readSecret } from '../../src/core/secret.js';
import { file } from '../support/files.js';

const read = (text, encoding) => readSecret({ file: file('secret', Buffer.from(text, encoding)) });

test.each(['utf8', 'utf16le'])('a secret is read as Windows saves it in %s', (encoding) => {
  expect(read('\ufeffsésame\r\n', encoding)).toBe('sésame');
});

test('a secret in a code page is refused, and not quoted', () => {
  expect(() => read('sésame', 'latin1')).toThrow(/secret: this is not UTF-8: save the file as UTF-8$/);
});
