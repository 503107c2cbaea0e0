import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readSearch } from '../../../src/listeners/http/interpretation.js';
import { parseConfig } from '../../../src/server/config/schema.js';
import { file, numbered, SAMPLE, sample } from '../../support/files.js';
import { runs } from '../../support/fuzz.js';
import { eppRegistry, latch, usually } from '../../support/registries.js';
import { serve } from '../../support/server.js';

const server = await serve({ ...SAMPLE, premium: [sample('premium.csv')] });
const get = (q, at = server) => fetch(`http://${at.http}/v1/search?${new URLSearchParams({ q })}`);
const search = async (q, at?) => (await (await get(q, at)).json()).results;
/** Each name, with a `~` before a suggestion. */
const names = (results) => results.map(({ name, suggestion }) => (suggestion ? `~${name}` : name));
const query = (text, at = server) => fetch(`http://${at.http}/v1/search?${text}`);
const found = async (text, at?) => names((await (await query(text, at)).json()).results);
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

test.each([
  ['tea. example', 'tea.example'],
  ['tea . example', 'tea.example'],
  ['tea,example', 'tea.example'],
  ['www,tea,example', 'tea.example'],
  ['tea. co. uk', 'tea.co.uk'],
  ['Website: tea.example', 'tea.example'],
  ['Website:tea.example', 'tea.example'],
  ['url=tea.example', 'tea.example'],
  ['Home - tea.example', 'tea.example'],
  ['Anna.Li <anna@coffee.example>', 'coffee.example'],
  ['"Li, A.Bo" <a@coffee.example>, Joe.Test <j@tea.test>', 'coffee.example tea.test'],
  ['Anna.Li [mailto:anna@coffee.example]', 'coffee.example'],
  ['*.tea.example', 'tea.example'],
  ['**tea.example**', 'tea.example'],
  ['//coffee.example', 'coffee.example'],
  ['src="//coffee.example/a.js"', 'coffee.example'],
  ['“tea”', 'tea.example tea.test'],
  ['tea.', 'tea.example tea.test'],
  ['my site is tea.example', 'tea.example'],
  ['Is “tea.example” still free?', 'tea.example'],
  ['Joe www.tea.example', 'tea.example'],
  ['[Tea](https://tea.example/a)', 'tea.example'],
  ['tea.example/@joe', 'tea.example'],
  ['tea.example/a,b.test', 'tea.example'],
  ['tea.example:8080', 'tea.example'],
  ['tea.example?email=joe@mail.example', 'tea.example'],
  ['tea.example/?next=https://mail.example', 'tea.example'],
  ['http//tea.example', 'tea.example'],
  ['\u200etea\u200b.example', 'tea.example'],
  ['tea.example ruby.example', 'tea.example ruby.example'],
  ['tea.example,ruby.test; joe@opal.test\nTEA.example', 'tea.example ruby.test opal.test'],
  ['tea.example or ruby.test', 'tea.example ruby.test'],
  ['tea.example. Test it!', 'tea.example'],
  ['https://shop.tea.com', 'tea.com'],
  ['shop.tea.co.uk', 'tea.co.uk'],
  ['https://b%C3%BCcher.example/', 'bücher.example'],
  ['https://100%.example/', '100%.example'],
  ['İZMİR.example', 'izmir.example'],
  ['ΟΔΟΣ', 'οδοσ.example οδοσ.test'],
])('%j asks for %s, and all else is a suggestion', async (text, meant) => {
  const [all, wanted] = [names(await search(text)), meant.split(' ')];
  expect(all.slice(0, wanted.length)).toEqual(wanted);
  expect(all.slice(wanted.length).filter((name) => !name.startsWith('~'))).toEqual([]);
});

test.each([
  ['-myidea', '-myidea.example', ['~myidea.example', '~myidea.test']],
  ['myidea-.test', 'myidea-.test', ['~myidea.test', '~myidea.example']],
  ['my--idea', 'my--idea.example', ['~my-idea.example', '~my-idea.test']],
  ['my_idea', 'my_idea.example', ['~myidea.example', '~myidea.test', '~my-idea.example']],
  ['*star.test', '*star.test', ['~star.test']],
  ['re:think', 're:think.example', ['~rethink.example', '~rethink.test']],
  ['c@fe', 'c@fe.example', ['~cfe.example']],
  ['e=mc2', 'e=mc2.example', ['~emc2.example']],
  ['v=2.0', 'v=2.0.example', ['~v20.example']],
  ['yahoo!', 'yahoo!.example', ['~yahoo.example', '~yahoo.test']],
  ['my!idea', 'my!idea.example', ['~myidea.example']],
  ['@joe', '@joe.example', ['~joe.example', '~joe.test']],
  ['tea?', 'tea?.example', ['~tea.example', '~tea.test']],
  ['tea:80', 'tea:80.example', ['~tea80.example']],
  ['tea,', 'tea,.example', ['~tea.example']],
  ["joe's", "joe's.example", ['~joes.example']],
  ['-bücher', '-bücher.example', ['~bücher.example']],
])('%j is invalid as it was typed, and then mended in a suggestion', async (text, typed, mended) => {
  const results = await search(text);
  expect(results[0]).toMatchObject({ name: typed, availability: 'invalid' });
  expect(names(results).slice(0, 1 + mended.length)).toEqual([typed, ...mended]);
});

