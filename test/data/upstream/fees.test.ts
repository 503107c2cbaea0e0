import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readFees } from '../../../src/data/upstream/epp/fees.js';
import { parseXml } from '../../../src/protocol/xml/parse.js';
import { ask, askHttp, eppRegistry, usually } from '../../support/registries.js';
import { serve } from '../../support/server.js';
import { findReference, validatedAfterEach } from '../../support/tools.js';

const reference = findReference();
const FEE = 'urn:ietf:params:xml:ns:epp:fee-1.0';
const draft = (version) => `urn:ietf:params:xml:ns:fee-${version}`;
const requests = validatedAfterEach('schemas/epp/all.xsd');
const YEAR = '<period unit="y">1</period>';
const FEES = `${YEAR}<fee>0.10</fee><fee>100.2</fee><credit>-10</credit>`;
const beside = (label) =>
  `<cd>${label}<currency>USD</currency><command>create</command>${FEES}<class>Tier 2</class></cd>`;
const within = (content, head = '<class>premium</class>', flag = '') =>
  `<currency>USD</currency><cd${flag}><objID>GOLD.test</objID>${head}${content}</cd>`;
const command = (name, content) => `<command name="${name}">${content}</command>`;

async function start(uri, data, options = {}, habits = {}) {
  const edit = (xml) =>
    xml.replace('<trID>', `<extension><chkData xmlns="${uri}">${data}</chkData></extension>$&`);
  const registry = await eppRegistry({ extensions: [draft('0.4'), draft('0.5'), uri], edit, ...habits });
  return { registry, server: await serve({ upstreams: [{ ...registry.entry, sessions: 1 }], ...options }) };
}

test.each([
  [FEE, within(command('create', FEES)), '<fee:command name="restore"></fee:command>'],
  [
    draft('0.21'),
    within(command('create', `${FEES}<class>premium</class>`), ''),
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
  const { registry, server } = await start(uri, data);
  expect((await askHttp(server, ['gold.test']))[0].premium).toEqual({ currency: 'USD', price: '90.30' });
  const [login, check] = registry.requests;
  expect(login).toContain(`<svcExtension><extURI>${uri}</extURI></svcExtension>`);
  expect(check).toContain(`xmlns:fee="${uri}"`);
  expect(check).toContain(asked);
  if ([FEE, draft('0.11'), draft('0.6')].includes(uri)) requests.push(check);
});

const TEN = command('create', `${YEAR}<fee>10</fee>`);
const OURS = { standard: { currency: 'EUR', price: '15' } };

test.each([
  ['a standard name', within(TEN, '<class>standard</class>'), { standard: { currency: 'USD', price: '10' } }],
  [
    'early access',
    within(command('create', FEES), '<class>standard</class>'),
    { premium: { currency: 'USD', price: '90.30' } },
  ],
  ['two years', within(command('create', '<period unit="y">2</period><fee>10</fee>')), { premium: {} }],
  ['two phases', within(TEN + command('create', '<fee>99</fee>')), { premium: { currency: 'USD' } }],
  ['no number', within(command('create', '<fee>1,000</fee>')), { premium: {} }],
  [
    'a command that fails',
    within(TEN + command('renew', '<fee>0</fee><reason>No</reason>'), undefined, ' avail="0"'),
    { premium: { currency: 'USD', price: '10' } },
  ],
  ['no price and no class', within('<reason>No</reason>', '', ' avail="0"'), {}],
  [
    'no price for a standard name',
    within('<reason>No</reason>', '<class>standard</class>', ' avail="0"'),
    OURS,
  ],
  ['no fee data', '', OURS],
])('%s', async (_, data, expected) => {
  const { server } = await start(FEE, data, {
    policies: { test: { prices: { currency: 'EUR', create: 15 } } },
  });
  const [{ availability, premium, standard }] = await askHttp(server, ['gold.test']);
  expect({ availability, premium, standard }).toEqual({ availability: 'available', ...expected });
});

test.each([
  [2103, [true, false, false, false, false, false]],
  [2306, [true, false, true, false, true, false, false, false]],
])('a registry that refuses the extension with %i is asked without it', async (code, withFees) => {
  const { registry, server } = await start(FEE, '');
  registry.answer = (names) => (registry.requests.at(-1).includes('<extension>') ? code : names.map(usually));
  for (const label of 'abcde')
    expect(await ask(server, `${label}.test`, `sold-${label}.test`)).toEqual(['available', 'registered']);
  expect(registry.requests.slice(1).map((xml) => xml.includes('<extension>'))).toEqual(withFees);
});

test('a name that the registry refuses costs the others nothing of their prices', async () => {
  const { server } = await start(
    FEE,
    within(TEN),
    {},
    { answer: (names) => (names.includes('odd.test') ? 2306 : names.map(usually)) },
  );
  const [odd, gold] = await askHttp(server, ['odd.test', 'gold.test']);
  expect([odd.availability, gold.premium]).toEqual(['unknown', { currency: 'USD', price: '10' }]);
});

test('a login that is refused for the extension is made without it', async () => {
  const { registry, server } = await start(FEE, '', {}, { refusesExtensions: true });
  expect(await ask(server, 'a.test')).toEqual(['available']);
  expect(registry.requests.map((xml) => xml.includes(FEE))).toEqual([true, false, false]);
});

test.runIf(reference)("another registry's replies are read", () => {
  const read = (name) =>
    readFees(parseXml(readFileSync(`${reference}/epp/domain_check_${name}.xml`)).children[0]);
  const premium = { currency: 'USD', price: '100.00', renew: '100.00', transfer: '100.00', restore: '17.00' };
  for (const version of ['v06', 'stdv1'])
    expect(read(`fee_premium_response_${version}`).get('rich.example')).toEqual({ premium });
  expect(read('fee_premium_response_v11_create').get('rich.example')).toEqual({
    premium: { currency: 'USD', price: '100.00' },
  });
  expect(read('fee_xap_response').get('example1.tld').premium.price).toBe('123.00');
});
