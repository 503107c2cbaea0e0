import { expect, onTestFinished, test, vi } from 'vitest';
import { describeOffer } from '../../../src/core/rules/prices.js';
import { file, numbered, rewrite } from '../../support/files.js';
import { startLoader } from '../../support/load.js';
import { workbook } from '../../support/archives.js';
import { run } from '../../support/server.js';

const files = [file('names.txt', 'taken.test\n')];

async function read(content, name = 'gold.test') {
  const { checker, loader, warnings } = await startLoader({ files, premium: [file('premium.csv', content)] });
  const { premium } = checker.check(name);
  const [{ accepted }] = loader.manager.sourcesOf('');
  return [
    premium && describeOffer({ premium }).replace(/^premium name:? ?/, ''),
    accepted.snapshot.size,
    ...warnings,
  ];
}

test.each([
  ['gold\nsilver\n', ''],
  ['gold,USD 250 # since May\nsilver\n', 'USD 250'],
  ['GOLD.test.,250.00 usd\nsilver.test,USD 1\n', 'USD 250.00'],
  ['gold,ＵＳＤ ２５０\nsilver,USD 1\n', 'USD 250'],
  ['USD 250,gold\nUSD 100,silver\n', 'USD 250'],
  ['gold,USD,250\nsilver,EUR,100\n', 'USD 250'],
  ['gold;249,90;EUR\nsilver;99,50;EUR\n', 'EUR 249.90'],
  ['gold\t1.250,00 €\nsilver\t99 €\n', 'EUR 1250.00'],
  ['gold,"USD 1,250"\nsilver,USD 1\n', 'USD 1250'],
  ['name,price,currency\ngold,250,USD\nsilver,1,USD\n', 'USD 250'],
  [
    'Label;Tier;Renewal price;Registration price;Currency\ngold;1;20;$250;CAD\nsilver;2;20;$1;CAD\n',
    'CAD 250, renew 20',
  ],
  ['Domain,Price (GBP)\ngold.test,250\nsilver.test,1\n', 'GBP 250'],
  [' name   | price \n--------+-------\n gold   |   250\n silver |      \n(2 rows)\n', '250'],
  ['Premiums\nRang;Preis;Label\nA;USD 250;gold\nB;USD 1;silver\n', 'USD 250'],
  ['gold;250 EUR\nlabel;1,50 EUR\n', 'EUR 250'],
  ['gold,USD 9\ngold.test,USD 250\n', 'USD 250'],
  [Buffer.from('\ufeffgold,USD 250\r\nsilver,USD 1\r\n', 'utf16le'), 'USD 250'],
])('%j', async (content, price) => {
  expect(await read(content)).toEqual([price, 2]);
});

test('a label may be a number, or a currency', async () => {
  expect(await read('888,USD 250\n777,USD 100\n', '888.test')).toEqual(['USD 250', 2]);
  expect(await read('888;250,00;EUR\n777;100,00;EUR\n', '888.test')).toEqual(['EUR 250.00', 2]);
  expect(await read('usd,USD 250\neur,USD 100\n', 'eur.test')).toEqual(['USD 100', 2]);
});

test.each([
  ['gold,USD 1,000\n', '', 'several numbers'],
  ['gold,EUR 1.250\n', '', '"EUR 1.250" is not a clear price'],
  ['gold,$250\n', '250', '"$" is not the code of a currency'],
  ['name,price\ngold,on request\n', '', ':2: "on request" is not a clear price'],
  ['name,price,currency\ngold,EUR 5,USD\n', '', 'in both EUR and USD'],
  ['gold,7\n', '', ':1: "7" may be no price'],
  ['gold,7,top\n', '', 'may be no price'],
  ['name,price,renew\ngold,USD 80,0.00\n', 'USD 80', ':2: "0.00" is not a clear price'],
])('%j is premium, with a warning', async (content, price, warning) => {
  expect(await read(content)).toEqual([price, 1, expect.stringContaining(warning)]);
});