test.each([
  ['https://shop.tea.com', ['tea.com', '~tea.example', '~tea.test']],
  ['Joe’s Tea', ['~joestea.example', '~joestea.test', '~joes-tea.example']],
  ["joe's tea.test", ['~joestea.test', '~tea.test', '~joestea.example']],
  ['Our idea: tea', ['~ourideatea.example', '~ourideatea.test', '~our-idea-tea.example']],
  ['www tea', ['~tea.example', '~tea.test', '~get-tea.example']],
  ['Mr. Pizza', ['~mrpizza.example', '~mrpizza.test', '~mr-pizza.example']],
  ['www tea test', ['~tea.test', '~teatest.example', '~teatest.test']],
  ['☕ cafe', ['~☕cafe.example', '~☕cafe.test', '~cafe.example']],
  ['tea test', ['~tea.test', '~teatest.example', '~teatest.test']],
  ['Tea & Cake 2.0', ['~teacake20.example', '~teacake20.test', '~tea-cake-20.example']],
])('%j offers %j', async (text, first) => {
  expect(names(await search(text)).slice(0, 3)).toEqual(first);
});

test('a label that no zone can take is shown once', async () => {
  for (const label of ['a'.repeat(64), 'ü'.repeat(60), 'xn--a'])
    expect(await rows(label)).toEqual([`${label}.example invalid`]);
});

test('Punycode comes with its readable form, and is not given a prefix as it stands', async () => {
  const [first, , third] = await search('XN--BCHER-KVA.test');
  expect(first).toMatchObject({ name: 'xn--bcher-kva.test', unicode: 'bücher.test' });
  expect(third.name).toBe('bucher.test');
});

test('with 1,200 zones, tld and limit choose what is shown, and a setting gives the default', async () => {
  const zones = Array.from({ length: 1200 }, (_, n) => `z${String(n).padStart(4, '0')}`);
  const served = [...zones, 'xn--p1ai'];
  const taken = file('one.txt', served.map((zone) => `taken.${zone}\n`).join(''));
  const many = await serve({ files: [taken], zones: served });
  const under = (...chosen) => chosen.map((zone) => `tea.${zone}`);

  expect(await found('q=tea&limit=10', many)).toEqual(under('рф', ...zones.slice(0, 9)));
  expect(await found('q=tea', many)).toHaveLength(103);
  expect(await found('q=tea&limit=1000', many)).toHaveLength(1000);
  for (const tld of [
    'tld=z1199,.Z0002, рф',
    'tld=z1199&tld=z0002,xn--p1ai',
    'tld[]=z1199&tld[1]=z0002&tld[]=рф',
  ])
    expect(await found(`q=tea&${tld}&limit=4`, many)).toEqual([
      ...under('z1199', 'z0002', 'рф'),
      '~get-tea.z1199',
    ]);
  expect(await found('q=tea.z0700&tld=z0003,z0001&limit=2', many)).toEqual(['tea.z0700', '~tea.z0003']);

  await many.reload({ search: { zones: 'z0900, z0800' } });
  expect(await found('q=tea&limit=2&tld=', many)).toEqual(under('z0900', 'z0800'));
  expect(await found('q=tea&limit=1&tld=z0005', many)).toEqual(under('z0005'));
});

