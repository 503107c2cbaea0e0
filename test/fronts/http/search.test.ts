import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readSearch } from '../../../src/fronts/http/reading.js';
import { file, SAMPLE, sample } from '../../support/files.js';
import { runs } from '../../support/fuzz.js';
import { serve } from '../../support/server.js';

const server = await serve({ ...SAMPLE, premium: [sample('premium.csv')] });
const get = (q, at = server) => fetch(`http://${at.http}/v1/search?${new URLSearchParams({ q })}`);
const search = async (q, at?) => (await (await get(q, at)).json()).results;
const rows = async (q, at?) =>
  (await search(q, at)).map(({ name, availability }) => `${name} ${availability}`);

test.each([
  ['my-idea', 'my-idea.example'],
  ['  My-Idea.TEST. ', 'my-idea.test'],
  ['www.my-idea.example', 'my-idea.example'],
  ['shop.eu.my-idea.test', 'my-idea.test'],
  ['https://user:pw@WWW.my-idea.test:8443/a.b?c=d.example#e', 'my-idea.test'],
  ['my-idea.test/about', 'my-idea.test'],
  ['first.last@my-idea.test', 'my-idea.test'],
  ['The Office <office@my-idea.test>', 'my-idea.test'],
  ['mailto:office@my-idea.test?subject=x', 'my-idea.test'],
  ['Joe’s Tea Shop!', 'joesteashop.example'],
  ["joe's tea.test", 'joestea.test'],
  ['"my idea"', 'myidea.example'],
  ['ＴＥＡ。ｔｅｓｔ', 'tea.test'],
  ['Bücher', 'bücher.example'],
  ['www.my-idea.co.uk', 'my-idea.co.uk'],
  ['www.my-idea', 'my-idea.example'],
  ['www.test', 'www.test'],
])('%j is read as %s', async (text, name) => {
  expect((await search(text))[0].name).toBe(name);
});

test('the best reading comes first, then each zone, then a few free names', async () => {
  expect(await rows('www.tea.test')).toEqual([
    'tea.test registered',
    'tea.example registered',
    'get-tea.test available',
    'my-tea.test available',
    'tea-online.test available',
  ]);
  expect((await rows('tea shop.org')).slice(0, 4)).toEqual([
    'teashop.org unknown',
    'teashop.example available',
    'teashop.test available',
    'tea-shop.example available',
  ]);
});

test('its results are those of /v1/check', async () => {
  const results = await search('gold');
  expect(results[0].premium).toEqual({ currency: 'USD', price: '250' });
  expect(results).toEqual(await server.client.check(results.map(({ name }) => name)));
});

test('an alternative is never taken, premium or unknown', async () => {
  const options = {
    files: [file('names.txt', 'tea.test\nget-tea.test\n')],
    premium: [file('premium.txt', 'my-tea\n')],
  };
  expect(await rows('tea', await serve(options))).toEqual([
    'tea.test registered',
    'tea-online.test available',
    'tea-hq.test available',
    'the-tea.test available',
  ]);
  expect(await rows('free', await serve({ ...options, maxStaleness: '1ms' }))).toEqual(['free.test unknown']);
});

test('no text, or too much, is an error, and every name tried is charged', async () => {
  expect([(await get(' ')).status, (await get('a'.repeat(2001))).status]).toEqual([400, 413]);
  const tight = await serve({ ...SAMPLE, rateLimit: { namesPerSecond: 1, exempt: [] } });
  expect((await get('tea', tight)).status).toBe(200);
  expect(Number((await get('tea', tight)).headers.get('retry-after'))).toBeGreaterThan(3);
});

test('any text has a reading', () => {
  const texts = fc.array(fc.constantFrom(..."a.-' @/:ü。", 'www', 'test', 'http://'), {
    minLength: 1,
    maxLength: 12,
  });
  const property = fc.property(texts, (parts) => {
    const { labels } = readSearch(parts.join(''), (name) => name === 'test');
    expect(labels[0]).toBeTruthy();
  });
  fc.assert(property, runs(5000));
});
