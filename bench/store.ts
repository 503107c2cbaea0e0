import { once } from 'node:events';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type Response } from '#dchkd/index.js';
import { Random, spell, type NamePool } from '#dchkd/loadgen/names.js';
import { Store } from '#dchkd/store/store.js';
import { runDchkd, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { databaseIn, CLI, launch, LOAD_CORE, LOOPBACK, note, ROOT, scratch, stop } from './lab.js';
import { startKnot } from './peers.js';
import { publish, table } from './publish.js';
import { CONTACTS, ipv4Of, ipv6Of, REGISTRARS, writeRegistry } from './registry.js';
import { figure, median, percent, spread, times } from './statistics.js';
import { interleave, Subject } from './subject.js';
import { lwz } from './workloads.js';
import { HOSTERS, namesOf, writeZone } from './zone.js';

const SAMPLES = 200;
/** The writer shares the load's core. A deep window keeps the server busy while the writer has its turn. */
const OUTSTANDING = 2048;

function clientOf({ ports }: Dchkd): Client {
  return new Client({
    server: `${LOOPBACK}:${ports.lwz}`,
    beep: `${LOOPBACK}:${ports.beep}`,
    concurrency: 1,
  });
}

/** The time from sending each kind of query over BEEP until its reply has come, before the client parses it. */
async function queryTimes(server: Dchkd, pool: NamePool): Promise<string> {
  const at = { sent: 0, received: 0 };
  const trace = ({ direction }: { direction: keyof typeof at }): void => {
    at[direction] = performance.now();
  };
  const client = new Client({ server: `iris.beep:dreg1//${LOOPBACK}:${server.ports.beep}`, trace });
  const random = new Random(1);
  const below = (count: number): number => Math.floor(random.next() * count);
  const name = (count = pool.count): string => spell(pool, below(count));
  const queries: Record<string, () => Promise<Response>> = {
    'iris/limits, the round trip alone': () => client.lookup('iris', 'limits'),
    'domain-name, idn': () => client.lookup('idn', name()),
    'domain-handle': () => client.lookup('domain-handle', `D${below(CONTACTS)}`),
    'host-name': () => client.lookup('host-name', `ns2.hoster${below(HOSTERS)}.example`),
    'host-handle': () => client.lookup('host-handle', `H${below(HOSTERS)}`),
    'ipv4-address': () => client.lookup('ipv4-address', ipv4Of(below(HOSTERS))),
    'ipv6-address': () => client.lookup('ipv6-address', ipv6Of(below(HOSTERS))),
    'contact-handle': () => client.lookup('contact-handle', `C${below(CONTACTS)}`),
    'registration-authority': () => client.lookup('registration-authority', `R${below(REGISTRARS)}`),
    findRegistrarsByName: () =>
      client.search({
        kind: 'findRegistrarsByName',
        namePart: { beginsWith: `Registrar ${10 + below(90)}` },
      }),
    findDomainsByContact: () =>
      client.search({ kind: 'findDomainsByContact', city: { exactMatch: `Town ${below(CONTACTS >> 3)}` } }),
    'findDomainsByName, begins': () =>
      client.search({ kind: 'findDomainsByName', namePart: { beginsWith: name().slice(0, 4) } }),
    'findDomainsByName, ends': () =>
      client.search({ kind: 'findDomainsByName', namePart: { endsWith: name().slice(6) } }),
    findDomainsByIDN: () =>
      client.search({ kind: 'findDomainsByIDN', namePart: { exactMatch: name(CONTACTS) } }),
    findContacts: () =>
      client.search({ kind: 'findContacts', commonName: { endsWith: `${1000 + below(9000)} of shop` } }),
    findDomainsByHost: () =>
      client.search({ kind: 'findDomainsByHost', ipV4Address: { exactMatch: ipv4Of(below(HOSTERS)) } }),
  };
  const rows: [string, number, number][] = [];
  for (const ask of Object.values(queries)) for (let warming = 0; warming < SAMPLES; warming++) await ask();
  for (const [label, ask] of Object.entries(queries)) {
    const counts: number[] = [];
    const durations: number[] = [];
    for (let sample = 0; sample < SAMPLES; sample++) {
      counts.push((await ask()).results.length);
      durations.push(at.received - at.sent);
    }
    if (counts.includes(0)) throw new Error(`${label} found nothing`);
    rows.push([label, median(counts), median(durations)]);
  }
  await client.close();
  const cells = rows.map(([label, count, ms]) => [
    label,
    figure(count),
    ms.toFixed(2),
    times(ms / rows[0][2]),
  ]);
  return table(['Query', 'Results', 'Median ms', 'Against the round trip'], ...cells);
}

/** Milliseconds from a commit until every server shows it, while each takes 20,000 queries a second. */
async function changeDelays(db: string, servers: Dchkd[]): Promise<number[]> {
  const loads = servers.map(({ ports }) =>
    launch(
      [
        process.execPath,
        CLI,
        'bench',
        '--confirm',
        '--server',
        `${LOOPBACK}:${ports.lwz}`,
        '--rate',
        '20000',
        '--duration',
        '120',
      ],
      { core: LOAD_CORE },
    ),
  );
  await sleep(3000);
  const clients = servers.map(clientOf);
  const delays = await Store.use(db, 'write', async (writer) => {
    const measured = [];
    for (let change = 0; change < 50; change++) {
      await sleep(Math.random() * 100);
      await writer.set(`fresh${change}.test`, 'active');
      const committed = performance.now();
      for (const client of clients) {
        while ((await client.check([`fresh${change}.test`]))[0].availability !== 'registered') {
          if (performance.now() - committed > 30_000) throw new Error('a change did not arrive');
        }
      }
      measured.push(performance.now() - committed);
    }
    return measured;
  });
  await stop(...loads);
  return delays;
}

async function throughput(pool: NamePool, zoneFile: string, db: string, server: Dchkd): Promise<string> {
  const copy = scratch('churn.db');
  copyFileSync(db, copy);
  const fromFile = await startDchkd({ files: [zoneFile] });
  const changing = await startDchkd({ db: copy });
  const writer = launch([process.execPath, join(ROOT, 'bench/build/churn.js'), copy], {
    core: LOAD_CORE,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  await once(writer, 'message');
  const plain = await Subject.open('From the zone file', udpOf(fromFile), lwz(pool), {
    outstanding: OUTSTANDING,
  });
  const stored = await Subject.open('From SQLite', udpOf(server), lwz(pool), { outstanding: OUTSTANDING });
  const churned = await Subject.open('From SQLite, while it changes', udpOf(changing), lwz(pool), {
    outstanding: OUTSTANDING,
  });
  const changeRates: number[] = [];
  const during = async (work: () => Promise<unknown>): Promise<void> => {
    writer.send('start');
    await sleep(200);
    await work();
    writer.send('stop');
    changeRates.push(((await once(writer, 'message')) as [number])[0]);
    await sleep(150);
  };
  await interleave([
    plain,
    stored,
    { run: () => during(() => churned.run()), measure: () => during(() => churned.measure()) },
  ]);
  await stop(fromFile.child, changing.child, writer);
  const row = (subject: Subject, changes: number): string[] => [
    subject.label,
    figure(changes),
    percent(subject.ratioTo(plain)),
  ];
  return table(
    ['dchk1', 'Changes a second', 'Share'],
    row(plain, 0),
    row(stored, 0),
    row(churned, median(changeRates)),
  );
}

export async function store(): Promise<void> {
  const pool = namesOf(1e6);
  const zoneFile = await writeZone(pool);
  const db = scratch('store.db');
  note('importing');
  const imported = await runDchkd(['import', zoneFile, '--db', db]);
  const knot = await startKnot(zoneFile);
  await stop(knot.child);
  await runDchkd(['import', await writeRegistry(pool), '--db', db]);
  const server = await startDchkd({ db, access: { anonymous: 'all' } });
  const queries = await queryTimes(server, pool);
  const rates = await throughput(pool, zoneFile, db, server);
  const delays = await changeDelays(db, [server]);
  await stop(server.child);
  const timed = (seconds: number): string =>
    `${figure(seconds)} s, ${times(seconds / knot.readySeconds)} Knot's load of the zone`;
  const overview = table(
    ['SQLite', 'Measured'],
    ['Import of the zone', timed(imported.seconds)],
    ['Peak memory of the import', `${figure(imported.peakMegabytes)} MB`],
    ['Ready after a restart', timed(server.readySeconds)],
    ['From a commit to the answer, ms', spread(delays)],
  );
  await publish('store', [overview, rates, queries]);
}

export async function fleet(): Promise<void> {
  const db = databaseIn('BENCH_POSTGRES');
  const zoneFile = await writeZone(namesOf(1e6));
  const imports = [
    await runDchkd(['import', zoneFile, '--db', db]),
    await runDchkd(['import', zoneFile, '--db', scratch('fleet.db')]),
  ];
  const nodes = [await startDchkd({ db }), await startDchkd({ db })];
  const delays = await changeDelays(db, nodes);
  await stop(...nodes.map(({ child }) => child));
  await publish('fleet', [
    table(
      ['PostgreSQL', 'Measured'],
      [
        'Import of the zone',
        `${figure(imports[0].seconds)} s, ${times(imports[0].seconds / imports[1].seconds)} SQLite's`,
      ],
      ['A node ready', `${figure(nodes[1].readySeconds)} s`],
      ['From a commit to the answer of both nodes, ms', spread(delays)],
    ),
  ]);
}