test.each([
  ['price,currency\n250,USD\n', 'no column with names'],
  ['Price,Currency,Effective Date\n250,USD,2020-01-31\n99,USD,2021-02-03\n', 'no column with names'],
  [
    'Name,Price,Effective Date,Rang\n,250,2020-01-31,A\n,99,2021-02-03,B\n',
    'the column "Name" holds no labels',
  ],
  ['Prices\nPrice,Currency\n250,USD\n99,USD\n', ':2: no column with names'],
  ['', 'the premium list is empty'],
  ['gold,USD 250\nnot a label,USD 1\n', ':2: "not a label" is not a domain name'],
  ['name,price,currency\ngold,250,USD\nsilver,25', 'the file is cut off'],
])('%j is refused', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

const priceOf = async (content, name?) => (await read(content, name)).filter((_, position) => position !== 1);

test.each([
  ['Domain,Price Tier,Currency,Price\ngold.test,7,USD,900\n', 'USD 900'],
  ['Domain,Tier\ngold.test,7\n', ''],
  ['Name,Currency,Renewal Fee\ngold.test,EUR,30\n', 'EUR, renew 30'],
  [
    'Name,Restore Price,Transfer Price,Renew Price,Create Price,Currency\ngold,1,2,3,4,USD\n',
    'USD 4, renew 3, transfer 2, restore 1',
  ],
  ['TLD,Domain Name,Currency,Domain Create,Domain Renew\ntest,gold.test,USD,4.50,3\n', 'USD 4.50, renew 3'],
  ['name,Registration / Renewal (EUR)\ngold,80\n', 'EUR 80, renew 80'],
  ['name,standardPrice,premiumPrice,currency\ngold,10,500,USD\n', 'USD 500'],
  ['name,Price (3 years),Price (1 year),currency\ngold,900,300,USD\n', 'USD 300'],
  ['name,Registration date,price\ngold,2020-01-01,USD 300\n', 'USD 300'],
  [
    'name,action,currency,amount\ngold,Renewal,USD,5\ngold,Update,USD,1\ngold,Registration,USD,70\n',
    'USD 70, renew 5',
  ],
  ['gold,renew,USD 5\ngold,create,USD 70\n', 'USD 70, renew 5'],
  ['label,suffix,price,currency\ngold,other,5,USD\ngold,.test,70,USD\n', 'USD 70'],
  ['name,years,price\ngold,2,USD 140\ngold,1,USD 70\n', 'USD 70'],
  ['name,period,price\ngold,12 months,USD 70\n', 'USD 70'],
  ['name,price_micros,currency\ngold,70500000,USD\n', 'USD 70.50'],
  ['name,Price (cents),currency\ngold,7000,USD\n', 'USD 70'],
  ['name,price,valid from\ngold,USD 9,2020-01-01\ngold,USD 70,2021-01-01\ngold,USD 5,2019-01-01\n', 'USD 70'],
  ['name;price\ngold;250,-\n', '250'],
  ['name;price\ngold;250,-\nsilver;1,50 €\n', 'EUR 250'],
  ['Details,Money,Money\nname,price,currency\ngold,250,USD\n', 'USD 250'],
  ['name;price;currency\ngold;1 250 kr;SEK\n', 'SEK 1250'],
  ['name;price\ngold;R$ 1.500,00\n', 'BRL 1500.00'],
  ['name;price\ngold;1.250 €\nsilver;99,50 €\n', 'EUR 1250'],
  ['name;price\ngold;1,250 USD\nsilver;99.50 USD\n', 'USD 1250'],
  ['name,price\ngold,KWD 1.250\nsilver,KWD 0.5\n', 'KWD 1.250'],
  ['name,price,Next Renewal Date,Registration date\ngold,USD 80,2090-01-01,2091-01-01\n', 'USD 80'],
  ['name,price,last update date\ngold,USD 80,2090-01-01\n', 'USD 80'],
  ['name,Effective Price,Price Effective Date\ngold,USD 80,2020-01-01\n', 'USD 80'],
  ['name,register1,register2,renew1,renew2\ngold,USD 80,USD 90,USD 9,USD 18\n', 'USD 80, renew 9'],
  ['name,Price Year 1,Price Year 2\ngold,USD 80,USD 9\n', 'USD 80'],
  ['name,price,Early Access Fee\ngold,USD 80,0\nsilver,USD 9,\n', 'USD 80'],
  ['name,Sunrise Price,Price excl. VAT,VAT\ngold,USD 900,USD 80,USD 16\n', 'USD 80'],
  ['name,price,available,reserved\ngold,USD 80,TRUE,no\n', 'USD 80'],
  ['name,value\ngold,USD 80\n', 'USD 80'],
  ['gold,USD 80\ngold,80.00 USD\n', 'USD 80'],
  ['Nom de domaine;Prix\ngold.test;99,50 €\n', 'EUR 99.50'],
])('%j is read by its headings', async (content, price) => {
  const [found, ...warnings] = await priceOf(content);
  expect([found, warnings.filter((warning) => !warning.includes('is not a served zone'))]).toEqual([
    price,
    [],
  ]);
});

test.each([
  ['name,years,price\ngold,3,USD 900\n', ':2: the price is for the term "3"'],
  ['name,Price (3 years)\ngold,USD 900\n', '"Price (3 years)" is not clearly the price of one year'],
  ['name,rank\ngold,900\n', '"rank" is not clearly the price'],
  ['name,retail price,wholesale price\ngold,USD 9,USD 7\n', 'may each be the price'],
  ['name,Registration Price,Service Fee\ngold,USD 9,USD 7\n', 'may each be the price'],
  ['name,price,Application Fee\ngold,USD 9,100\n', '"Application Fee" holds a fee that may come on top'],
  ['name,price,Day One\ngold,USD 9,USD 100\n', '"Day One" holds a fee that may come on top'],
  ['name,price,currency,ccy\ngold,9,USD,EUR\n', 'both "USD" and "EUR"'],
  ['name,price,from\ngold,USD 5,2020-01-01\ngold,USD 9,soon\n', ':3: "soon" is not a date'],
  ['label,Setup fee\ngold,USD 5\n', 'may come on top'],
  ['gold,7\nsilver,USD 9\n', 'may be no price'],
  ['name,price,remarks\ngold,EUR 3,100.00\n', ':2: the row seems to have more cells'],
  ['name,price,renew,remarks\ngold,EUR 3,100,50\n', 'more cells'],
  ['name,price\nsilver,EUR 5\ngold,EUR 3,100\n', ':3: the row seems to have more cells'],
  ['name;price\nsilver;3.100,25 €\ngold;79,500 €\n', ':3: "79,500 €" is not a clear price'],
  ['name;price\ngold;79,500 €\n', 'not a clear price'],
  ['name,price,currency\ngold,$5,EUR\n', 'in both EUR and $'],
  ['name,price\ngold,USD 0\n', 'not a clear price'],
  ['name,price,effective\ngold,USD 5,soon\n', '"soon" is not a date'],
  ['name,price,effective\ngold,USD 5,2090-01-01\n', 'no price holds on this day'],
  ['name,price,valid until\ngold,USD 5,2020-01-01\n', 'no price holds on this day'],
  ['name,price,from\ngold,USD 5,03/02/2020\ngold,USD 7,01/05/2020\n', 'ambiguous without --date-order'],
  ['name,price,from\ngold,USD 5,2020-01-01\ngold,on request,2021-01-01\n', 'not a clear price'],
])('%j has no price', async (content, warning) => {
  expect(await priceOf(content)).toEqual(['', expect.stringContaining(warning)]);
});

test.each(['gold.test', 'gold', 'café'])('a row of sums below %s is no price', async (name) => {
  expect(await priceOf(`name,price\n${name},USD 5\nTotal,USD 5\n`, 'total.test')).toEqual([
    '',
    expect.stringContaining(':3: the row seems to be the sum'),
  ]);
});

test.each([
  'name,price,For Sale\ngold,USD 5,false\n',
  'name,price,Available\ngold,USD 5,\n',
  'name,price,Availability\ngold,USD 5,N\n',
  'name,price,is_blocked\ngold,USD 5,1\n',
  'name,price,Reserved For\ngold,USD 5,the city\n',
  'name,price,type\ngold,USD 5,Reserved\n',
  'gold,sold,USD 5\nopal,sold,USD 5\n',
])('%j reserves its name', async (content) => {
  const { check, warnings } = await startLoader({ files, premium: [file('premium.csv', content)] });
  expect([check('gold.test'), warnings]).toEqual([['reserved'], []]);
});

test.each([
  'silver.test,USD 1\nhttps://gold.test/,USD 900\n',
  'silver,USD 1\ngold!,USD 900\n',
  'gold.test,USD 1\ngold.test (new),USD 900\n',
  'name,price,remarks\nsilver.test,USD 1,\n,USD 900,gold.test\n',
])('the name in a skipped row of %j has no price, and not the standard one', async (content) => {
  const { checker } = await startLoader({
    files,
    premium: [file('premium.csv', content)],
    skipInvalid: true,
  });
  expect(checker.check('gold.test').premium).toEqual({});
});

test('every dated price is kept, whatever the clock said at the load', async () => {
  const rows = Array.from({ length: 300 }, (_, n) => `gold,USD ${n + 1},${2000 + n}-01-01\n`);
  const premium = [file('yearly.csv', `name,price,from\n${rows.join('')}`)];
  const options = { files, premium, state: file('state'), maxStaleness: 'off' };
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.UTC(2200, 5));
  onTestFinished(() => clock.mockRestore());
  await (await startLoader(options)).close();
  const { checker, warnings } = await startLoader(options, {
    read: () => Promise.reject(new Error('read again')),
  });
  const priceIn = (year) => {
    clock.mockReturnValue(Date.UTC(year, 5));
    return checker.check('gold.test').premium.price;
  };
  expect([1999, 2030, 2199, 2400].map(priceIn)).toEqual([undefined, '31', '200', '300']);
  expect(warnings).toEqual([]);
});

