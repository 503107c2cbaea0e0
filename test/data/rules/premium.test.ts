import { expect, test } from 'vitest';
import { explainPremium } from '../../../src/core/rules/premium.js';
import { file } from '../../support/files.js';
import { startLoader } from '../../support/load.js';

const files = [file('names.txt', 'taken.test\n')];

async function read(content, name = 'gold.test') {
  const { checker, loader, warnings } = await startLoader({ files, premium: [file('premium.csv', content)] });
  const { premium } = checker.check(name);
  const [{ accepted }] = loader.book.ownSlots('');
  return [
    premium && explainPremium(premium).replace(/^premium name:? ?/, ''),
    accepted.reading.size,
    ...warnings,
  ];
}

test.each([
  ['gold\nsilver\n', ''],
  ['gold,USD 250 # since May\nsilver\n', 'USD 250'],
  ['GOLD.test.,250.00 usd\nsilver.test,USD 1\n', 'USD 250.00'],
  ['gold,ＵＳＤ ２５０\nsilver,1\n', 'USD 250'],
  ['gold,250\nsilver,100\n', '250'],
  ['250,gold\n100,silver\n', '250'],
  ['gold,USD,250\nsilver,EUR,100\n', 'USD 250'],
  ['gold;249,90\nsilver;99,50\n', '249.90'],
  ['gold\t1.250,00 €\nsilver\t99 €\n', 'EUR 1250.00'],
  ['gold,"USD 1,250"\nsilver,USD 1\n', 'USD 1250'],
  ['name,price,currency\ngold,250,USD\nsilver,1,USD\n', 'USD 250'],
  [
    'Label;Tier;Renewal price;Registration price;Currency\ngold;1;20;$250;CAD\nsilver;2;20;$1;CAD\n',
    'CAD 250',
  ],
  ['Domain,Price (GBP)\ngold.test,250\nsilver.test,1\n', 'GBP 250'],
  [' name   | price \n--------+-------\n gold   |   250\n silver |      \n(2 rows)\n', '250'],
  ['gold,USD 9\ngold.test,USD 250\n', 'USD 250'],
  [Buffer.from('\ufeffgold,USD 250\r\nsilver,USD 1\r\n', 'utf16le'), 'USD 250'],
])('%j', async (content, price) => {
  expect(await read(content)).toEqual([price, 2]);
});

test('a label may be a number, or a currency', async () => {
  expect(await read('888,250\n777,100\n', '888.test')).toEqual(['250', 2]);
  expect(await read('usd,USD 250\neur,USD 100\n', 'eur.test')).toEqual(['USD 100', 2]);
});

test.each([
  ['gold,USD 1,000\n', '', 'several numbers'],
  ['gold,EUR 1.250\n', '', '"EUR 1.250" is not a clear price'],
  ['gold,$250\n', '250', '"$" is not the code of a currency'],
  ['name,price\ngold,on request\n', '', ':2: "on request" is not a clear price'],
  ['name,price,currency\ngold,EUR 5,USD\n', '', 'in both EUR and USD'],
  ['gold,USD 250\ngold,USD 5\n', 'USD 250', 'has another price already'],
])('%j is premium, with a warning', async (content, price, warning) => {
  expect(await read(content)).toEqual([price, 1, expect.stringContaining(warning)]);
});

test.each([
  ['price,currency\n250,USD\n', 'no column with names'],
  ['', 'the premium list is empty'],
  ['gold,USD 250\nnot a label,USD 1\n', ':2: "not a label" is not a domain name'],
  ['name,price,currency\ngold,250,USD\nsilver,25', 'the file is cut off'],
])('%j is refused', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
