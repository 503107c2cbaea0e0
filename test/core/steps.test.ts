import { expect, test } from 'vitest';
import { mapNames } from '../../src/core/steps.js';

const lengths = (names) => mapNames(names, String, (name) => name.length);

test('plain names are mapped at once, also with the letters that ſ and the Kelvin sign fold to', () => {
  expect(lengths(['shop.test', 'KIOSK.test'])).toEqual([9, 10]);
});

test.each(['bücher.test', 'XN--BCHER-KVA.test'])(
  'a list with %s takes turns with other work',
  async (name) => {
    await expect(lengths(['a.test', name])).resolves.toEqual([6, name.length]);
  },
);
