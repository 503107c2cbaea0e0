// Lists in the layouts that registries publish.

import { expect, test } from 'vitest';
import { file } from '../support/files.js';
import { load, SOA } from '../support/load.js';
import { run, serve } from '../support/server.js';

const ORDERS = [
  ['shop NS ns1.shop.test.', 'tea NS ns.example.', 'ns1.shop A 192.0.2.1'],
  ['ns1.shop A 192.0.2.1', 'tea NS ns.example.', 'shop NS ns1.shop.test.'],
  ['shop NS ns1.shop.test.', 'tea NS ns.example.', 'shop DS 1 8 2 00', 'shop NSEC tea.test. NS'],
].map((records) => `${SOA}${records.join('\n')}\n`);

test.each(ORDERS)('the order of records does not matter: %j', async (zone) => {
  expect((await load(zone)).all).toEqual({ 'shop.test': 'active', 'tea.test': 'active' });
  const imported = await serve({ files: [file('test.zone', zone)], db: file('registry.db') });
  expect(await imported.check('shop.test')).toEqual(['registered']);
});

test.each([
  'sld,tld\noak,co.test\nelm,co.test\n',
  'Zone;Label;Status\n.co.test;oak;ok\n.co.test;elm.co.test;ok\n.co.test;oak;ok\n',
  'Details,Details\nsld,tld\noak,co.test\nelm,co.test\n',
  'name,domain\noak,co.test\nelm,co.test\n',
])('labels beside a column of zones: %j', async (table) => {
  expect(await load(table)).toMatchObject({
    zones: ['co.test'],
    all: { 'oak.co.test': 'active', 'elm.co.test': 'active' },
    warnings: [],
  });
});

test.each([
  ['oak,co.test\nelm,co.test\n', 'column 2 seems to hold a zone'],
  ['sld,tld,status\n,co.test,ok\n,org.test,ok\n', 'column 2 seems to hold a zone'],
  ['sld,tld\noak,co.test\nelm,\n', '"elm" is not directly under any zone'],
  ['sld,tld\noak,co.test\nelm,co.te', 'the file is cut off'],
])('%j is refused', (table, message) => expect(load(table)).rejects.toThrow(message));

test('the names of owners are not taken for labels', async () => {
  expect((await load('Name,Website\nAda,oak.test\nBo,elm.test\n', { zones: ['test'] })).all).toEqual({
    'oak.test': 'active',
    'elm.test': 'active',
  });
});

test('labels with a status take their zone from --zone', async () => {
  const { check, warnings } = await load('LABEL,STATUS\noak,REGISTERED\nelm,POLICY RESERVED\n', {
    zones: ['test'],
  });
  expect([check('oak.test'), check('elm.test'), check('ash.test'), warnings]).toEqual([
    'registered',
    'reserved',
    'available',
    [],
  ]);
});

test('a reserved list may have several columns of labels, or one of zones', async () => {
  const held = async (reserved) => (await load(SOA, { reserved })).held;
  expect(
    await held('Body,DNS Label 1,DNS Label 2\nA club,oneclub,one-club\nA guild,,a-guild\nA lodge,lodge,\n'),
  ).toEqual(['a-guild', 'lodge', 'one-club', 'oneclub']);
  expect(await held('label,tld\noak,test\nelm,*\n')).toEqual(['elm', 'oak.test']);
});

test('withdrawn names are taken until the operator names their column', async () => {
  const table = 'Nom de domaine;Date de retrait\noak.test;\nelm.test;05-06-2024\nash.test;05-06-2080\n';
  const { all, warnings } = await load(table);
  expect([Object.keys(all).length, warnings]).toEqual([
    3,
    [expect.stringMatching(/:1: the column "Date de retrait" .*--withdrawn-column/)],
  ]);
  const chosen = await load(table, { withdrawnColumn: 'date de retrait' });
  expect([Object.keys(chosen.all).sort(), chosen.warnings]).toEqual([['ash.test', 'oak.test'], []]);
  const db = file('registry.db');
  await run(['import', file('names.csv', table), '--db', db, '--withdrawn-column', 'Date de retrait']);
  expect((await run(['export', '--db', db])).stdout).toMatch(/^(?![^]*elm\.test)[^]*oak\.test/);
});

test.each(['domena\noak.test\n', '[oak.test]\n', 'Domäne;Inhaber\noak.test;mail.example\n'])(
  '%j has one name',
  async (list) => {
    const { all, warnings } = await load(list);
    expect([all, warnings]).toEqual([{ 'oak.test': 'active' }, []]);
  },
);

test('third-level delegations get a hint, which works', async () => {
  const zone = `${SOA}oak NS ns.example.\nelm.com NS ns.example.\nash.com NS ns.example.\n`;
  expect((await load(zone)).warnings).toEqual([expect.stringContaining('give --zone com.test')]);
  const { warnings, check } = await load(zone, { zones: ['com.test'] });
  expect([warnings, check('elm.com.test'), check('yew.com.test')]).toEqual([[], 'registered', 'available']);
});

const ICANN =
  '<?xml version="1.0"?>\n<!-- a list -->\n<registry xmlns="http://www.iana.org/assignments" id="reservedNames"><registry id="a"><title>Clubs</title>\n' +
  '<record><name>One Club</name><label1>oneclub</label1><label2>one-club</label2></record>\n' +
  '<record><name>Guild</name><label1/></record></registry></registry>';

test("ICANN's XML is a reserved list", async () => {
  expect((await load(SOA, { reserved: ICANN })).held).toEqual(['guild', 'one-club', 'oneclub']);
  await expect(load(SOA, { reserved: ICANN.slice(0, -11) })).rejects.toThrow('malformed XML');
  await expect(load(ICANN)).rejects.toThrow('give it with --reserved');
});

test.each([
  [
    '<?xml version="1.0"?>\n<rde:deposit type="FULL"\n xmlns:rde="urn:ietf:params:xml:ns:rde-1.0"/>',
    'an escrow deposit',
  ],
  [
    '1,2030-08-16T00:00:00.0Z\nDNL,lookup-key,insertion-datetime\noak,20/1/2,2030-07-14T00:00:00.0Z\n',
    'a trademark list',
  ],
])('%j is refused by name', (reserved, name) =>
  expect(load(SOA, { reserved, skipInvalid: true })).rejects.toThrow(name),
);
