// A registrar in front of a registry with fees: what each port shows, and to whom.

import { expect, test } from 'vitest';
import { file, rewrite } from '../support/files.js';
import { connectUdp, draft, names, rfc, wrap } from '../support/lwz.js';
import { client, run, serve, serveBriefly, spawnServer } from '../support/server.js';
import { check, eppPeer, login, PASSWORD, STOREFRONT, STOREFRONT_CA, whois } from '../support/storefront.js';

const TOKEN = 'a-token-for-the-tests-alone-0123456789';
const FEE = 'urn:ietf:params:xml:ns:epp:fee-1.0';
const STANDARD_COST = { currency: 'USD', price: '10.26', renew: '10.37' };
const GOLD_COST = { currency: 'USD', price: '803.48', renew: '704.59' };
const ANY_COST = /10\.26|10\.37|803\.48|704\.59/;
const SHOP_PRICE = { currency: 'EUR', price: '19.99' };
const RETAIL = { currency: 'EUR', margin: '20%', ending: '.99', rates: { USD: '0.90' } };
const ASKED = ['free.test', 'gold.test'];

const registry = await serve({
  ...STOREFRONT,
  definitive: true,
  premium: [file('costs.csv', 'name,currency,create,renew\ngold,USD,803.48,704.59\n')],
  policies: { test: { prices: { currency: 'USD', create: '10.26', renew: '10.37' } } },
});
const { whois: whoisPort, epp, tls, eppAccounts } = STOREFRONT;
const SHOP = {
  upstreams: [
    {
      epp: registry.epp,
      zones: ['test'],
      user: 'shop',
      password: PASSWORD,
      ca: STOREFRONT_CA,
      timeout: '20s',
    },
  ],
  policies: { test: { prices: { currency: 'EUR', create: '19.99' } } },
  apiTokens: { checkout: { token: TOKEN } },
};

const get = (server, path, token?) =>
  fetch(`http://${server.http}${path}`, { headers: token ? { authorization: `Bearer ${token}` } : {} });
const results = async (server, token?) =>
  (await (await get(server, '/v1/check?name=free.test&name=gold.test', token)).json()).results;

test.each([
  ['no option', {}, 'premium name'],
  ['retail', { retail: RETAIL }, '867.99'],
])('with %s, no port and no log shows a cost', async (_, more, goldShows) => {
  const options = { ...SHOP, ...more, whois: whoisPort, epp, tls, eppAccounts, logLevel: 'debug' };
  const server = await spawnServer(['--config', file('dchkd.json', JSON.stringify(options))]);
  const ports = server.log.find(({ msg }) => msg === 'ready');
  // What a caller with a token has been told is remembered for the others.
  expect(JSON.stringify(await results(server, TOKEN))).toMatch(ANY_COST);

  const text = async (reply) => (await reply).text();
  const udp = await connectUdp(server.lwz);
  const peer = await eppPeer(ports.epp);
  await peer.ask(login());
  const fees = `<extension><f:check xmlns:f="${FEE}"><f:command name="create"/><f:command name="renew"/></f:check></extension>`;
  const said = {
    check: await text(get(server, '/v1/check?name=free.test&name=gold.test')),
    search: (await text(get(server, '/v1/search?q=free'))) + (await text(get(server, '/v1/search?q=gold'))),
    rdap: (await Promise.all(ASKED.map((name) => text(get(server, `/rdap/domain/${name}`))))).join(),
    lwz: (await udp.ask(rfc(names(...ASKED), { header: 0x08 }))).xml,
    beep: JSON.stringify(await client({ server: `iris.beep:dchk1//${server.beep}` }).check(ASKED)),
    whois: (await Promise.all(ASKED.map((name) => whois(ports.whois, `${name}\r\n`)))).join(),
    epp: await peer.ask(check(ASKED).replace('<clTRID>', `${fees}$&`)),
    explain: (await Promise.all(ASKED.map((name) => text(server.get(`/v1/explain?name=${name}`))))).join(),
  };
  for (const [port, reply] of Object.entries(said)) {
    expect(reply, port).toContain('19.99');
    expect(reply, port).toMatch(more.retail ? goldShows : /premium/i);
  }
  const rest = {
    plain: (await udp.ask(rfc(names(...ASKED)))).xml,
    draft: (await udp.ask(draft(wrap(names('gold.test'))))).xml,
    eppWithoutFees: await peer.ask(check(ASKED)),
    status: await text(server.get('/v1/status')),
    log: JSON.stringify(server.log.map((line) => ({ ...line, time: undefined }))),
  };
  for (const [port, reply] of Object.entries({ ...said, ...rest })) expect(reply, port).not.toMatch(ANY_COST);
});

