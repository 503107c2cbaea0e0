// A registrar's dchkd in front of a slow registry, beside one that asks the registry for everything.

import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type ServerOptions } from '#dchkd/index.js';
import { Draw, listNames, Random, spell, type NamePool } from '#dchkd/loadgen/names.js';
import { ALLOCATION_HEAD, allocationRow } from './allocation.js';
import { makeCertificate } from './certificate.js';
import { LIMITER_ON, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { LOAD_CORE, LOOPBACK, stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure, median, percent, times } from './statistics.js';
import { interleave, Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf, VARIED, writeZone, ZONE } from './zone.js';

const DELAY_MS = 200;
const NAMES = 1000;
const MIX = { hitRatio: 0.6, distribution: 'uniform', seed: 1 } as const;
/** The zone file lacks the others. */
const DELEGATED = 0.97;
const LOADS = [
  { namesPerSecond: 20, sessions: 8 },
  { namesPerSecond: 50, sessions: 2 },
];

/** Passes each reply on after the delay, or not at all while it hangs. */
async function slowRelay(to: number): Promise<{ port: number; hangs: boolean }> {
  const relay = { port: 0, hangs: false };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: LOOPBACK, port: to, noDelay: true });
    for (const socket of [near, far])
      socket.on('error', () => undefined).on('close', () => [near, far].forEach((end) => end.destroy()));
    near
      .pipe(far)
      .on('data', (octets: Buffer) => setTimeout(() => relay.hangs || near.write(octets), DELAY_MS));
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  return Object.assign(relay, { port: (server.address() as AddressInfo).port });
}

/** Buyers come at random times, with one name each. */
async function shop(server: Dchkd, pool: NamePool, namesPerSecond: number): Promise<[number, string[]]> {
  const client = new Client({ server: `${LOOPBACK}:${server.ports.lwz}`, concurrency: 64 });
  const draw = new Draw(pool.count, MIX);
  const random = new Random(1);
  const ask = async (number: number): Promise<number> => {
    const began = performance.now();
    const [{ availability, reason }] = await client.check([spell(pool, number)]);
    if (availability !== (number < 0 ? 'available' : 'registered'))
      throw new Error(`an answer is ${availability}: ${reason}`);
    return performance.now() - began;
  };
  const asked: Promise<number>[] = [];
  while (asked.length < NAMES) {
    asked.push(ask(draw.next()));
    await sleep((-1000 * Math.log(1 - random.next())) / namesPerSecond);
  }
  const waits = (await Promise.all(asked)).sort((a, b) => a - b);
  const mean = waits.reduce((sum, wait) => sum + wait) / NAMES;
  const commands = await server.metric('dchkd_upstream_checks_total');
  return [commands, [median(waits), mean, waits[0.99 * NAMES]].map(figure)];
}

export async function upstream(): Promise<void> {
  const pool = namesOf(1e6, VARIED);
  const delegated = namesOf(DELEGATED * pool.count, VARIED);
  const tls = makeCertificate();
  const files = [await writeZone(delegated)];
  const registry = await startDchkd(
    {
      files: [await writeScratch('registered.txt', listNames(pool))],
      definitive: true,
      epp: `${LOOPBACK}:0`,
      tls: { certificates: [tls] },
      eppAccounts: { shop: { password: 'benchmark' } },
    },
    LOAD_CORE,
  );
  const relay = await slowRelay(registry.ports.epp);
  const upstreamsWith = (settings: object): ServerOptions['upstreams'] => [
    {
      epp: `${LOOPBACK}:${relay.port}`,
      zones: [ZONE],
      user: 'shop',
      password: 'benchmark',
      ca: tls.cert,
      namesPerCheck: 7,
      commandsPerMinute: 'off',
      ...settings,
    },
  ];

  const rows: string[][] = [];
  for (const { namesPerSecond, sessions } of LOADS) {
    const settings = { sessions, timeout: '5s' };
    const servers = [
      await startDchkd({ files, upstreams: upstreamsWith(settings) }),
      await startDchkd({ upstreams: upstreamsWith({ ...settings, cacheTaken: 0, cacheAvailable: 0 }) }),
    ];
    for (const server of servers)
      while ((await server.metric('dchkd_upstream_sessions')) < sessions) await sleep(100);
    const results = await Promise.all(servers.map((server) => shop(server, pool, namesPerSecond)));
    await stop(...servers.map(({ child }) => child));
    results.forEach(([commands, waits], position) =>
      rows.push([
        `${namesPerSecond} names a second, ${sessions} sessions`,
        position === 0 ? 'The zone file first' : 'The registry for everything',
        `${figure(commands)}, ${times(commands / results[1][0])}`,
        ...waits,
      ]),
    );
  }

  const hanging = await startDchkd({ files, upstreams: upstreamsWith({}), rateLimit: LIMITER_ON });
  const alone = await startDchkd({ files, rateLimit: LIMITER_ON });
  relay.hangs = true;
  const taken = lwz(delegated, { hitRatio: 1 });
  const subjects = [
    await Subject.open('With an upstream that hangs', udpOf(hanging), taken),
    await Subject.open('With no upstream', udpOf(alone), taken),
  ];
  const allocation = await allocationRow(hanging, subjects[0], 'Local answers, with an upstream');
  const clients = [hanging, alone].map(
    ({ ports }) => new Client({ server: `${LOOPBACK}:${ports.lwz}`, concurrency: 256 }),
  );
  let free = 0;
  const asking = setInterval(() => clients.forEach((client) => void client.check([spell(pool, --free)])), 20);
  await interleave(subjects);
  clearInterval(asking);
  await stop(hanging.child, alone.child, registry.child);

  await publish('upstream', [
    table(['Load', 'dchkd asks', 'Commands for 1,000 names', 'Median, ms', 'Mean, ms', 'p99, ms'], ...rows),
    table(
      ['Taken names, one busy client', 'Share'],
      ...subjects.map((subject) => [subject.label, percent(subject.ratioTo(subjects[1]))]),
    ),
    table(ALLOCATION_HEAD, allocation),
  ]);
}
