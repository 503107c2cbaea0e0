// What a registry says of premium names and costs, and what the shop makes of it.

import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { file } from '../support/files.js';
import { ask, askHttp, cd, eppRegistry, extending, usually } from '../support/registries.js';
import { ANY_PORTS, serveBriefly, spawnServer } from '../support/server.js';
import { PASSWORD, STOREFRONT, STOREFRONT_CA } from '../support/storefront.js';
import { findReference, validatedAfterEach } from '../support/tools.js';

const reference = findReference();
const requests = validatedAfterEach('schemas/epp/all.xsd');
const FEE = 'urn:ietf:params:xml:ns:epp:fee-1.0';
const CHARGE = 'http://www.unitedtld.com/epp/charge-1.0';
const draft = (version) => `urn:ietf:params:xml:ns:fee-${version}`;
const TOKEN = 'a-token-for-the-tests-alone';
const YEAR = '<period unit="y">1</period>';
const FEES = `${YEAR}<fee>0.10</fee><fee>100.2</fee><credit>-10</credit>`;
const beside = (label) =>
  `<cd>${label}<currency>USD</currency><command>create</command>${FEES}<class>Tier 2</class></cd>`;
const within = (content, feeClass = 'premium', flag = '') =>
  `<currency>USD</currency><cd${flag}><objID>GOLD.test</objID>${feeClass && `<class>${feeClass}</class>`}${content}</cd>`;
const command = (name, content, phase = '') =>
  `<command name="${name}"${phase && ` phase="${phase}"`}>${content}</command>`;
const create = (amount, phase?) => command('create', `${YEAR}<fee>${amount}</fee>`, phase);
const chkData = (uri, data) => `<chkData xmlns="${uri}">${data}</chkData>`;
const TEN = create(10);

const usd = (price, more?) => ({ currency: 'USD', price, ...more });
const standardAt = (cost?) => ({ standard: usd('12'), cost });
const premiumAt = (cost) => ({ premium: cost, cost });
const UNPRICED = { premium: {}, code: 'unpriced' };
/** With no margin, a premium price shows the cost that it was made from. */
const SHOP = {
  retail: { margin: '0%' },
  policies: { '*': { prices: { currency: 'USD', create: '12' } } },
  apiTokens: { checkout: { token: TOKEN } },
};

async function setUp(habits, settings = {}, options = { lwz: 'off' }) {
  const registry = await eppRegistry(habits);
  const entry = { ...registry.entry, sessions: 1, timeout: '20s', cacheAvailable: 0, ...settings };
  const server = await serveBriefly({ upstreams: [entry], ...SHOP, ...options });
  async function offers(...names) {
    const results = await askHttp(server, names, { headers: { authorization: `Bearer ${TOKEN}` } });
    return results.map(({ availability, premium, standard, code, cost }) =>
      availability === 'available' ? { premium, standard, code, cost } : availability,
    );
  }
  return { registry, server, offers };
}

const replying = (uri, data) => ({
  extensions: [draft('0.4'), uri],
  edit: extending(() => chkData(uri, data)),
});

