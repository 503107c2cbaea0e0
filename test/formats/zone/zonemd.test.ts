import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SortedDigest } from '../../../src/formats/zone/zonemd.js';
import { numbered } from '../../support/files.js';
import { startKnot } from '../../support/knot.js';
import { load, SOA } from '../../support/load.js';
import { finish } from '../../support/server.js';
import { findReference, findTool } from '../../support/tools.js';

const reference = findReference();

describe.skipIf(!reference)('the examples of RFC 8976', () => {
  function example(number) {
    const text = readFileSync(join(reference, 'specs/rfc8976.txt'), 'utf8').replace(
      /^(.*\[Page \d+\]|\f|RFC 8976 .*)$/gm,
      '',
    );
    const section = text
      .split(/^(?=A\.\d\. |Appendix B\. )/m)
      .find((part) => part.startsWith(`A.${number}.`));
    const zone = section.slice(section.search(/^ {3}(;;|\S+\s+\d+\s+IN\s+SOA)/m)).replace(/^ {3}/gm, '');
    return (number <= 3 ? '$ORIGIN example.\n' : '') + zone;
  }

  test.each([1, 2, 3, 4, 5])('A.%d is verified, and refused with one TTL changed', async (number) => {
    expect((await load(example(number))).warnings).toEqual([]);
    await expect(load(example(number).replace(/\d(\s+IN\s+NS\s)/, '1$1'))).rejects.toThrow(
      'does not match its ZONEMD',
    );
  });
});

const RECORDS = String.raw`$TTL 1h
@ NS ns.example.
@ TXT "a \"quoted\" \200 text" second
@ CAA 0 issue "ca.example"
@ NAPTR 1 2 "s" "dchk1:iris.lwz" "" _dchk._udp
_dchk._udp SRV 0 0 715 Host.Example.
name0 DS 1 13 2 ${'ab'.repeat(32)}
a\.b MX 10 mail
odd TYPE65280 \# 2 abcd
`;
const zone =
  SOA +
  RECORDS +
  numbered(50)
    .map((name) => `${name}. NS ns.example.\n`)
    .join('');
const dig = findTool('dig');

describe.each([
  ['NSEC', ['zonemd-generate: zonemd-sha384', 'dnssec-signing: on']],
  ['NSEC3', ['zonemd-generate: zonemd-sha512', 'dnssec-signing: on', 'dnssec-policy: hashed']],
])('a zone that Knot DNS signed with %s', async (_, settings) => {
  const port = await startKnot(zone, settings);

  test.skipIf(!port || !dig).each(['+nomultiline', '+multiline', '+unknownformat'])(
    'is verified as dig %s prints it, and refused less one record',
    async (flag) => {
      const { stdout } = await finish(spawn(dig, ['@127.0.0.1', '-p', String(port), flag, 'test', 'axfr']));
      expect(await load(stdout)).toMatchObject({ warnings: [], held: expect.arrayContaining(['odd.test']) });
      expect((await load(stdout)).held.filter((name) => name.length > 30)).toEqual([]);
      await expect(load(stdout.replace(/^name7\.test\..*\s(NS|TYPE2)\s.*\n/m, ''))).rejects.toThrow(
        'does not match its ZONEMD',
      );
    },
  );
});

const digest = 'ab'.repeat(48);

test.each([
  [`@ ZONEMD 1 240 1 ${digest}`, 'its scheme or its hash algorithm is unknown'],
  [`@ ZONEMD 1 1 1 ${digest}\n@ LOC 1 N 2 E 3m`, 'the "LOC" record in line 3'],
])('a digest that cannot be worked out gets a warning: %#', async (records, message) => {
  expect((await load(`${SOA}${records}\n`)).warnings).toEqual([
    expect.stringContaining(`not verified: ${message}`),
  ]);
});

test('a digest for another serial is refused', () =>
  expect(load(`${SOA}@ ZONEMD 2 1 1 ${digest}\n`)).rejects.toThrow('the one for its serial'));

test('a zone beyond the memory for sorting is digested if it is in order, and else says so', () => {
  const labels = numbered(500)
    .map((name) => name.split('.'))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const run = (owners, room?) => {
    const sorted = new SortedDigest(['sha384'], room);
    for (const owner of owners) sorted.add(owner, 16, 60, '\x01a');
    return [sorted.finish(), sorted.complete];
  };
  expect(run(labels, 1000)).toEqual(run(labels.toReversed()));
  expect(run(labels.toReversed(), 1000)[1]).toBe(false);
});