test('a day of withdrawal ends a price, and a mark takes its row out', async () => {
  const list = 'name,price,gone\ngold,USD 5,2020-01-01\nopal,USD 6,yes\njade,USD 7,no\n';
  const { checker } = await startLoader({
    files,
    premium: [file('premium.csv', list)],
    withdrawnColumn: 'gone',
  });
  const premiums = ['gold', 'opal', 'jade'].map((label) => checker.check(`${label}.test`).premium);
  expect(premiums).toEqual([{}, undefined, { currency: 'USD', price: '7' }]);
});

test('a price changes on its day with no reload, also after a restart from the state', async () => {
  const premium = [
    file('dated.csv', 'name,price,Effective Date\ngold,USD 2000,2090-06-01\ngold,USD 300,2024-06-01\n'),
  ];
  const options = { files, premium, state: file('state'), maxStaleness: 'off' };
  await (await startLoader(options)).close();
  const { checker } = await startLoader(options, { read: () => Promise.reject(new Error('read again')) });
  expect(checker.check('gold.test').premium.price).toBe('300');
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.UTC(2090, 5, 1));
  onTestFinished(() => clock.mockRestore());
  expect(checker.check('gold.test').premium.price).toBe('2000');
});

test('a status other than available takes a name off sale, whatever another list says', async () => {
  const list =
    'Domain Name,Status,Price\ngold.test,REGISTRY RESERVED,USD 7\nopal.test,AVAILABLE,USD 5\njade.test,auction,USD 9\n';
  const { check, warnings } = await startLoader({
    files,
    premium: [file('first.csv', 'gold,USD 1\n'), file('second.csv', list)],
  });
  expect(check('gold.test', 'opal.test', 'jade.test')).toEqual(['reserved', 'available', 'reserved']);
  expect(warnings).toEqual([expect.stringContaining(':4: "auction" is not a known status')]);
});