describe('the fee extension', () => {
  const inCommand = command('create', `${FEES}<class>premium</class>`);
  test.each([
    [FEE, within(command('create', FEES)), '<fee:command name="restore"></fee:command>'],
    ...['1.0', '0.23', '0.21'].map((version) => [
      draft(version),
      within(inCommand, ''),
      '<fee:command name="renew">',
    ]),
    [
      draft('0.12'),
      `<currency>USD</currency><cd><object><name>gold.test</name></object>${inCommand}</cd>`,
      '<fee:command name="renew">',
    ],
    [draft('0.11'), beside('<object><name>gold.test</name></object>'), '"><fee:command>create<'],
    [draft('0.9'), beside('<objID>gold.test</objID>'), '<fee:objID element="name">gold.test<'],
    ...['0.8', '0.7', '0.6', '0.5'].map((version) => [
      draft(version),
      beside('<name>gold.test</name>'),
      '<fee:domain><fee:name>gold.test<',
    ]),
  ])('%s is asked, and its fees add up', async (uri, data, asked) => {
    const { registry, offers } = await setUp(replying(uri, data));
    expect(await offers('gold.test')).toEqual([premiumAt(usd('90.30'))]);
    const [login, check] = registry.requests;
    expect(login).toContain(`<svcExtension><extURI>${uri}</extURI></svcExtension>`);
    expect(check).toContain(`xmlns:fee="${uri}"`);
    expect(check).toContain(asked);
    if ([FEE, draft('0.12'), draft('0.11'), draft('0.6')].includes(uri)) requests.push(check);
  });

  test.each([
    [['0.6', '0.11', '0.12'], '0.6'],
    [['0.11', '0.12'], '0.12'],
  ])('of the versions %j, %s is used, which carries all commands', async (versions, used) => {
    const { registry, server } = await setUp({ extensions: versions.map(draft) });
    await ask(server, 'a.test');
    expect(registry.requests[1]).toMatch(new RegExp(`"${draft(used)}".*renew`));
  });

  const NO = '<reason>No</reason>';
  test.each([
    ...['standard', 'Standard Tier', 'CO Default Tier', 'standard-collision', 'non-premium'].map((name) => [
      `the class ${name}`,
      within(create(20), name),
      standardAt(usd('20')),
    ]),
    ...['premium-collision', 'non-standard', 'Standard Premium'].map((name) => [
      `the class ${name}`,
      within(TEN, name),
      premiumAt(usd('10')),
    ]),
    [
      'a promotion in a custom command',
      within(TEN, 'STANDARD') + within(command('custom', '<fee>5</fee>'), 'PROMOTION'),
      standardAt(usd('10')),
    ],
    ['a low fee with no class', within(TEN, ''), standardAt(usd('10'))],
    ['a high fee with no class', within(create(5000), ''), premiumAt(usd('5000'))],
    [
      'a high fee with a class only for the renewal',
      within(create(5000), '') + within(command('renew', '<fee>10</fee>'), 'standard'),
      premiumAt(usd('5000', { renew: '10' })),
    ],
    [
      'a fee only in a custom phase',
      within(command('create', NO, 'open') + create(11, 'custom'), ''),
      premiumAt(usd('11')),
    ],
    [
      'a fee in the open phase too',
      within(create(10, 'open') + create(50, 'custom'), ''),
      standardAt(usd('10')),
    ],
    ['early access', within(command('create', FEES), 'standard'), premiumAt(usd('90.30'))],
    ['two years', within(command('create', '<period unit="y">2</period><fee>10</fee>')), { premium: {} }],
    ['two prices', within(TEN + create(99)), { premium: {} }],
    ['no number', within(create('1,000')), { premium: {} }],
    [
      'a command that fails',
      within(TEN + command('renew', `<fee>0</fee>${NO}`), 'premium', ' avail="0"'),
      premiumAt(usd('10')),
    ],
    ['no price for a standard name', within(NO, 'standard', ' avail="0"'), standardAt()],
    ['no price and no class', within(NO, '', ' avail="0"'), UNPRICED],
    ['no fee data', '', UNPRICED],
  ])('with %s', async (_, data, expected) => {
    const { offers } = await setUp(replying(FEE, data));
    expect(await offers('gold.test')).toEqual([expected]);
  });

  const quoting = (currencyOf = () => 'USD') =>
    extending((names, request) => {
      const items = names.map(
        (name) => `<cd><objID>${name}</objID><class>premium</class>${create(800)}</cd>`,
      );
      return request.includes(FEE)
        ? chkData(FEE, `<currency>${currencyOf(names[0])}</currency>${items.join('')}`)
        : '';
    });

  test.each([2103, 2306, 2400])(
    'a check that fails with %i leaves only its own names unpriced, and only that once',
    async (code) => {
      const answer = (names, xml) => (xml.includes(FEE) ? code : names.map(usually));
      const { registry, server, offers } = await setUp(
        { extensions: [FEE], answer, edit: quoting() },
        { cacheAvailable: '1h' },
        { lwz: ANY_PORTS.lwz },
      );
      expect(await offers('gold.test', 'sold.test')).toEqual([UNPRICED, 'registered']);
      // The packet loop keeps a name from its second request on.
      for (let round = 0; round < 4; round++)
        expect(await server.client.check(['gold.test'])).toMatchObject([UNPRICED]);
      registry.answer = (names) => names.map(usually);
      expect((await server.client.check(['gold.test']))[0].premium).toEqual(usd('800'));
      expect(await offers('other.test')).toEqual([premiumAt(usd('800'))]);
    },
  );

  test('zones with two currencies are each asked on their own', async () => {
    const currencyOf = (name) => (name.endsWith('.test') ? 'USD' : 'JPY');
    const answer = (names, xml) =>
      xml.includes(FEE) && new Set(names.map(currencyOf)).size > 1 ? 2306 : names.map(usually);
    const habits = { extensions: [FEE], answer, edit: quoting(currencyOf) };
    const { registry, offers } = await setUp(habits, { zones: ['test', 'other'] });
    const found = await offers('a.test', 'a.other', 'b.test');
    expect(found.map(({ premium }) => `${premium.currency} ${premium.price}`)).toEqual([
      'USD 800',
      'JPY 800',
      'USD 800',
    ]);
    expect(registry.checks.slice(1)).toEqual([['a.test', 'b.test'], ['a.other']]);
  });

  test('names that a dchkd prices in different currencies all get their costs', async () => {
    const registry = await serveBriefly({
      ...STOREFRONT,
      premium: [file('costs.csv', 'name,currency,price\ngold.test,USD,800\neuro.test,EUR,700\n')],
    });
    const entry = {
      epp: registry.epp,
      zones: ['test'],
      user: 'shop',
      password: PASSWORD,
      ca: STOREFRONT_CA,
      timeout: '20s',
    };
    const server = await serveBriefly({ lwz: 'off', upstreams: [entry], ...SHOP });
    expect(await askHttp(server, ['gold.test', 'euro.test'])).toMatchObject([
      { premium: usd('800') },
      { premium: { currency: 'EUR', price: '700' } },
    ]);
  });

  test('a name that the registry refuses costs the others nothing of their prices', async () => {
    const answer = (names) => (names.includes('odd.test') ? 2306 : names.map(usually));
    const { offers } = await setUp({ extensions: [FEE], answer, edit: quoting() });
    expect(await offers('odd.test', 'gold.test')).toEqual(['unknown', premiumAt(usd('800'))]);
  });

  test('a login that is refused for it is made without it, and the names are unpriced', async () => {
    const { registry, offers } = await setUp({ extensions: [FEE], refusesExtensions: true });
    expect(await offers('a.test')).toEqual([UNPRICED]);
    expect(registry.requests.map((xml) => xml.includes(FEE))).toEqual([true, false, false]);
  });
});

