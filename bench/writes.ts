// Live changes over HTTP while the server answers lookups, beside plain INSERTs into the same database.

import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '#dchkd/db/database.js';
import { Store } from '#dchkd/store/store.js';
import { listNames } from '#dchkd/loadgen/names.js';
import { runDchkd, startDchkd, type Dchkd } from './dchkd.js';
import { databaseIn, CLI, launch, LOAD_CORE, LOOPBACK, note, scratch, stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure, median, pairedRatio, spread, times } from './statistics.js';
import { namesOf, writeZone, ZONE } from './zone.js';

/** A small, short run that only shows that the benchmark works. Its figures are not published. */
const TRIAL = !!process.env.BENCH_TRIAL;
const [NAMES, ROUNDS, ROUND_MS] = TRIAL ? [2000, 1, 300] : [200_000, 5, 2000];
const LOOKUPS_PER_SECOND = TRIAL ? 100 : 20_000;
const TOKEN = 'benchmark';

const SHAPES = [
  { label: 'one change a request, 16 connections', size: 1, connections: 16 },
  { label: '1,000 changes a request, 4 connections', size: 1000, connections: 4 },
];

const agent = new Agent({ keepAlive: true });
let sold = 0;

/** Sales come in no order, so these names are spread over the whole index. */
function newNames(count: number): string[] {
  const scattered = (): string =>
    (Math.imul(++sold, 0x9e3779b1) >>> 0).toString(36).split('').reverse().join('');
  return Array.from({ length: count }, () => `${scattered()}-sold.${ZONE}`);
}

async function sell({ ports }: Dchkd, count: number): Promise<void> {
  const headers = { authorization: `Bearer ${TOKEN}` };
  const posted = request({
    host: LOOPBACK,
    port: ports.admin,
    path: '/v1/changes',
    method: 'POST',
    headers,
    agent,
  });
  posted.end(JSON.stringify({ changes: newNames(count).map((name) => ({ op: 'set', name })) }));
  const [response] = (await once(posted, 'response')) as [IncomingMessage];
  const body = await text(response);
  if (response.statusCode !== 200) throw new Error(`a change got ${response.statusCode}: ${body}`);
}

/** One commit, as durable as a change's. */
function insert(database: Database, count: number): Promise<void> {
  const names = newNames(count);
  return database.run(`INSERT INTO bench_peer VALUES (?)${', (?)'.repeat(count - 1)}`, names);
}

/** Rows a second, with `size` of them in each `write`. */
async function rateOf(write: () => Promise<void>, size: number, connections: number): Promise<number> {
  const began = performance.now();
  let written = 0;
  const loop = async (): Promise<void> => {
    for (; performance.now() - began < ROUND_MS; written += size) await write();
  };
  await Promise.all(Array.from({ length: connections }, loop));
  return (1000 * written) / (performance.now() - began);
}

async function rateRows(kind: string, server: Dchkd, database: Database): Promise<string[][]> {
  await database.run(`CREATE TABLE bench_peer (name ${database.ddl.text} PRIMARY KEY) ${database.ddl.keyed}`);
  const rows = [];
  for (const { label, size, connections } of SHAPES) {
    note(`${kind}: ${label}`);
    const ours = (): Promise<number> => rateOf(() => sell(server, size), size, connections);
    const rates: number[] = [];
    const peers: number[] = [];
    await ours();
    for (let round = 0; round < ROUNDS; round++) {
      rates.push(await ours());
      peers.push(await rateOf(() => insert(database, size), size, 1));
    }
    const ratio = times(pairedRatio(rates, peers));
    rows.push([`${kind}, ${label}`, spread(rates), figure(median(peers)), ratio]);
  }
  await database.run('DROP TABLE bench_peer');
  return rows;
}

/** The milliseconds that each sale takes, one after another, for as long as `work` lasts. */
async function waitsDuring(server: Dchkd, work: Promise<unknown>): Promise<number[]> {
  let working = true;
  const waits: number[] = [];
  const loop = async (): Promise<void> => {
    while (working) {
      const began = performance.now();
      await sell(server, 1);
      waits.push(performance.now() - began);
    }
  };
  await Promise.all([
    loop(),
    work.finally(() => {
      working = false;
    }),
  ]);
  return waits;
}

async function waitRow(kind: string, server: Dchkd, db: string, list: string): Promise<string[]> {
  note(`${kind}: sales during an import`);
  const longest = (waits: number[]): number => waits.reduce((a, b) => Math.max(a, b));
  // The first change starts the writer's thread.
  await sell(server, 1);
  const calm = longest(await waitsDuring(server, sleep(ROUNDS * ROUND_MS)));
  const importing = runDchkd(['import', list, '--db', db, '--replace', '--force']);
  const waits = await waitsDuring(server, importing);
  return [
    kind,
    figure((await importing).seconds),
    figure(waits.length),
    figure(median(waits)),
    figure(longest(waits)),
    `${figure(calm)} ms, ${times(longest(waits) / calm)}`,
  ];
}

export async function writes(): Promise<void> {
  const postgres = databaseIn('BENCH_POSTGRES');
  const pool = namesOf(NAMES);
  const zoneFile = await writeZone(pool);
  const rates: string[][] = [];
  const waits: string[][] = [];
  for (const [kind, db] of Object.entries({ SQLite: scratch('writes.db'), PostgreSQL: postgres })) {
    note(`${kind}: importing`);
    await runDchkd(['import', zoneFile, '--db', db]);
    // It gives every domain a status, so the import has to write them all.
    const list = await writeScratch('held.csv', [
      'name,status\n',
      ...listNames(pool, (name) => `${name},clientHold\n`),
    ]);
    const server = await startDchkd({ db, writeToken: TOKEN });
    const load = ['--server', `${LOOPBACK}:${server.ports.lwz}`, '--rate', String(LOOKUPS_PER_SECOND)];
    const lookups = launch(
      [process.execPath, CLI, 'bench', '--confirm', ...load, '--count', String(NAMES), '--duration', '1h'],
      { core: LOAD_CORE },
    );
    while ((await server.metric('dchkd_lookups_total')) === 0) await sleep(100);
    waits.push(await waitRow(kind, server, db, list));
    rates.push(...(await Store.use(db, 'write', ({ database }) => rateRows(kind, server, database))));
    if (lookups.exitCode !== null) throw new Error('the lookups ended early');
    await stop(lookups, server.child);
  }
  const tables = [
    table(['Writes', 'Changes a second', 'Plain INSERTs, rows a second', 'Ratio'], ...rates),
    table(
      ['During an import', 'Import, s', 'Sales', 'Median wait, ms', 'Longest, ms', 'Longest with no import'],
      ...waits,
    ),
  ];
  if (TRIAL) note(tables.join('\n'));
  else await publish('writes', tables);
}
