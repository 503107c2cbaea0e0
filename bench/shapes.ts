// Each shape of traffic on one zone and on 1,200, and beside an earlier build if BENCH_EARLIER names its folder.

import { mkdirSync } from 'node:fs';
import { SeededNames, type NamePool } from '#dchkd/loadgen/names.js';
import { ALLOCATION_HEAD, allocationRow } from './allocation.js';
import { EARLIER_CLI, LIMITER_ON, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { megabytes, scratch, stop } from './lab.js';
import { MANUAL, publish, table } from './publish.js';
import { figure, percent, times } from './statistics.js';
import { interleave, Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED, writeZone, zoneNames } from './zone.js';

const NAMES = 1_000_000;
const ZONES = 1200;
const SHAPES = [
  ['One name, one busy client', {}, 'one'],
  ['One name, many clients', {}, 'many'],
  ['The same, deflated', { deflate: true }, 'many'],
  ['20 names, one busy client', { namesPerPacket: 20 }, 'one'],
] as const;

/** Name `n` is in the zone `n` modulo their number. */
function spreadNames(): { all: NamePool; byZone: NamePool[] } {
  const pools = zoneNames(ZONES).map((zone) => new SeededNames(NAMES, 1, zone, VARIED));
  const write: NamePool['write'] = (name, bytes, at) =>
    pools[(name ^ (name >> 31)) % ZONES].write(name, bytes, at);
  const byZone = pools.map(({ zone }, first): NamePool => ({
    zone,
    count: Math.ceil((NAMES - first) / ZONES),
    write: (name, bytes, at) => write(first + name * ZONES, bytes, at),
  }));
  return { all: { count: NAMES, zone: pools[0].zone, write }, byZone };
}

export async function shapes(): Promise<void> {
  const pool = namesOf(NAMES, VARIED);
  const { all, byZone } = spreadNames();
  mkdirSync(scratch('spread'));
  for (const part of byZone) await writeZone(part, `spread/${part.zone}.zone`);
  const options = { files: [await writeZone(pool)], rateLimit: LIMITER_ON };
  const servers: [Dchkd, NamePool][] = [
    [await startDchkd(options), pool],
    [await startDchkd({ ...options, files: [scratch('spread')] }), all],
  ];
  if (EARLIER_CLI) servers.push([await startDchkd(options, undefined, EARLIER_CLI), pool]);

  const rows: Subject[][] = [];
  for (const [label, load, clients] of SHAPES)
    rows.push(
      await Promise.all(
        servers.map(([server, names]) => Subject.open(label, udpOf(server), lwz(names, load), { clients })),
      ),
    );
  await interleave(rows.flat());
  const memory = servers.map(([{ child }]) => megabytes(child));
  const allocation = await allocationRow(servers[1][0], rows[3][1], '20 names, 1,200 zones');
  await stop(...servers.map(([{ child }]) => child));

  const head = [
    '',
    '1,200 zones, against one',
    ...(EARLIER_CLI ? ['One zone, against the last release'] : []),
  ];
  const rates = rows.map(([one, many, ...before]) => [
    one.label,
    percent(many.ratioTo(one)),
    ...before.map((other) => times(one.ratioTo(other))),
  ]);
  const weights = [
    'Resident memory, after the runs',
    `${figure(memory[1])} MB against ${figure(memory[0])}`,
    ...memory.slice(2).map((other) => times(memory[0] / other)),
  ];
  await publish('shapes', [table(head, ...rates, weights)], MANUAL);
  await publish('shapes', [table(ALLOCATION_HEAD, allocation)]);
}