test("a workbook's numbers keep their cents and their currency", async () => {
  const sheet =
    '<row><c t="str"><v>name</v></c><c t="str"><v>price</v></c></row><row><c t="str"><v>gold</v></c><c s="3"><v>19.989999999999998</v></c></row>';
  expect(await priceOf(workbook({ Prices: sheet }))).toEqual(['EUR 19.99']);
});

test('--check-config shows which column it took for what', async () => {
  const list = file('shown.csv', 'Domain,Tier,Renewal,Price,Currency\ngold.test,3,40,250,USD\n');
  const { stdout } = await run(['serve', ...files, '--premium', list, '--check-config']);
  expect(stdout).toContain('name: "Domain", renew: "Renewal", price: "Price", currency: "Currency"; line 2,');
  expect(stdout).toContain('gives gold.test: premium name: USD 250, renew 40');
});

test('a list that loses its statuses releases none of the names that they reserved', async () => {
  const rows = (status) => numbered(40).map((name) => `${name},USD 5,${status}\n`);
  const list = file('held.csv', `name,price,status\n${rows('RESERVED').join('')}`);
  const { check, reload } = await startLoader({ files, premium: [list] });
  rewrite(list, `name,price,status\n${rows('').join('')}`);
  await expect(reload()).rejects.toThrow('reserved names');
  expect(check('name1.test')).toEqual(['reserved']);
});
