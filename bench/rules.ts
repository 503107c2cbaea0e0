// What IDN tables, variants, patterns and premium names cost an ordinary lookup.

import { resolve } from 'node:path';
import { toAscii } from '#dchkd/core/names/name.js';
import { readIdnTable } from '#dchkd/formats/idn/idn-file.js';
import { listNames, spell } from '#dchkd/loadgen/names.js';
import { ALLOCATION_HEAD, allocationRow } from './allocation.js';
import { LIMITER_ON, startDchkd, udpOf } from './dchkd.js';
import { stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure, percent } from './statistics.js';
import { interleave, Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED, ZONE } from './zone.js';

/** None matches a name of the load, whose answers are checked. */
const PATTERNS = [
  '^[0-9]{1,4}$',
  '^.{1,2}$',
  '^(nic|whois|www)-',
  '-(bank|casino)$',
  '^[a-z]-[a-z]$',
  '\\d{6}-\\d',
  'olympi(c|ad)-',
  '^gov-.+',
  '-{3}',
  '^(\\w+-){5}',
];

const lines = (count: number, line: (n: number) => string): string[] =>
  Array.from({ length: count }, (_, n) => `${line(n)}\n`);

/** Half of the free names are premium, and the others have the zone's standard price. */
async function pricedRow(): Promise<string[]> {
  const pool = namesOf(100_000, VARIED);
  const rows = lines(pool.count / 2, (n) => `${spell(pool, ~(2 * n))},USD ${100 + (n % 900)}`);
  const server = await startDchkd({
    files: [await writeScratch('priced.txt', listNames(pool))],
    premium: [await writeScratch('all-premium.csv', rows)],
    zonePrices: await writeScratch('tlds.csv', [`TLD,Price,Renewal\n${ZONE},USD 12,USD 14\n`]),
    rateLimit: LIMITER_ON,
  });
  const subject = await Subject.open('Priced', udpOf(server), lwz(pool));
  const row = await allocationRow(server, subject, 'Every free name has a price');
  await stop(server.child);
  return row;
}

export async function rules(): Promise<void> {
  const folder = process.env.DCHKD_REFERENCE;
  if (!folder) throw new Error("set DCHKD_REFERENCE to a folder with ICANN's tables in idn/");
  const idnTables = ['german', 'arabic', 'chinese'].map((language) =>
    resolve(folder, `idn/lgr-${language}-language.xml`),
  );
  const began = performance.now();
  await readIdnTable(idnTables[2], new AbortController().signal);
  const tableSeconds = (performance.now() - began) / 1000;

  const pool = namesOf(1e6, VARIED);
  const idns = lines(50_000, (n) => toAscii(`${n % 2 ? 'straße' : '中國'}${n}.${ZONE}`) ?? '');
  const files = [await writeScratch('ruled.txt', [...listNames(pool), ...idns])];
  const premium = [
    await writeScratch(
      'premium.csv',
      lines(100_000, (n) => `gold-${n}${n % 2 ? `.${ZONE}` : ''},USD ${100 + (n % 900)}`),
    ),
  ];
  const policies = { [ZONE]: { idnTables, blockVariants: true, reservedPatterns: PATTERNS } };
  const plain = await startDchkd({ files, rateLimit: LIMITER_ON });
  const ruled = await startDchkd({ files, premium, policies, rateLimit: LIMITER_ON });
  const without = await Subject.open('No rules', udpOf(plain), lwz(pool));
  const withRules = await Subject.open('All rules', udpOf(ruled), lwz(pool));
  await interleave([without, withRules]);
  const allocation = await allocationRow(ruled, withRules, 'All rules');
  await stop(plain.child, ruled.child);

  await publish('rules', [
    table(
      ['Server', 'Share', 'Seconds until ready'],
      ...[without, withRules].map((subject, n) => [
        subject.label,
        percent(subject.ratioTo(without)),
        figure([plain, ruled][n].readySeconds),
      ]),
    ),
    table(ALLOCATION_HEAD, allocation, await pricedRow()),
    `The Chinese table alone, of 3.5 MB, is read in ${figure(tableSeconds)} s.\n`,
  ]);
}
