import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file } from '../../support/files.js';
import { askHttp } from '../../support/registries.js';
import { client, run, serve } from '../../support/server.js';
import {
  avail,
  check,
  eppPeer,
  login,
  PASSWORD,
  resultCode,
  STOREFRONT,
  STOREFRONT_CA,
  whois,
} from '../../support/storefront.js';
import { findReference, validatedAfterEach } from '../../support/tools.js';

const reference = findReference();
const FEE = 'urn:ietf:params:xml:ns:epp:fee-1.0';
const GOLD = { currency: 'USD', price: '1500.10', renew: '0.10', transfer: '110', restore: '60' };
const STANDARD = { currency: 'USD', price: '12', renew: '14.50' };
const replies = validatedAfterEach('schemas/epp/all.xsd');
const server = await serve({
  ...STOREFRONT,
  definitive: true,
  premium: [
    file(
      'prices.csv',
      'name,currency,create,renew,transfer,restore\ngold,USD,1500.10,0.10,110,60\neuro,EUR,5,,,\nbare,,,,,\n',
    ),
  ],
  policies: { test: { prices: { currency: 'usd', create: 12, renew: '14.50' } } },
});

const extended = (xml, content) => xml.replace('<clTRID>', `<extension>${content}</extension>$&`);
const fees = (names, content) => extended(check(names), `<f:check xmlns:f="${FEE}">${content}</f:check>`);
const of = (name, period?, unit = 'y') =>
  `<f:command name="${name}">${period ? `<f:period unit="${unit}">${period}</f:period>` : ''}</f:command>`;
/** For each name: `avail`, and the class, fees and reasons. */
const brief = (xml) =>
  [...xml.matchAll(/<fee:cd avail="(\d)">(.*?)<\/fee:cd>/g)].map(([, isKnown, content]) =>
    [
      isKnown,
      ...new Set([...content.matchAll(/<fee:(?:class|fee|reason)>([^<]*)/g)].map(([, text]) => text)),
    ].join(' | '),
  );

async function ask(xml) {
  const peer = await eppPeer(server.epp, { replies });
  await peer.ask(login());
  expect(peer.greeting).toContain(`<extURI>${FEE}</extURI>`);
  return peer.ask(xml);
}

test('premium names are available with their fees, and the others have those of their zone', async () => {
  const reply = await ask(
    fees(
      ['gold.test', 'free.test', 'bare.test', 'euro.test', 'free.example', 'tea.test'],
      of('create') + of('renew'),
    ),
  );
  expect(avail(reply)).toEqual(['1', '1', '1', '1', '1', '0 In use']);
  expect(reply).toContain('<fee:currency>USD<');
  expect(brief(reply)).toEqual([
    '1 | premium | 1500.10 | 0.10',
    '1 | standard | 12 | 14.50',
    '0 | premium | The price is not known',
    '0 | premium | The price is in EUR',
    '0 | standard | The price is not known',
    '0 | The name is not available',
  ]);
});

test.each([
  ['gold.test', of('create', 3), '1 | premium | 1500.30'],
  ['gold.test', of('renew', 36, 'm'), '1 | premium | 0.30'],
  ['gold.test', of('transfer', 2) + of('restore', 2) + of('update'), '1 | premium | 110.10 | 60'],
  ['gold.test', of('create', 6, 'm'), '0 | premium | Prices are for whole years'],
  ['free.test', of('create') + of('restore'), '0 | standard | 12 | The price of restore is not known'],
  ['euro.test', of('create', 2), '0 | premium | The price of create is not known'],
  [
    'free.test',
    '<f:command name="custom" customName="a&lt;b" phase="open"/>',
    '0 | standard | The price of custom is not known',
  ],
])('%s with %s', async (name, commands, expected) => {
  expect(brief(await ask(fees([name], commands)))).toEqual([expected]);
});

test.each([
  [`<f:currency>EUR</f:currency>${of('create')}`, 2004],
  ['<f:command name="create" phase="sunrise"/>', 2004],
  ['<f:command name="create" subphase="a"/>', 2003],
  [of('create', 100), 2004],
  [of('Create'), 2005],
  [of('create').repeat(17), 2306],
  ['', 2001],
])('%s gets %i', async (content, code) => {
  expect(resultCode(await ask(fees(['gold.test'], content)))).toBe(code);
});

test('any other extension gets 2103', async () => {
  const claims = '<check xmlns="urn:ietf:params:xml:ns:launch-1.0" type="claims"/>';
  expect(resultCode(await ask(extended(check(['a.test', 'b.test']), claims)))).toBe(2103);
});

test('a name that EPP does not take is not available', async () => {
  const names = ['zq.test.', 'ｚｑ.test', 'zq。test', 'z\u00adq.test', '\u212aq.test'];
  expect(avail(await ask(check([...names, 'Zq.TEST'])))).toEqual([
    ...names.map(() => '0 Invalid domain name'),
    '1',
  ]);
});

test.runIf(reference)("another registry's requests get replies that fit the schemas", async () => {
  const peer = await eppPeer(server.epp, { replies });
  await peer.ask(login());
  const codes = {};
  for (const name of readdirSync(join(reference, 'epp')).filter((one) =>
    /^domain_check(?!.*response)/.test(one),
  ))
    codes[name.slice(13, -4)] = await peer.code(readFileSync(join(reference, 'epp', name), 'utf8'));
  expect(codes).toMatchObject({
    claims: 2103,
    fee_premium_v06: 2103,
    fee_premium_stdv1: 1000,
    fee_command_phase_stdv1: 2004,
  });
});

test('every listener has the same prices', async () => {
  const names = ['gold.test', 'free.test'];
  const expected = [{ premium: GOLD }, { standard: STANDARD }];
  for (const results of [
    await askHttp(server, names),
    await server.client.check(names),
    await client({ server: `iris.beep:dchk1//${server.beep}` }).check(names),
  ])
    expect(results.map(({ premium, standard }) => ({ premium, standard }))).toEqual(expected);
  expect(await whois(server.whois, 'gold.test\r\n')).toContain(
    'Price: USD 1500.10\r\nRenewal Price: USD 0.10\r\nTransfer Price: USD 110\r\nRestore Price: USD 60\r\n',
  );
  const { description } = await (await fetch(`http://${server.http}/rdap/domain/gold.test`)).json();
  expect(description).toEqual(
    expect.arrayContaining([
      'premium name: USD 1500.10',
      'class=premium currency=USD price=1500.10 renew=0.10 transfer=110 restore=60',
    ]),
  );
  expect((await run(['check', ...names, '--server', server.lwz])).stdout).toMatch(
    /USD 1500.10, renew 0.10, transfer 110, restore 60\n.*USD 12, renew 14.50/,
  );
});

test.each([
  ['EPP', { epp: server.epp, user: 'shop', password: PASSWORD, ca: STOREFRONT_CA }],
  ['RDAP', { rdap: `http://${server.http}/rdap/`, probe: 'unpaid.test' }],
])('a registrar passes them on from %s', async (_, entry) => {
  const registrar = await serve({ upstreams: [{ ...entry, zones: ['test'] }], retail: { margin: '0%' } });
  expect(await askHttp(registrar, ['gold.test', 'free.test', 'bare.test'])).toMatchObject([
    { premium: GOLD },
    { standard: STANDARD },
    { premium: {} },
  ]);
});
