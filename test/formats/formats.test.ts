import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DataError } from '../../src/core/errors.js';
import { domainXml, numbered, serialization } from '../support/files.js';
import { damaged, runs } from '../support/fuzz.js';
import { load, SOA } from '../support/load.js';

const ZONE = `; An export
$ORIGIN TEST.
$TTL 1d
@ IN SOA ns1.nic admin ( 1 ; serial
    2 3 4
    5 )
  NS ns1.nic
ns1.nic A 192.0.2.1
Alpha 3600 IN NS ns1.nic
      in 1h ns ns.elsewhere.example.
      DS 1 8 2 ( AB
         CD )
note TXT "ghost NS ns. ; (" "a \\" b"
ns NS ( ns.elsewhere.example. ) ; a name that looks like a type
beta.test. NS ns1.nic
ABCDEF0123 NSEC3 1 0 0 - ABCDEF NS DS
ABCDEF0123 RRSIG NS 8 2 1 1 1 1 test. AAAA
_dmarc NS ns1.nic
\\100elta NS ns1.nic
$ORIGIN deep
below NS ns1.nic
`;

describe('zone files', () => {
  test('a delegation is a registration, and any other record a reservation', async () => {
    const { all, zones, check } = await load(ZONE);
    expect(Object.keys(all).sort()).toEqual([
      'alpha.test',
      'below.deep.test',
      'beta.test',
      'delta.test',
      'ns.test',
    ]);
    expect(zones).toEqual(['test']);
    expect(['nic.test', 'ghost.test', 'deep.test', 'below.deep.test'].map(check)).toEqual([
      'reserved',
      'available',
      'reserved',
      'registered',
    ]);
  });

  test('an AXFR dump is read only if it is whole', async () => {
    const dump = `\n; <<>> DiG 9.18 <<>> axfr test\n;; global options: +cmd\n${SOA}a.test.\t60\tIN\tNS\tns.example.\n`;
    expect((await load(`${dump}${SOA};; XFR size: 3 records\n`)).all).toEqual({ 'a.test': 'active' });
    await expect(load(dump)).rejects.toThrow('cut off');
  });

  test('relative names follow the SOA, not another zone that was named', async () => {
    expect((await load(`;domain\n${SOA}a NS ns.example.\n`, { zones: ['example'] })).all).toEqual({
      'a.test': 'active',
    });
  });

  test('a fragment takes its origin from --zone', async () => {
    expect((await load('a NS ns.example.\n', { zones: ['test'] })).all).toEqual({ 'a.test': 'active' });
    await expect(load('a.test. NS ns.example.\n')).rejects.toThrow('--zone');
  });

  test.each([
    ['$INCLUDE more.zone', ':2: "$INCLUDE" is not supported'],
    ['a NS ( ns.example.\nb NS ns.example.', ':2: a parenthesis is not closed'],
    ['a TXT "open', ':2: a quote is not closed'],
    ['a.test NS ns.example.', 'lacks its last dot'],
    [`a TXT ${'x'.repeat(200_000)}`, ':2: the line is longer'],
  ])('%.30s stops the load even with --skip-invalid', async (text, message) => {
    await expect(load(SOA + text, { skipInvalid: true })).rejects.toThrow(message);
  });

  test('a damaged zone file is refused, or keeps every delegation whose line is whole', async () => {
    const names = numbered(6);
    const lines = names.map((name) => `${name}. 60 IN NS ns.example.`);
    let loads = 0;
    const property = fc.asyncProperty(
      damaged(fc.constant(`${ZONE}${lines.join('\n')}\n`), [...'();"\\$@. \n\t', 'NS', 'SOA']),
      async (bytes) => {
        const outcome = await load(bytes).catch((error) => error);
        if (outcome instanceof Error) return void expect(outcome).toBeInstanceOf(DataError);
        const whole = names.filter((_, position) => bytes.includes(`\n${lines[position]}\n`));
        loads++;
        expect(whole.filter((name) => outcome.check(name) === 'available')).toEqual([]);
      },
    );
    await fc.assert(property, runs(120));
    expect(loads).toBeGreaterThan(20);
  });
});

