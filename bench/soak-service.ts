// Load, reloads, changes and crashes together, with every answer held to a model.

import { once } from 'node:events';
import { renameSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type Availability } from '#dchkd/index.js';
import { listNames, Random, SeededNames, spell } from '#dchkd/loadgen/names.js';
import type { Report } from '#dchkd/loadgen/run.js';
import { Store } from '#dchkd/store/store.js';
import { LIMITER_ON, startDchkd, type Dchkd } from './dchkd.js';
import { CLI, freePort, launch, LOAD_CORE, LOOPBACK, megabytes, scratch, stop, writeScratch } from './lab.js';
import { every, SECONDS } from './soak-clock.js';
import { figure, median } from './statistics.js';
import { namesOf } from './zone.js';

const NAMES = 200_000;
const CHANGING = 200;
/** How long after a commit either answer is right. */
const GRACE_MS = 1000;
const FLAT = 1.1;

const random = new Random(1);
const below = (count: number): number => Math.floor(random.next() * count);
const stats = { checked: 0, unknown: 0, wrong: 0, reloads: 0, changes: 0, crashes: 0, siblingRestarts: 0 };

/** Whether each changing name is taken, and from when on the server must know it. */
class Model {
  readonly names = Array.from({ length: CHANGING }, (_, n) => ({
    name: `changing${n}.test`,
    taken: false,
    settledAt: 0,
  }));

  /** `apply` resolves once the change is committed. */
  async flip(apply: (name: string, taken: boolean) => Promise<unknown>): Promise<void> {
    const entry = this.names[below(CHANGING)];
    entry.settledAt = Infinity;
    entry.taken = !entry.taken;
    await apply(entry.name, entry.taken);
    entry.settledAt = performance.now() + GRACE_MS;
  }

  async check(client: Client): Promise<void> {
    const asked = performance.now();
    const results = await client.check(this.names.map(({ name }) => name));
    this.names.forEach(
      ({ taken, settledAt }, position) => settledAt < asked && judge(results[position].availability, taken),
    );
  }
}

function judge(availability: Availability, taken: boolean): void {
  stats.checked++;
  if (availability === 'unknown') stats.unknown++;
  else if (availability !== (taken ? 'registered' : 'available')) stats.wrong++;
}

const pool = namesOf(NAMES);
const farPool = new SeededNames(10_000, 1, 'example');
const list = await writeScratch('names.txt', listNames(pool));
const extra = await writeScratch('extra.txt', ['steady.test\n']);
const siblingOptions = {
  files: [await writeScratch('far.txt', listNames(farPool))],
  lwz: 'off',
  beep: `${LOOPBACK}:${await freePort()}`,
};
let sibling = await startDchkd(siblingOptions);
const appliance = await startDchkd({
  files: [list, extra],
  upstream: `iris.beep:dreg1//${siblingOptions.beep}`,
  rateLimit: LIMITER_ON,
  cacheSize: '2MiB',
});
const db = scratch('soak.db');
const registry = await startDchkd({ files: [list], db, rateLimit: LIMITER_ON });
const store = await Store.open(db, 'write');
const inFiles = new Model();
const inStore = new Model();
const [toAppliance, toRegistry] = [appliance, registry].map(
  ({ ports }) => new Client({ server: `${LOOPBACK}:${ports.lwz}` }),
);
const memory = new Map([appliance, registry].map((server) => [server, [] as number[]]));
const end = performance.now() + 1000 * SECONDS;

async function load({ ports }: Dchkd): Promise<void> {
  const flags = [
    '--server',
    `${LOOPBACK}:${ports.lwz}`,
    '--count',
    String(NAMES),
    '--rate',
    '10000',
    '--duration',
    String(SECONDS),
    '--json',
  ];
  const child = launch([process.execPath, CLI, 'bench', '--confirm', ...flags], {
    core: LOAD_CORE,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const { results, sent, lost } = JSON.parse(await text(child.stdout as Readable)) as Report;
  stats.checked += sent;
  stats.unknown += lost + results.error;
  stats.wrong += results.wrong;
}

async function reloadFiles(): Promise<void> {
  const taken = inFiles.names.filter((entry) => entry.taken).map(({ name }) => `${name}\n`);
  renameSync(await writeScratch('next.txt', ['steady.test\n', ...taken]), extra);
  appliance.child.kill('SIGHUP');
  stats.reloads++;
  while ((await appliance.metric('dchkd_reloads_total')) < stats.reloads) await sleep(100);
}

async function checkForwarded(): Promise<void> {
  const numbers = Array.from({ length: 32 }, () => below(2 * farPool.count) - farPool.count);
  const results = await toAppliance.check(numbers.map((number) => spell(farPool, number)));
  results.forEach(({ availability }, position) => judge(availability, numbers[position] >= 0));
}

async function restartSibling(): Promise<void> {
  sibling.child.kill('SIGKILL');
  await once(sibling.child, 'exit');
  sibling = await startDchkd(siblingOptions);
  stats.siblingRestarts++;
}

await Promise.all([
  load(appliance),
  load(registry),
  every(end, 5000, () => inFiles.flip(reloadFiles)),
  every(end, 20, () =>
    inStore.flip((name, taken) => {
      stats.changes++;
      return taken ? store.set(name, 'active') : store.remove(name);
    }),
  ),
  every(end, 100, () =>
    Promise.all([inFiles.check(toAppliance), inStore.check(toRegistry), checkForwarded()]),
  ),
  every(end, 7000, () => [appliance, registry][stats.crashes++ % 2].child.send('crash')),
  every(end, 17_000, restartSibling),
  every(end, 500, () => memory.forEach((samples, { child }) => samples.push(megabytes(child)))),
]);

/** The second quarter of the run against the last: the first is warm-up. */
const quarters = [...memory.values()].map((samples) =>
  [1, 3].map((quarter) =>
    median(samples.slice((quarter * samples.length) >> 2, ((quarter + 1) * samples.length) >> 2)),
  ),
);
const restarted =
  (await appliance.metric('dchkd_restarts_total')) + (await registry.metric('dchkd_restarts_total'));
export const failures = [
  stats.wrong > 0 && 'wrong answers',
  stats.unknown > 0.05 * stats.checked && 'more than 5% unanswered',
  restarted < stats.crashes - 2 && 'crashed threads were not restarted',
  quarters.some(([early, late]) => !(late <= FLAT * early)) && 'memory grew',
].filter(Boolean);
console.log(stats);
console.log(
  `resident MB, second quarter and last: ${quarters.map((pair) => pair.map(figure).join(' and ')).join('; ')}`,
);
await stop(appliance.child, registry.child, sibling.child);