test('a token adds the cost, and a wrong one is refused', async () => {
  const server = await serveBriefly({ ...SHOP, retail: RETAIL });
  expect(await results(server, TOKEN)).toMatchObject([
    { standard: SHOP_PRICE, cost: STANDARD_COST },
    { premium: { currency: 'EUR', price: '867.99', renew: '760.99' }, cost: GOLD_COST },
  ]);
  const found = await get(server, '/v1/search?q=gold', TOKEN);
  expect([found.headers.get('cache-control'), (await found.json()).results[0].cost]).toEqual([
    'no-store',
    GOLD_COST,
  ]);

  const refused = await get(server, '/v1/check?name=free.test', 'another');
  expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([
    401,
    expect.stringContaining('invalid_token'),
  ]);
});

test('a reload applies margins and tokens, and one with a bad token changes nothing', async () => {
  const tokenFile = file('checkout.secret', 'first\n');
  const server = await serveBriefly({ ...SHOP, policies: {}, apiTokens: { checkout: { tokenFile } } });
  expect((await results(server, 'first')).map(({ standard, premium }) => standard ?? premium)).toEqual([
    undefined,
    {},
  ]);

  rewrite(tokenFile, 'second\n');
  await server.reload({ retail: { margin: '0%' } });
  expect((await get(server, '/v1/zones', 'first')).status).toBe(401);
  expect(await results(server)).toMatchObject([{ standard: STANDARD_COST }, { premium: GOLD_COST }]);
  await server.reload({ retail: RETAIL, policies: { test: { margin: '100%' } } });
  expect((await server.client.check(['free.test']))[0].standard.price).toBe('18.99');

  rewrite(tokenFile, '');
  await expect(server.reload()).rejects.toThrow('api-tokens.checkout: expected');
  expect((await results(server, 'second'))[0].cost).toEqual(STANDARD_COST);
});

test("a token draws on its class's quota, and a wrong one on its address's", async () => {
  const server = await serveBriefly({
    files: [file('names.txt', 'a.test\n')],
    apiTokens: { checkout: { token: TOKEN, class: 'own' } },
    rateLimit: { exempt: [], namesPerSecond: 1, classes: { own: { namesPerSecond: 10_000 } } },
  });
  const statuses = async (token) => {
    const seen = new Set();
    for (let round = 0; round < 50; round++)
      seen.add((await get(server, '/v1/check?name=b.test', token)).status);
    return [...seen];
  };
  expect([await statuses('guess'), await statuses(TOKEN)]).toEqual([[401, 429], [200]]);
});

test('a currency with no rate gives no price, and one warning', async () => {
  const options = { ...SHOP, policies: {}, retail: { currency: 'EUR', margin: '20%' } };
  const server = await spawnServer(['--config', file('dchkd.json', JSON.stringify(options))]);
  await results(server);
  expect((await results(server)).map(({ standard, premium }) => standard ?? premium)).toEqual([
    undefined,
    {},
  ]);
  await expect
    .poll(() => server.log.filter(({ level }) => level === 'warn').map(({ reason }) => reason))
    .toEqual(['retail.rates has no rate for USD']);
});

test('a client with no deflate gets the same prices as the others, also from the cache', async () => {
  const upstreams = [{ ...SHOP.upstreams[0], cacheAvailable: '1h' }];
  const server = await serveBriefly({ ...SHOP, upstreams });
  const udp = await connectUdp(server.lwz);
  const hasPrice = async (header) =>
    (await udp.ask(rfc(names('free.test'), { header }))).xml.includes('19.99');
  const seen = [];
  for (const header of [0, 0, 0, 0x08, 0x08, 0x08, 0]) seen.push(await hasPrice(header));
  expect(seen).toEqual(Array(7).fill(true));
  expect(await server.metric('lru_lookups_total{result="hit"}')).toBe(5);
});

test.each([
  ['retail: { currency: USD }', 'retail.margin: expected a percentage'],
  ['retail: { margin: 20 }', 'retail.margin: expected a percentage'],
  ['retail: { margin: 20%, rates: { EUR: 1.10 } }', 'rates need the currency'],
  ['retail: { margin: 20%, currency: USD, rates: { EUR: 0 } }', 'retail.rates.EUR: expected more than 0'],
  ['api-tokens: { shop: { token: a, token-env: B } }', 'give one of token, token-file and token-env'],
  [
    'api-tokens: { shop: { token: a, class: gold } }',
    'api-tokens.shop.class: rate-limit.classes has no gold',
  ],
  ['api-tokens: { shop: { token-file: nowhere } }', 'nowhere: no such file'],
])('--check-config refuses %s', async (setting, message) => {
  const args = [
    'serve',
    file('names.txt', 'a.test\n'),
    '--config',
    file('dchkd.yaml', setting),
    '--check-config',
  ];
  expect(await run(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
