// Time to the first answer, and memory after a run, from the same zone file.

import { listNames } from '#dchkd/loadgen/names.js';
import { startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { megabytes, stop, writeScratch } from './lab.js';
import { peerNames, startKnot } from './peers.js';
import { publish, table } from './publish.js';
import { SIGNED_ZONES, writeSignedZones } from './signed.js';
import { figure, pairedRatio, spread, times } from './statistics.js';
import { Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED, writeZone } from './zone.js';

const NAMES = 1_000_000;

async function indexRow(label: string, file: string): Promise<string[]> {
  const server = await startDchkd({ files: [file] });
  const bytes = await server.metric('dchkd_index_bytes');
  await stop(server.child);
  return [`Index, bytes a name: ${label}`, figure(bytes / NAMES), '', ''];
}

/** Starts both servers in turn. `exercise` runs before ours is weighed. */
async function compare(
  label: string,
  source: string,
  rounds: number,
  exercise?: (server: Dchkd) => Promise<unknown>,
): Promise<string[][]> {
  const [ours, theirs] = [0, 1].map(() => ({ seconds: [] as number[], memory: [] as number[] }));
  for (let round = 0; round < rounds; round++) {
    const server = await startDchkd({ files: [source] });
    await exercise?.(server);
    ours.seconds.push(server.readySeconds);
    ours.memory.push(megabytes(server.child));
    await stop(server.child);
    const knot = await startKnot(source);
    theirs.seconds.push(knot.readySeconds);
    theirs.memory.push(megabytes(knot.child));
    await stop(knot.child);
  }
  const row = (what: string, key: 'seconds' | 'memory'): string[] => [
    `${label}: ${what}`,
    spread(ours[key]),
    spread(theirs[key]),
    times(pairedRatio(ours[key], theirs[key])),
  ];
  return [row('seconds until ready', 'seconds'), row('resident MB', 'memory')];
}

export async function startup(): Promise<void> {
  const pool = namesOf(NAMES, VARIED);
  const zoneFile = await writeZone(pool);
  const ask = async (server: Dchkd): Promise<unknown> =>
    (await Subject.open('dchkd', udpOf(server), lwz(pool))).run();
  await publish('startup', [
    table(
      ['From zone files', 'dchkd', peerNames().knot, 'Ratio'],
      ...(await compare('One zone', zoneFile, 5, ask)),
      ...(await compare(`${SIGNED_ZONES} signed zones`, await writeSignedZones(), 3)),
      await indexRow('labels of 5 to 18 letters', zoneFile),
      await indexRow('names of 16 characters', await writeScratch('even.txt', listNames(namesOf(NAMES)))),
    ),
  ]);
}