describe('the charge extension', () => {
  const amount = (name, value) => `<amount command="${name}">${value}</amount>`;
  const set = (category, type, amounts) =>
    `<set><category>${category}</category><type>${type}</type>${amounts}</set>`;
  const marking = (sets) => `<cd><name>gold.test</name>${sets}</cd>`;
  const PRICE = set(
    'premium',
    'price',
    `${amount('create', '999.9900')}${amount('renew', '80.0000')}<amount command="update" name="restore">40.50</amount>`,
  );
  const EARLY = set('earlyAccess', 'fee', amount('create', '100'));
  const LATER = { renew: '80.00', restore: '40.50' };

  test.each([
    ['a premium name', PRICE, {}, premiumAt(usd('999.99', LATER))],
    ['another currency', PRICE, { currency: 'ZAR' }, premiumAt(usd('999.99', { ...LATER, currency: 'ZAR' }))],
    ['early access on top', PRICE + EARLY, {}, premiumAt(usd('1099.99', LATER))],
    ['early access on top of a cost that it does not give', EARLY, {}, { premium: {} }],
    ['a standard name', set('standard', 'price', amount('create', '20')), {}, standardAt(usd('20'))],
  ])('marks %s, and leaves the others out', async (_, sets, settings, expected) => {
    const { registry, offers } = await setUp(replying(CHARGE, marking(sets)), settings);
    expect(await offers('gold.test', 'free.test')).toEqual([expected, standardAt()]);
    expect(registry.requests[0]).toContain(`<extURI>${CHARGE}</extURI>`);
  });

  test('counts beside fees that call the name standard', async () => {
    const edit = extending(() => chkData(FEE, within(TEN, 'standard')) + chkData(CHARGE, marking(PRICE)));
    const { offers } = await setUp({ extensions: [FEE, CHARGE], edit });
    expect(await offers('gold.test')).toEqual([premiumAt(usd('999.99', LATER))]);
  });
});