test('a zone in tld that is not served is unknown, and a wrong tld or limit is an error', async () => {
  const { results } = await (await query('q=tea&tld=org')).json();
  expect(results).toMatchObject([{ name: 'tea.org', code: 'not-served' }]);
  for (const wrong of [
    'offset=-1',
    'suggestions=many',
    'limit=0',
    'limit=1001',
    'limit=ten',
    'limit=1.5',
    'tld=a_b',
    'tld=.',
  ]) {
    const response = await query(`q=tea&${wrong}`);
    expect([response.status, (await response.json()).error]).toEqual([
      400,
      expect.stringContaining(wrong.split('=')[0]),
    ]);
  }
  expect((await query(`q=tea&tld=${'a,'.repeat(1001)}`)).status).toBe(413);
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
  const checked = await server.client.check(results.map(({ name }) => name));
  expect(results).toEqual(checked.map((result, at) => (at < 2 ? result : { ...result, suggestion: true })));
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

test('any text has a snapshot', () => {
  const texts = fc.array(fc.constantFrom(..."a.-' @/:ü。,%(&=", 'www', 'test', 'http://'), {
    minLength: 1,
    maxLength: 12,
  });
  const property = fc.property(texts, (parts) => {
    const { meant, labels } = readSearch(parts.join(''), (name) => name === 'test');
    expect(meant[0].label).toBeTruthy();
    expect([...meant.map(({ label }) => label), ...labels].filter((label) => !label)).toEqual([]);
  });
  fc.assert(property, runs(2000));
});

test('one label under many zones gets what /v1/check gives for each name', async () => {
  const long = `${'z'.repeat(63)}.${'y'.repeat(63)}.${'x'.repeat(63)}`;
  const zones = ['test', 'co.test', 'short', 'closed', 'priced', 'xn--p1ai', 'xn--ngbc5azd', 'xn--a', long];
  const many = Array.from({ length: 70 }, (_, n) => `zone${n}`);
  const taken = [...zones, ...many].flatMap((zone, at) => [`first.${zone}`, `${'abcd'[at % 4]}.${zone}`]);
  const mixed = await serve({
    zones: [...zones, ...many],
    files: [file('names.txt', taken.join('\n')), file('more.txt', 'ab.test\nb1.short\n')],
    reserved: [file('reserved.txt', 'bb\naa.test\ncc.priced\n')],
    premium: [file('premium.csv', 'dd,USD 250\ncd.zone3,USD 90\n')],
    policies: {
      short: { minLength: 2, maxLength: 4, reservedPatterns: ['^1+$'] },
      closed: { opens: '2999-01-01' },
      priced: { prices: { currency: 'USD', create: 12 } },
    },
  });
  const ask = async (path) => (await (await fetch(`http://${mixed.http}${path}`)).json()).results;
  const label = fc.oneof(
    fc.stringMatching(/^[a-d1]{1,2}$/),
    fc.constantFrom('co', 'first', 'bü', 'a'.repeat(63)),
  );
  const property = fc.asyncProperty(label, async (text) => {
    const results = await ask(`/v1/search?limit=79&tld=${[...zones, ...many]}&q=${text}`);
    expect(results).toHaveLength(79);
    const checked = await ask(`/v1/check?${new URLSearchParams(results.map(({ name }) => ['name', name]))}`);
    expect(results).toEqual(checked);
  });
  await fc.assert(property, runs(80));
});

/** Zones with so many names each. */
const sized = (sizes) => ({
  files: Object.entries(sizes).map(([zone, count]) => file(`${zone}.txt`, numbered(count, zone).join('\n'))),
});
const priced = (...zones) =>
  Object.fromEntries(zones.map((zone) => [zone, { prices: { currency: 'USD', create: 9 } }]));

test('searches the zones that are sold, the largest first, unless zones are given', async () => {
  const shop = await serve(sized({ aaa: 2, abb: 1, com: 5, net: 3, shop: 3 }));
  const zones = async (more = '') =>
    (await found(`q=tea&suggestions=0${more}`, shop)).join(' ').replaceAll('tea.', '');
  expect(await zones()).toBe('com net shop aaa abb');
  await shop.reload({ policies: { aaa: { opens: 'never' }, net: { opens: '2999-01-01' } } });
  expect(await zones()).toBe('com shop abb');
  expect((await found('q=academy&tld=aaa,nope,com&suggestions=2', shop)).slice(3)).toEqual([
    '~get-academy.com',
    '~my-academy.com',
  ]);
  expect((await search('tea.aaa', shop)).slice(0, 2)).toMatchObject([
    { availability: 'reserved', code: 'zone-closed' },
    { name: 'tea.com' },
  ]);

  const { entry } = await eppRegistry();
  await shop.reload({ policies: priced('shop', 'com'), upstreams: [{ ...entry, zones: ['abb'] }] });
  expect(await zones()).toBe('com shop abb');
  expect(await found('q=tea.aaa&limit=1&suggestions=1', shop)).toEqual(['tea.aaa', '~get-tea.com']);
  expect(await zones('&tld=aaa,shop,com')).toBe('aaa shop com');
  await shop.reload({ policies: priced('com'), search: { zones: 'abb,net' } });
  expect(await zones()).toBe('abb net');
});

test('a zone joins the search when it opens', async () => {
  const opens = new Date(Date.now() + 1500).toISOString();
  const shop = await serve({ ...sized({ com: 1, new: 2 }), policies: { new: { opens } } });
  await expect.poll(() => found('q=tea&suggestions=0', shop)).toEqual(['tea.new', 'tea.com']);
});

describe('with zones that are words', async () => {
  const shop = await serve(sized({ com: 5, tea: 3, bakery: 2, ea: 1, 'xn--p1ai': 1 }));

  test.each([
    ['corner bakery', ['~corner.bakery', '~cornerbakery.com', '~cornerbakery.tea']],
    ['greentea', ['greentea.com', '~green.tea', 'greentea.tea']],
    ['my-green-tea', ['my-green-tea.com', '~my-green.tea', 'my-green-tea.tea']],
    ['greentea.bakery', ['greentea.bakery', '~green.tea', '~greentea.com']],
    ['чай рф', ['~чай.рф', '~чайрф.com', '~чайрф.tea']],
    ['deep sea', ['~deepsea.com', '~deepsea.tea', '~deepsea.bakery']],
    ['tea', ['tea.com', 'tea.tea', 'tea.bakery']],
  ])('%j begins with %j', async (text, first) => {
    expect(names(await search(text, shop)).slice(0, 3)).toEqual(first);
  });

  test('a zone that is not searched is not offered as the last word', async () => {
    expect(await found('q=greentea&tld=com,bakery&suggestions=0', shop)).toEqual([
      'greentea.com',
      'greentea.bakery',
    ]);
  });

  test.each(['green', 'greentea', 'corner bakery', 'a.tea b.com', 'green!'])(
    'the pages for %j make up the whole',
    async (q) => {
      const page = async (more) =>
        (await query(new URLSearchParams({ q, suggestions: 0, ...more }), shop)).json();
      const whole = await page({});
      expect(whole.total).toBe(whole.results.length);
      for (const limit of [1, 2, 4]) {
        const pages = [];
        for (let offset = 0; offset < whole.total + limit; offset += limit)
          pages.push(await page({ offset, limit }));
        expect(pages.flatMap(({ results }) => results)).toEqual(whole.results);
        expect(new Set(pages.map(({ total }) => total))).toEqual(new Set([whole.total]));
      }
    },
  );
});

test('suggestions come beside the limit, and are free', async () => {
  const shop = await serve({ files: [file('names.txt', 'tea.test\nget-tea.test\n')] });
  expect(await found('q=tea&limit=1', shop)).toEqual(['tea.test']);
  expect(await found('q=tea&limit=1&suggestions=2', shop)).toEqual([
    'tea.test',
    '~my-tea.test',
    '~tea-online.test',
  ]);
  const { results, total } = await (await query('q=tea&offset=1&suggestions=10', shop)).json();
  expect([total, results.map(({ availability }) => availability)]).toEqual([1, Array(10).fill('available')]);
});

test('a cart has to be a web address with the name behind its host', () => {
  for (const cart of [
    'javascript:alert({name})',
    'https://{name}/',
    'https://shop.example/',
    '//{name}/a',
    '/\\{name}',
  ])
    expect(() => parseConfig({ ...SAMPLE, search: { cart } })).toThrow('search.cart');
  expect(parseConfig({ ...SAMPLE, search: { cart: '/cart?add={name}' } }).search.cart).toBe(
    '/cart?add={name}',
  );
});

test('as lines, each result of a check comes once it is known', async () => {
  const slow = latch();
  const { entry } = await eppRegistry({ answer: (asked) => slow.then(() => asked.map(usually)) });
  const shop = await serve({ ...sized({ com: 1 }), upstreams: [{ ...entry, timeout: '20s' }] });
  const headers = { accept: 'application/x-ndjson' };
  const response = await fetch(`http://${shop.http}/v1/check?name=sold.test&name=name0.com`, { headers });
  const lines = createInterface(Readable.fromWeb(response.body))[Symbol.asyncIterator]();
  expect(JSON.parse((await lines.next()).value)).toMatchObject({
    name: 'name0.com',
    availability: 'registered',
  });
  slow.open();
  expect(JSON.parse((await lines.next()).value)).toMatchObject({
    name: 'sold.test',
    availability: 'registered',
  });
  expect((await lines.next()).done).toBe(true);
});
