import { statSync } from 'node:fs';
import { listNames } from '#dchkd/loadgen/names.js';
import { startDchkd, udpOf } from './dchkd.js';
import { note, scratch, stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure, median, spread, times } from './statistics.js';
import { Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, ZONE } from './zone.js';

const NAMES = 10_000_000;
const RESTARTS = 3;

export async function state(): Promise<void> {
  const pool = namesOf(NAMES);
  const files = [await writeScratch('state.txt', listNames(pool))];
  const folder = scratch('state');
  async function secondsToStart(options: { state?: string }): Promise<number> {
    const server = await startDchkd({ files, ...options });
    // The run checks every answer.
    await (await Subject.open('dchkd', udpOf(server), lwz(pool))).run();
    await stop(server.child);
    return server.readySeconds;
  }

  note(`loading ${figure(NAMES)} names`);
  const without = await secondsToStart({});
  const first = await secondsToStart({ state: folder });
  const restarts = [];
  for (let round = 0; round < RESTARTS; round++) restarts.push(await secondsToStart({ state: folder }));
  const written = statSync(`${folder}/zone-${ZONE}.state`).size / 1e6;
  await publish('state', [
    table(
      [`A start with ${figure(NAMES)} names`, 'Seconds until ready', 'Against no state'],
      ['With no state', figure(without), times(1)],
      [
        `The first with \`--state\`, which writes ${figure(written)} MB`,
        figure(first),
        times(first / without),
      ],
      ['A restart with unchanged files', spread(restarts), times(median(restarts) / without)],
    ),
  ]);
}