test.each([
  ['http://www.verisign.com/epp/premiumdomain-1.0', UNPRICED],
  ['urn:afilias:params:xml:ns:price-1.0', UNPRICED],
  ['urn:ar:params:xml:ns:price-1.2', UNPRICED],
  ['urn:ietf:params:xml:ns:neulevel-1.0', UNPRICED],
  ['urn:ietf:params:xml:ns:epp:fee-2.0', UNPRICED],
  ['http://registry.example/epp/abuse-feed-1.0', standardAt()],
])('a registry that offers only %s gives %j', async (uri, expected) => {
  const { offers } = await setUp({ extensions: [uri] });
  expect(await offers('a.test')).toEqual([expected]);
});

test('a price extension that cannot be read gets one warning that names it, and its names are counted', async () => {
  const { entry } = await eppRegistry({ extensions: ['urn:ar:params:xml:ns:price-1.2'] });
  const config = file('dchkd.json', JSON.stringify({ upstreams: [{ ...entry, timeout: '20s' }] }));
  const server = await spawnServer(['--config', config]);
  for (const name of ['a.test', 'b.test']) expect(await ask(server, name)).toEqual(['available unpriced']);
  expect(await server.metric('prices_total{result="unpriced"}')).toBe(2);
  await expect
    .poll(() => server.log.filter(({ level }) => level === 'warn').map(({ reason }) => reason))
    .toEqual([expect.stringContaining('price-1.2')]);
});

test.each([FEE, CHARGE, 'urn:ar:params:xml:ns:price-1.2'])(
  'with fees: false, %s is not asked for, and names are standard',
  async (uri) => {
    const { registry, offers } = await setUp({ extensions: [uri] }, { fees: false });
    expect(await offers('a.test')).toEqual([standardAt()]);
    expect(registry.requests.join()).not.toContain(uri);
  },
);

test('an amount in a reason is a cost too', async () => {
  const { server, offers } = await setUp({ answer: ([name]) => [cd(name, 1, 'Premium: USD 803.48')] });
  expect(await offers('gold.test')).toEqual([premiumAt(usd('803.48'))]);
  await server.reload({ retail: undefined });
  expect((await askHttp(server, ['gold.test']))[0].premium).toEqual({});
});

describe.runIf(reference)('in the recorded replies of Nomulus', () => {
  const RICH = usd('100.00', { renew: '100.00', transfer: '100.00', restore: '17.00' });
  test.each([
    ['fee_premium_response_stdv1', FEE, 'rich.example', premiumAt(RICH)],
    ['fee_premium_response_v06', draft('0.6'), 'rich.example', premiumAt(RICH)],
    ['fee_premium_response_v11_create', draft('0.11'), 'rich.example', premiumAt(usd('100.00'))],
    ['eap_fee_response_stdv1', FEE, 'example2.tld', premiumAt(usd('113.00'))],
    ['tiered_promotion_fee_response_stdv1', FEE, 'example2.tld', standardAt(usd('13.00'))],
    ['tiered_promotion_fee_response_v12', draft('0.12'), 'example2.tld', standardAt(usd('13.00'))],
  ])('%s is read', async (reply, uri, name, expected) => {
    const recorded = readFileSync(`${reference}/epp/domain_check_${reply}.xml`, 'utf8');
    const id = /<clTRID>.*<\/clTRID>/;
    const edit = (xml) => recorded.replace(id, id.exec(xml)[0]);
    const { offers } = await setUp({ extensions: [uri], edit }, { zones: ['example', 'tld'] });
    expect(await offers(name)).toEqual([expected]);
  });
});
