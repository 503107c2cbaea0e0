// A made-up zone of the size and form of .com: its start, and its reload under lookups. It needs 30 GB of disk and 10 of memory.

import { appendFileSync, statSync, utimesSync } from 'node:fs';
import { Client } from '#dchkd/index.js';
import { LIMITER_ON, startDchkd, udpOf } from './dchkd.js';
import { ALL_CORES, LOOPBACK, megabytes, note, stop, writeScratch } from './lab.js';
import { MANUAL, publish, table } from './publish.js';
import { asciiNamesOf, writeLargeZone } from './signed.js';
import { figure } from './statistics.js';
import { Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED } from './zone.js';

const NAMES = Number(process.env.BENCH_NAMES ?? 161_000_000);
const LOOKUPS = { durationMs: 1000, rate: 10_000 };

export async function com(): Promise<void> {
  note('writing the zone');
  const pool = namesOf(NAMES, VARIED);
  const large = await writeLargeZone(pool);
  const small = await writeScratch('small.txt', ['first.small\n']);
  note('loading it');
  const server = await startDchkd({ files: [large, small], rateLimit: LIMITER_ON }, ALL_CORES);
  const atStart = [megabytes(server.child), megabytes(server.child, 'VmHWM')];
  const subject = await Subject.open('dchkd', udpOf(server), lwz(asciiNamesOf(pool)));
  const client = new Client({ server: `${LOOPBACK}:${server.ports.lwz}` });

  note('reloading it');
  utimesSync(large, new Date(), new Date());
  appendFileSync(small, 'second.small\n');
  const began = performance.now();
  const elapsed = (): number => (performance.now() - began) / 1000;
  const seconds = { reload: 0, small: 0 };
  const reloaded = server.reload().finally(() => {
    seconds.reload = elapsed();
  });
  while ((await client.check(['second.small']))[0].availability !== 'registered') seconds.small = elapsed();
  const lookups = { sent: 0, received: 0, worstP99: 0 };
  while (seconds.reload === 0) {
    const { sent, received, sinceDueMicros } = await subject.run(LOOKUPS);
    lookups.sent += sent;
    lookups.received += received;
    lookups.worstP99 = Math.max(lookups.worstP99, sinceDueMicros?.p99 ?? 0);
  }
  await reloaded;
  const peak = megabytes(server.child, 'VmHWM');
  await stop(server.child);

  await publish(
    'com',
    [
      table(
        [`${figure(NAMES)} names, in a file of ${figure(statSync(large).size / 1e9)} GB`, 'Measured'],
        ['Seconds until ready', figure(server.readySeconds)],
        ['Resident MB then, and at the peak', atStart.map(figure).join(' and ')],
        ['Seconds for a reload', figure(seconds.reload)],
        ['Peak MB during it', figure(peak)],
        ['Seconds until a change to another zone is answered, in the same reload', figure(seconds.small)],
        [
          'Lookups answered meanwhile',
          `${lookups.received.toLocaleString('en-US')} of ${lookups.sent.toLocaleString('en-US')}`,
        ],
        ['Their p99 in the worst second, ms', figure(lookups.worstP99 / 1000)],
      ),
    ],
    MANUAL,
  );
}