describe('tables', () => {
  const CLEAN =
    'Owner,Domain Name,Status,Expires\n"Shop, Ltd",a.test,ok,2030-02-01\nCafé,bücher.test,"client hold, addPeriod",2031-12-31\n';
  const EXPECTED = { 'a.test': 'active', 'xn--bcher-kva.test': 'addPeriod inactive:registrar' };
  const delimited = (delimiter) => CLEAN.replace(/,(?! )/g, delimiter);

  test.each([
    ['clean', CLEAN],
    ['gzipped', gzipSync(CLEAN)],
    ['with a BOM', `\ufeff${CLEAN}`],
    ['in UTF-16', Buffer.from(`\ufeff${delimited('\t')}`, 'utf16le')],
    ['in UTF-16BE', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
    [
      'in UTF-8 with a stray octet',
      Buffer.from(Buffer.from(CLEAN).toString('latin1').replace('Caf', '\x92Caf'), 'latin1'),
    ],
    ['with semicolons', delimited(';')],
    ['with a sep= line', `sep=|\r\n${delimited('|')}`],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR', CLEAN.replaceAll('\n', '\r')],
    ['with a title', `Domains,,,\n"Exported 1.2.2030"\n\n${CLEAN}`],
    ['with empty rows', CLEAN.replaceAll('\n', '\n,,,\n\n')],
    ['with stray spaces', delimited(' , ').replaceAll('\n', '\u00a0\n ')],
    ['with a line break in a cell', CLEAN.replace('Shop, ', 'Shop,\n')],
    ['with other dates', CLEAN.replace('2030-02-01', '01/02/2030').replace('2031-12-31', '31-Dec-31')],
    ['with a status in wide letters and a full stop', CLEAN.replace('addPeriod', 'ａｄｄＰｅｒｉｏｄ.')],
    ['joined to itself', CLEAN + CLEAN],
  ])('%s', async (_, content) => expect((await load(content)).all).toEqual(EXPECTED));

  test('characters and line ends may fall across the chunks of a long file', async () => {
    const names = numbered(9000, 'test', 'büücher');
    const { all, check } = await load(`name\r\n${names.join('\r\n')}`);
    expect(Object.keys(all)).toHaveLength(9000);
    expect(new Set(names.map(check))).toEqual(new Set(['registered']));
  });

  test.each([
    ['domain,Domain\na.test,b.test', ':1: two columns'],
    ['name,note\na.test,"open\nb.test,x\n', ':2: a quote is not closed'],
    ['name,note\n\na.test,"x\n\ny"\n\n\nb.test,"open\n\nc.test,x\n', ':8: a quote is not closed'],
    ['name,note\na.test,"open\nb.test,"x"\nc.test,y\n', ':2: a quote is not closed'],
  ])('%j is refused', async (content, message) => {
    await expect(load(content, { skipInvalid: true })).rejects.toThrow(message);
  });
});

describe('bad lines', () => {
  test.each([
    ['a.test\n\n# note\na b.test\n', /data:4: "a b.test" is not a domain name.*--skip-invalid/],
    ['Title\nname,status\na.test,ok\n,ok\n', /data:4: the row has no domain name/],
    [`${SOA}a.example. NS ns.example.\n`, /data:2: "a.example" is outside the zone/],
    ['a.test\n\x1b[31m.test\n', /"\\u001b\[31m.test"/],
  ])('%j names the file, line and reason', (content, message) =>
    expect(load(content)).rejects.toThrow(message),
  );

  test('skipping counts them, and leaves their names taken', async () => {
    const contents = [
      `${SOA}a.test. IN N\n`,
      'name,status,created\nb.test,ok,,more\nok,c.test,\n!,ok,\n',
      serialization(domainXml('d.test', '<odd/>')),
    ];
    const { check, skipped } = await load(contents, { skipInvalid: true });
    expect(skipped).toBe(5);
    expect(new Set(['a.test', 'b.test', 'c.test', 'd.test'].map(check))).toEqual(new Set(['registered']));
  });

  test.each([
    [
      'a cut gzip stream',
      gzipSync(numbered(50_000).join('\n')).subarray(0, -20),
      'the gzip stream is cut off',
    ],
    ['an empty file', '', 'holds no names'],
    ['a header alone', 'domain,status\n', 'holds no names'],
    ['an old workbook', Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'save it as .xlsx or CSV'],
    ['a binary file', Buffer.from('7f454c4602010100', 'hex'), 'not a text file'],
    ['a gzipped line without end', gzipSync('a'.repeat(50_000_000)), 'the line is longer'],
    ['a DTD', `<!DOCTYPE a [<!ENTITY e "e">]>${serialization()}`, 'DTD'],
    ['an endless entity', serialization(domainXml('a.test', ' '.repeat(2e6))), 'an entity is longer'],
    ['cut XML', serialization(domainXml('a.test')).slice(0, -9), 'malformed XML'],
  ])('%s stops the load', (_, content, message) =>
    expect(load(content, { skipInvalid: true, zones: ['test'] })).rejects.toThrow(message),
  );
});

describe('served zones', () => {
  test('files merge in any order, and a name that its zone file lacks is inactive', async () => {
    const contents = [
      'a.test\nb.test\n',
      'name,status\na.test,addPeriod\n',
      `${SOA}a NS ns.example.\n`,
      'c.example',
    ];
    const expected = { 'a.test': 'addPeriod active', 'b.test': 'inactive', 'c.example': 'active' };
    expect((await load(contents)).all).toEqual(expected);
    expect((await load(contents.toReversed())).all).toEqual(expected);
  });

  test('one stray line does not put its zone on sale', async () => {
    const list = 'a.test\nb.test\nstray.com\n';
    await expect(load(list, { skipInvalid: true })).rejects.toThrow(/:3: .*--zone/);
    await expect(load([SOA, list])).rejects.toThrow('--zone');
    await expect(load(list, { zones: ['test'] })).rejects.toThrow('not directly under a served zone');
    expect((await load(list, { zones: ['test'], skipInvalid: true })).check('free.com')).toBe('unknown');
    await expect(load(['a.test', 'www.a.test'])).rejects.toThrow('a registered name');
  });

  test('a zone inside another is not for sale, nor what leads to it', async () => {
    const { check } = await load('a.uk\nb.x.co.uk', { zones: ['uk', 'x.co.uk'] });
    expect(['co.uk', 'x.co.uk', 'y.co.uk', 'c.x.co.uk'].map(check)).toEqual([
      'reserved',
      'reserved',
      'invalid',
      'available',
    ]);
  });

  test('reserved labels hold in every zone, and yield to a registration', async () => {
    const { check } = await load(['nic.test', 'a.example'], {
      reserved: ['domain\nNIC # ours\nbig.test\n', 'Name,Reason\nbücher,policy\n'],
    });
    const names = [
      'nic.test',
      'nic.example',
      'domain.test',
      'bücher.test',
      'big.test',
      'big.example',
      'nic.org',
    ];
    expect(names.map(check)).toEqual([
      'registered',
      'reserved',
      'reserved',
      'reserved',
      'reserved',
      'available',
      'unknown',
    ]);
  });
});
