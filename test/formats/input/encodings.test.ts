import { describe, expect, test } from 'vitest';
import { isEncoding } from '../../../src/formats/input/decode.js';
import { workbook, zip } from '../../support/archives.js';
import { domainXml, file, numbered, place, serialization } from '../../support/files.js';
import { load, SOA, startLoader } from '../../support/load.js';
import { run } from '../../support/server.js';

const CZECH = { encoding: 'windows-1250' };
const OCTETS = { č: '\xe8', ž: '\x9e', '„': '\x84', '“': '\x93', '€': '\x80' };
/** The text in Windows-1250, which has á, é and í where Latin-1 does. */
const czech = (text) =>
  Buffer.from(
    text.replace(/[čž„“€]/g, (letter) => OCTETS[letter]),
    'latin1',
  );
const icann = (label) =>
  `<registry>\n<record><name>x</name><label1>${label}</label1></record><record><name>www</name></record></registry>`;
const undecoded = (line) => new RegExp(`:${line}: .* does not decode.*--encoding`);

/** The place, the option that takes the file, the text with NAME for a label, and its line. */
const PLACES = [
  ['a list', 'files', 'name\r\nash.test\r\nNAME.test\r\n', 3],
  ['the top of a list', 'files', 'NAME.test\nash.test\n', 1],
  ['the first row of a table', 'files', 'domain;owner\nNAME.test;Eva\nash.test;Jan\n', 2],
  ['a table with no header', 'files', 'Eva,NAME.test\nJan,ash.test\n', 1],
  ['a row that begins like a comment', 'files', 'id,domain\n1,ash.test\n#2,NAME.test\n', 3],
  ['a table of labels', 'files', 'label,tld\nNAME,test\nash,test\n', 2],
  ['a delegation', 'files', `${SOA}ash NS ns.example.\nNAME NS ns.example.\n`, 3],
  ['the owner of another record', 'files', `${SOA}ash NS ns.example.\nwww.NAME A 192.0.2.1\n`, 3],
  ['an origin', 'files', `${SOA}$ORIGIN NAME.test.\n@ TXT x\n`, 2],
  ['a serialization', 'files', serialization(domainXml('ash.test'), domainXml('NAME.test')), 3],
  ['a reserved list', 'reserved', 'NAME\nwww\n', 1],
  ['a reserved table', 'reserved', 'label,reason\nNAME,brand\nwww,web\n', 2],
  ["ICANN's list", 'reserved', icann('NAME'), 2],
  ['a price list', 'premium', 'NAME,USD 250\ngold,USD 100\n', 1],
];

async function isOnSale(key, content, options) {
  const paths = [file('data', content)];
  const files = key === 'files' ? paths : [file('zone', SOA)];
  const { checker } = await startLoader({ files, [key]: paths, ...options });
  const { availability, premium } = checker.check('čaj.test');
  return availability === 'available' && !premium;
}

describe.each(PLACES)('a name in %s', (_, key, template, line) => {
  const spelled = (label) => template.replaceAll('NAME', label);

  test('that does not decode stops the load, and is read with its encoding', async () => {
    const content = czech(spelled('čaj'));
    await expect(isOnSale(key, content, { skipInvalid: true })).rejects.toThrow(undecoded(line));
    expect(await isOnSale(key, content, CZECH)).toBe(false);
  });

  test.each([
    ['by Latin-1', 'Ä\x8daj', {}],
    ['by Windows-1250', 'ÄŤaj', {}],
    ['by a wrong --encoding', 'čaj', CZECH],
  ])('that is garbled %s is a bad line', async (_, label, options) => {
    const content = spelled(label);
    await expect(isOnSale(key, content, options)).rejects.toThrow(new RegExp(`:${line}: .*wrong encoding`));
    expect(await isOnSale(key, content, { ...options, zones: ['test'], skipInvalid: true })).toBe(false);
  });
});

test.each([
  ['a list of that name alone', 'čaj.test\n', 1],
  ['a title', 'Sold today: čaj.test\ndomain,owner\nash.test,Eva\n', 1],
  ['quotes in a title', 'Sold today: „čaj.test“\nash.test\n', 1],
  ['a comment that may be a row', 'ash.test\n#1 Tea,čaj.test\n', 2],
  ['a cell beyond the header', 'domain,owner\nash.test,Eva,čaj.test\n', 2],
  ['the wrong cell', 'domain,owner\nash.test,Eva\n,čaj.test\n', 3],
  ['a cell of several lines', 'domain,note,id\nash.test,"see\nčaj.test\n",1\n', 2],
  ['two records on one line', `${SOA}ash NS ns.example. čaj NS ns.example.\n`, 2],
])('a name that does not decode in %s is not lost', async (_, text, line) => {
  await expect(load(czech(text), { skipInvalid: true })).rejects.toThrow(undecoded(line));
  expect((await load(czech(text), { skipInvalid: true, ...CZECH })).check('čaj.test')).toBe('registered');
});

