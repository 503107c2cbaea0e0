// Time to the first answer, and memory after a run, from the same zone file.

import { listNames } from '#dchkd/loadgen/names.js';
import { startDchkd, udpOf } from './dchkd.js';
import { megabytes, stop, writeScratch } from './lab.js';
import { peerNames, startKnot } from './peers.js';
import { publish, table } from './publish.js';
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

export async function startup(): Promise<void> {
  const { knot: knotName } = peerNames();
  const pool = namesOf(NAMES, VARIED);
  const zoneFile = await writeZone(pool);
  const ours = { seconds: [] as number[], memory: [] as number[] };
  const theirs = { seconds: [] as number[], memory: [] as number[] };
  for (let round = 0; round < 5; round++) {
    const server = await startDchkd({ files: [zoneFile] });
    await (await Subject.open('dchkd', udpOf(server), lwz(pool))).run();
    ours.seconds.push(server.readySeconds);
    ours.memory.push(megabytes(server.child));
    await stop(server.child);
    const knot = await startKnot(zoneFile);
    theirs.seconds.push(knot.readySeconds);
    theirs.memory.push(megabytes(knot.child));
    await stop(knot.child);
  }
  const row = (label: string, key: 'seconds' | 'memory'): string[] => [
    label,
    spread(ours[key]),
    spread(theirs[key]),
    times(pairedRatio(ours[key], theirs[key])),
  ];
  await publish('startup', [
    table(
      ['From the zone file', 'dchkd', knotName, 'Ratio'],
      row('Seconds until ready', 'seconds'),
      row('Resident MB, whole process', 'memory'),
      await indexRow('labels of 5 to 18 letters', zoneFile),
      await indexRow('names of 16 characters', await writeScratch('even.txt', listNames(namesOf(NAMES)))),
    ),
  ]);
}
