import { listNames } from '#dchkd/loadgen/names.js';
import { LIMITER_ON, startDchkd, udpOf } from './dchkd.js';
import { megabytes, note, stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure, percent } from './statistics.js';
import { interleave, Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf } from './zone.js';

const SIZES = [1e6, 1e7, 5e7];

export async function scale(): Promise<void> {
  const runs = [];
  for (const size of SIZES) {
    note(`loading ${figure(size)} names`);
    const pool = namesOf(size);
    const server = await startDchkd({
      files: [await writeScratch(`${size}.txt`, listNames(pool))],
      rateLimit: LIMITER_ON,
    });
    runs.push({ size, server, subject: await Subject.open(figure(size), udpOf(server), lwz(pool)) });
  }
  await interleave(runs.map(({ subject }) => subject));
  const [first] = runs;
  const against = (value: number, base: number): string => `${figure(value)} (${figure(value / base)} ×)`;
  const rows = runs.map(({ size, server, subject }) => [
    figure(size),
    percent(subject.ratioTo(first.subject)),
    against(server.readySeconds, first.server.readySeconds),
    against(megabytes(server.child), megabytes(first.server.child)),
    figure(megabytes(server.child, 'VmHWM')),
  ]);
  await stop(...runs.map(({ server }) => server.child));
  await publish('scale', [
    table(['Names', 'Share of the rate', 'Seconds to load', 'Resident MB', 'Peak MB'], ...rows),
  ]);
}
