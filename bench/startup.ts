// The time until the first answer, and the memory, on all cores. An earlier build takes turns too if BENCH_EARLIER names its folder.

import { execFileSync } from 'node:child_process';
import { listNames } from '#dchkd/loadgen/names.js';
import { EARLIER_CLI, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { ALL_CORES, megabytes, stop, writeScratch } from './lab.js';
import { peerNames, startKnot } from './peers.js';
import { MANUAL, publish, table } from './publish.js';
import { SIGNED_ZONES, writeLargeZone, writeSignedZones } from './signed.js';
import { figure, median, pairedRatio, spread, times } from './statistics.js';
import { Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED, writeZone } from './zone.js';

const NAMES = 1_000_000;
const LARGE = 8_000_000;

interface Case {
  label: string;
  source: string;
  rounds: number;
  hasKnot?: boolean;
  /** It runs before dchkd is weighed. */
  exercise?: (server: Dchkd) => Promise<unknown>;
}

class Starts {
  readonly seconds: number[] = [];
  readonly memory: number[] = [];

  async note({ child, readySeconds }: Pick<Dchkd, 'child' | 'readySeconds'>): Promise<void> {
    this.seconds.push(readySeconds);
    this.memory.push(megabytes(child));
    await stop(child);
  }

  against(peer: Starts): string {
    if (peer.seconds.length === 0) return '';
    return `${times(pairedRatio(this.seconds, peer.seconds))} the time, ${times(pairedRatio(this.memory, peer.memory))} the memory`;
  }
}

async function compare({ label, source, rounds, hasKnot, exercise }: Case): Promise<string[]> {
  const [ours, knot, earlier] = [0, 1, 2].map(() => new Starts());
  const start = async (cli?: string): Promise<Dchkd> => {
    const server = await startDchkd({ files: [source] }, ALL_CORES, cli);
    await exercise?.(server);
    return server;
  };
  for (let round = 0; round < rounds; round++) {
    await ours.note(await start());
    if (hasKnot) await knot.note(await startKnot(source, { onAllCores: true }));
    if (EARLIER_CLI) await earlier.note(await start(EARLIER_CLI));
  }
  const peers = EARLIER_CLI ? [knot, earlier] : [knot];
  return [
    label,
    spread(ours.seconds),
    figure(median(ours.memory)),
    ...peers.map((peer) => ours.against(peer)),
  ];
}

async function indexRow(label: string, file: string): Promise<string[]> {
  const server = await startDchkd({ files: [file] });
  const bytes = await server.metric('dchkd_index_bytes');
  await stop(server.child);
  return [label, figure(bytes / NAMES)];
}

export async function startup(): Promise<void> {
  const pool = namesOf(NAMES, VARIED);
  const zoneFile = await writeZone(pool);
  const large = await writeLargeZone(namesOf(LARGE, VARIED));
  execFileSync('gzip', ['--keep', large]);
  const exercise = async (server: Dchkd): Promise<unknown> =>
    (await Subject.open('dchkd', udpOf(server), lwz(pool))).run();
  const cases: Case[] = [
    { label: '10 names', source: await writeZone(namesOf(10, VARIED)), rounds: 11 },
    { label: `${figure(NAMES)} names`, source: zoneFile, rounds: 3, hasKnot: true, exercise },
    { label: `${figure(LARGE)} names, signed`, source: large, rounds: 3 },
    { label: 'The same, gzipped', source: `${large}.gz`, rounds: 3 },
    { label: `${SIGNED_ZONES} signed zones`, source: await writeSignedZones(), rounds: 3, hasKnot: true },
  ];
  const rows: string[][] = [];
  for (const one of cases) rows.push(await compare(one));
  const head = ['Zone files', 'Seconds until ready', 'Resident MB', `Against ${peerNames().knot}`];
  await publish(
    'startup',
    [
      table(EARLIER_CLI ? [...head, 'Against the last release'] : head, ...rows),
      table(
        ['The index', 'Bytes a name'],
        await indexRow('Labels of 5 to 18 letters', zoneFile),
        await indexRow('Names of 16 characters', await writeScratch('even.txt', listNames(namesOf(NAMES)))),
      ),
    ],
    MANUAL,
  );
}
