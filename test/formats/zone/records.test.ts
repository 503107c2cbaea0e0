import { expect, test } from 'vitest';
import { load, SOA } from '../../support/load.js';

test.each([
  'used A 192.0.2.1',
  'used MX 10 mail.example.',
  'used CNAME www.example.',
  'used DNAME example.',
  'used DS 1 8 2 AB',
  'ns1.dns.used AAAA 2001:db8::1',
  '_sip._tcp.used SRV 0 0 1 sip.example.',
  '*.used A 192.0.2.1',
  '_acme.used NS ns.example.',
  'USED.Test. 60 IN TYPE65280 \\# 2 abcd',
  'used A \\# 4 c0000201',
])('%s takes its name off sale, unless a list registers it', async (record) => {
  expect(await load(`${SOA}${record}\n`)).toMatchObject({ all: {}, held: ['used.test'], warnings: [] });
  expect((await load([`${SOA}${record}\n`, 'used.test'])).check('used.test')).toBe('registered');
});

test('a record before the SOA counts too', async () => {
  expect((await load(`a.test. A 192.0.2.1\n${SOA}`)).held).toEqual(['a.test']);
});

test('NSEC3 owners, wildcards, service labels and other zones take nothing', async () => {
  const records = [
    '0p9mhaveqvm6t7vbl5lop2u3t2rp3tom NSEC3 1 0 0 - 2t7b4g4vsa5smi47k61mv5bv1a22bojr NS',
    '  RRSIG NSEC3 8 2 1 1 1 1 test. AAAA',
    '* A 192.0.2.1',
    '_nicname._tcp SRV 0 0 43 whois.example.',
    '_dmarc TXT "v=DMARC1"',
    'ns.example. A 192.0.2.1',
    '@ TXT "apex"',
  ];
  expect(await load(`${SOA}${records.join('\n')}\n`)).toMatchObject({ all: {}, held: [], warnings: [] });
});

test("a new record type is passed over with one warning, and RFC 3597's forms are understood", async () => {
  expect(
    await load(`${SOA}a NEWTYPE 1 2\nb NEWTYPE x\nc TYPE2 \\# 4 026e7300\nd NS \\# 4 026e7300\n`),
  ).toMatchObject({
    all: { 'c.test': 'active', 'd.test': 'active' },
    held: ['a.test', 'b.test'],
    warnings: [expect.stringMatching(/:2: "NEWTYPE" .* 2 such/)],
  });
});

test.each([
  'a NS ns.example.\n  lost NS ns.example.',
  'a NS ns.example.\n  lost 60 IN NS ns.example.',
  'a NS ns.example. lost NS ns.example.',
  'a A 192.0.2.1 lost.test. NS ns.example.',
  'lost NS',
  'lost',
])('the damaged record in %j is reported, and skipping it leaves its names taken', async (text) => {
  await expect(load(`${SOA}${text}\n`)).rejects.toThrow('--skip-invalid');
  expect((await load(`${SOA}${text}\n`, { skipInvalid: true })).check('lost.test')).toBe('registered');
});

test.each([
  ['a TXT ( "x"\nlost NS ns.example.\nb TXT "y" )\n', ':2: a parenthesis is not closed'],
  ['a NS ns.example.\nb 60 IN N', ':3: the file is cut off'],
])('%j stops the load even with --skip-invalid', async (text, message) => {
  await expect(load(SOA + text, { skipInvalid: true })).rejects.toThrow(message);
});