test.each([
  ['Přehled domén\nDoména;Držitel\nash.test;Ing. Novák (čaj.example)\n'],
  ['# čaj.test\nash.test # žádná\n'],
  [`${SOA}; čaj\nash NS ns.example. ; čaj\nash TXT "čaj"\n`],
  [serialization('<!-- čaj -->', domainXml('ash.test'))],
])('bad octets beside the names are harmless in %j', async (text) => {
  expect(await load(czech(text))).toMatchObject({ all: { 'ash.test': expect.any(String) }, warnings: [] });
});

test.each([
  ['labels that all look alike', '\xe4\xee\xec,a1\n\xec\xe8\xf0,b2\n\xea\xee\xf2,c3\n'],
  ['a label with octets that look like ASCII', 'label,reason\n\x83\x5c\x83\x40,brand\n'],
  ['a label that has slipped into the next cell', 'label,reason\nwww,web\n,\xe8aj\n'],
])('a reserved list stops at %s', async (_, text) => {
  await expect(load(SOA, { reserved: Buffer.from(text, 'latin1'), skipInvalid: true })).rejects.toThrow(
    undecoded('\\d'),
  );
});

test('a referral for a name that does not decode stops the load', async () => {
  const referral = `<i:serializedReferral><i:source ${place('domain-name', 'čaj.test')}/></i:serializedReferral>`;
  await expect(load(czech(serialization(referral)), { skipInvalid: true })).rejects.toThrow(undecoded(2));
});

test('the heading of a price has to decode, and that of a remark need not', async () => {
  const read = (text) => isOnSale('premium', czech(text), {});
  await expect(read('name,Price (€)\ngold,250\n')).rejects.toThrow(undecoded(1));
  expect(await read('name,price,Poznámka\nxn--aj-dma,250,žádná\n')).toBe(false);
});

test('a member of an archive is named, and takes the encoding', async () => {
  const archive = zip({ 'names.txt': czech('ash.test\nčaj.test\n') });
  await expect(load(archive)).rejects.toThrow(undecoded('names.txt:2'));
  expect((await load(archive, CZECH)).check('čaj.test')).toBe('registered');
});

test.each([
  ['a byte-order mark', '\ufeffčaj.test\n'],
  ['the mark of UTF-16', Buffer.from('\ufeffčaj.test\n', 'utf16le')],
  ['a workbook', workbook({ Names: [['čaj.test']] })],
  [
    'an XML declaration',
    czech(`<?xml version="1.0" encoding="windows-1250"?>${serialization(domainXml('čaj.test'))}`),
  ],
])('%s overrides --encoding', async (_, content) => {
  expect((await load(content, { encoding: 'windows-1251' })).check('čaj.test')).toBe('registered');
});

test('UTF-16 with no mark needs --encoding, and stops the load behind UTF-8', async () => {
  const wide = Buffer.from('elm.test\n', 'utf16le');
  await expect(load(wide)).rejects.toThrow('--encoding utf-16le');
  expect((await load(wide, { encoding: 'utf-16le' })).check('elm.test')).toBe('registered');
  const joined = Buffer.concat([Buffer.from(`${numbered(15_000).join('\n')}\n`), wide]);
  await expect(load(joined, { skipInvalid: true })).rejects.toThrow(undecoded(15_001));
});

test('escaped octets in a zone file are UTF-8, or no name', async () => {
  expect((await load(`${SOA}\\196\\141aj NS ns.example.\n`)).check('čaj.test')).toBe('registered');
  await expect(load(`${SOA}\\232aj NS ns.example.\n`)).rejects.toThrow(
    ':2: "\\\\232aj.test" is not a domain',
  );
});

test.each(['ÚŽAS', 'RÓŻA', 'KÉŽ', 'дії', 'её', 'รถ', 'těžší'])(
  '%s is not taken for garbled',
  async (label) => {
    expect((await load(`${label}.test\n`)).check(`${label}.test`)).toBe('registered');
  },
);

test('a reserved label that only looks garbled stays reserved when it is skipped', async () => {
  const { check } = await load(SOA, { reserved: 'www\nÄŤaj\n', skipInvalid: true });
  expect(['čaj.test', 'äťaj.test'].map(check)).toEqual(['reserved', 'reserved']);
});

test('an encoding is one that can be decoded', () => {
  const names = ['cp1250', 'Shift_JIS', 'iso-2022-kr', 'base64', ''];
  expect(names.filter(isEncoding)).toEqual(['cp1250', 'Shift_JIS']);
});

test('an import stops at a name that does not decode', async () => {
  const args = ['import', file('names.txt', czech('ash.test\nčaj.test\n')), '--db', file('registry.db')];
  expect((await run([...args, '--skip-invalid'])).stderr).toMatch(undecoded(2));
  expect((await run([...args, '--encoding', 'windows-1250'])).stdout).toContain('domains read: 2;');
});

test('a check stops at a line of its input that does not decode', async () => {
  const { stderr } = await run(['check', '--server', '127.0.0.1:1'], { input: czech('# čaj\nčaj.test\n') });
  expect(stderr).toContain('standard input:2: this is not UTF-8');
});
