// Following PostgreSQL, MariaDB and a DNS primary. The peer is a server that has the same names from a file.

import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type ServerOptions } from '#dchkd/index.js';
import { listNames, type NamePool } from '#dchkd/loadgen/names.js';
import { LIMITER_ON, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { databaseIn, LOOPBACK, megabytes, note, stop, writeScratch } from './lab.js';
import { knotOrigin, sqlOrigin, type Origin } from './origins.js';
import { publish, table } from './publish.js';
import { figure, median, pairedRatio, percent, spread, times } from './statistics.js';
import { interleave, OUTSTANDING, Subject, Timed } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED, writeZone, ZONE } from './zone.js';

const LOADS = 3;
const SALES = 20;
const SALE_PAUSE_MS = 50;
/** Each run has a poll in it. */
const PACE = { durationMs: 1000, outstanding: OUTSTANDING };

let sold = 0;
const nextSale = (): string => `sold-${sold++}.${ZONE}`;
const start = (options: ServerOptions): Promise<Dchkd> => startDchkd({ ...options, rateLimit: LIMITER_ON });

async function firstLoad(origin: Origin, file: string): Promise<string[]> {
  const ours: number[] = [];
  const theirs: number[] = [];
  const peaks: number[] = [];
  for (let round = 0; round < LOADS; round++) {
    const server = await start(origin.options);
    const peer = await start({ files: [file] });
    ours.push(server.readySeconds);
    theirs.push(peer.readySeconds);
    peaks.push(megabytes(server.child, 'VmHWM'));
    await stop(server.child, peer.child);
  }
  return [figure(median(ours)), times(pairedRatio(ours, theirs)), figure(Math.max(...peaks))];
}

async function saleDelays(origin: Origin, server: Dchkd, lookups: Subject): Promise<number[]> {
  const client = new Client({ server: `${LOOPBACK}:${server.ports.lwz}`, concurrency: 1 });
  let isDone = false;
  const load = (async () => {
    while (!isDone) await lookups.run({ durationMs: 500, rate: 20_000 });
  })();
  const delays = [];
  for (let sale = 0; sale < SALES; sale++) {
    const name = nextSale();
    // The sales fall at every point between two polls.
    await sleep(sale * 17);
    await origin.sell(name, server);
    const began = performance.now();
    while ((await client.check([name]))[0].availability !== 'registered') await sleep(2);
    delays.push(performance.now() - began);
  }
  isDone = true;
  await load;
  return delays;
}

async function whileSelling<T>(origin: Origin, server: Dchkd | undefined, work: Promise<T>): Promise<T> {
  let isDone = false;
  const selling = (async () => {
    while (!isDone) await Promise.all([origin.sell(nextSale(), server), sleep(SALE_PAUSE_MS)]);
  })();
  return work.finally(() => {
    isDone = true;
    return selling;
  });
}

/** The rate of lookups from SIGHUP until the full sync is served, against the rate just before and after. */
async function duringFullSync(server: Dchkd, lookups: Subject): Promise<string> {
  const rates = async (isMore: (count: number) => boolean | Promise<boolean>): Promise<number[]> => {
    const found = [];
    while (await isMore(found.length)) found.push((await lookups.run(PACE)).namesPerSecond);
    return found;
  };
  const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;
  const before = await rates((count) => count < 5);
  server.child.kill('SIGHUP');
  const during = await rates(
    async (count) => count === 0 || (await server.metric('dchkd_reloads_total')) === 0,
  );
  const usual = mean([...before, ...(await rates((count) => count < 5))]);
  return `${percent(mean(during) / usual)}, for ${during.length} s`;
}

async function measure(label: string, origin: Origin, file: string, pool: NamePool): Promise<string[]> {
  note(label);
  const load = await firstLoad(origin, file);
  const server = await start(origin.options);
  const peer = await start({ files: [file] });
  const [ours, theirs] = await Promise.all(
    [server, peer].map((one) => Subject.open(label, udpOf(one), lwz(pool))),
  );
  const delays = await saleDelays(origin, server, ours);
  const rateOf = (subject: Subject): Timed => new Timed(async () => (await subject.run(PACE)).namesPerSecond);
  const following = new Timed(() => whileSelling(origin, server, rateOf(ours).run()));
  // The origin shares the load's core, so it sells during the peer's turn too. The server, which shares the peer's, rests.
  const still = new Timed(() => {
    server.child.kill('SIGSTOP');
    return whileSelling(origin, undefined, rateOf(theirs).run()).finally(() => server.child.kill('SIGCONT'));
  });
  await interleave([following, still], 9);
  const fullSync = origin.options.notify ? '' : await duringFullSync(server, ours);
  await stop(server.child, peer.child);
  await origin.close();
  return [label, ...load, spread(delays), percent(pairedRatio(following.rates, still.rates)), fullSync];
}

export async function feeds(): Promise<void> {
  const urls = { PostgreSQL: databaseIn('BENCH_POSTGRES'), MariaDB: databaseIn('BENCH_MYSQL') };
  const pool = namesOf(1e6, VARIED);
  const list = await writeScratch('names.txt', listNames(pool));
  const zoneFile = await writeZone(pool);
  const rows = [];
  for (const [label, url] of Object.entries(urls))
    rows.push(await measure(label, await sqlOrigin(url, pool), list, pool));
  rows.push(await measure('Knot DNS', await knotOrigin(zoneFile), zoneFile, pool));
  const head = ['Origin', 'Ready, s', 'Against the file', 'Peak MB', 'From a sale to the answer, ms'];
  await publish('feeds', [
    table([...head, 'Lookups while it follows', 'Lookups during a full sync'], ...rows),
  ]);
}
