// What costs more than a plain lookup: details from the database, and requests that only the parser reads.

import { listNames } from '#dchkd/loadgen/names.js';
import { formatDateTime } from '#dchkd/protocol/xml/scalars.js';
import { LIMITER_ON, runDchkd, startDchkd, udpOf } from './dchkd.js';
import { megabytes, note, scratch, stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure, percent, times } from './statistics.js';
import { interleave, Subject } from './subject.js';
import { lwz, unusual } from './workloads.js';
import { namesOf, VARIED } from './zone.js';

const YEAR_MS = 365 * 86_400_000;

export async function details(): Promise<void> {
  const pool = namesOf(1e6, VARIED);
  let created = Date.UTC(2000, 0);
  const row = (name: string): string => {
    created += 601_000;
    return `${name},ok,${formatDateTime(created)},${formatDateTime(created + 30 * YEAR_MS)}\n`;
  };
  const list = await writeScratch('dated.csv', ['name,status,created,expires\n', ...listNames(pool, row)]);
  const db = scratch('details.db');
  note('importing the list');
  await runDchkd(['import', list, '--db', db]);
  const plain = await startDchkd({ db, rateLimit: LIMITER_ON });
  const detailed = await startDchkd({ db, details: true, rateLimit: LIMITER_ON });

  const taken = lwz(pool, { hitRatio: 1, distribution: 'zipf' });
  const plainTaken = await Subject.open('Taken names, Zipf', udpOf(plain), taken);
  const detailedTaken = await Subject.open('The same with `details`', udpOf(detailed), taken);
  const scanned = await Subject.open('Half taken, uniform', udpOf(plain), lwz(pool));
  const parsed = await Subject.open('The same on the general path', udpOf(plain), unusual(pool));
  await interleave([plainTaken, detailedTaken, scanned, parsed], 15);
  const sizes = [plain, detailed].map(({ child }) => megabytes(child));
  await stop(plain.child, detailed.child);

  const pair = (usual: Subject, costly: Subject): string[][] =>
    [usual, costly].map((subject) => [subject.label, percent(subject.ratioTo(usual))]);
  const cost = (label: string, [without, withThem]: number[]): string[] => [
    label,
    figure(without),
    figure(withThem),
    times(withThem / without),
  ];
  await publish('details', [
    table(['One busy client', 'Share'], ...pair(plainTaken, detailedTaken), ...pair(scanned, parsed)),
    table(
      ['From the database', 'Plain', 'With `details`', 'Ratio'],
      cost('Seconds until ready', [plain.readySeconds, detailed.readySeconds]),
      cost('Resident MB, after the runs', sizes),
    ),
  ]);
}
