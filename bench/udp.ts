import { ListedNames, type NamePool } from '#dchkd/loadgen/names.js';
import { toAscii } from '#dchkd/core/names/name.js';
import { LIMITER_ON, runDchkd, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { LOOPBACK, megabytes, note, scratch, stop, writeScratch } from './lab.js';
import { peerNames, startBare, startKnot, startNsd, type Peer } from './peers.js';
import { publish, table, writeChart } from './publish.js';
import { figure, median, percent, spread, times } from './statistics.js';
import { interleave, OUTSTANDING, ROUNDS, RUN_MS, Subject } from './subject.js';
import { dns, echo, lwz } from './workloads.js';
import { namesOf, writeZone, ZONE } from './zone.js';

const NAMES = 1_000_000;
const ALLOCATION_QUERIES = 10_000_000;
/** Few enough for the default LRU to hold them all. */
const IDN_NAMES = 10_000;

/** Time to the first answer, and memory after a run, from the same zone file. */
async function startup(pool: NamePool, zoneFile: string): Promise<string> {
  const ours = { seconds: [] as number[], memory: [] as number[] };
  const theirs = { seconds: [] as number[], memory: [] as number[] };
  let bytesPerName = 0;
  for (let round = 0; round < 5; round++) {
    const server = await startDchkd({ files: [zoneFile] });
    await (await Subject.open('dchkd', udpOf(server), lwz(pool))).run();
    bytesPerName = (await server.metric('dchkd_index_bytes')) / pool.count;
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
    times(median(ours[key]) / median(theirs[key])),
  ];
  return table(
    ['From the zone file', 'dchkd', peerNames().knot, 'Ratio'],
    row('Seconds until ready', 'seconds'),
    row('Resident MB, whole process', 'memory'),
    ['Index, bytes a name', figure(bytesPerName), '', ''],
  );
}

async function latency(ours: Subject, knot: Subject): Promise<string> {
  const rate = Math.round(knot.rate / 2);
  const rows = [ours, knot].map((subject) => ({ subject, p50: [] as number[], p99: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const { subject, p50, p99 } of rows) {
      const { latencyMicros } = await subject.run({ durationMs: RUN_MS, rate });
      p50.push(latencyMicros.p50);
      p99.push(latencyMicros.p99);
    }
  }
  return table(
    [`At ${figure(rate)} queries a second`, 'p50, µs', 'p99, µs', "Against Knot's p99"],
    ...rows.map(({ subject, p50, p99 }) => [
      subject.label,
      spread(p50),
      spread(p99),
      times(median(p99) / median(rows[1].p99)),
    ]),
  );
}

async function allocationRow(server: Dchkd, subject: Subject, label: string): Promise<string[]> {
  await subject.run({ durationMs: 5000, outstanding: OUTSTANDING });
  await server.probe('begin');
  let queries = 0;
  while (queries < ALLOCATION_QUERIES) queries += (await subject.run()).received;
  const { bytes, collections } = await server.probe('end');
  return [label, figure(queries), (bytes / queries).toFixed(3), String(collections)];
}

/** Internationalized names are the ones that go through the LRU. */
async function zipfRow(): Promise<string[]> {
  const taken = new Set(
    Array.from({ length: IDN_NAMES }, (_, number) => toAscii(`bücher-${number}.${ZONE}`) ?? ''),
  );
  const server = await startDchkd({
    files: [await writeScratch('idn.txt', [[...taken].join('\n')])],
    rateLimit: LIMITER_ON,
  });
  const subject = await Subject.open(
    'Zipf',
    udpOf(server),
    lwz(new ListedNames(taken, 1, ZONE), { distribution: 'zipf' }),
  );
  while ((await server.metric('dchkd_lru_lookups_total{result="hit"}')) < 200 * IDN_NAMES)
    await subject.run();
  const row = await allocationRow(server, subject, `Zipf over ${figure(IDN_NAMES)} IDNs, through the LRU`);
  await stop(server.child);
  return row;
}

function throughput(subjects: Subject[], knot: Subject): string {
  return table(
    ['Server', 'Names a second', 'Against Knot', 'Core in use'],
    ...subjects.map((subject) => [
      subject.label,
      spread(subject.rates),
      times(subject.ratioTo(knot)),
      percent(median(subject.busy)),
    ]),
  );
}

export async function udp(): Promise<void> {
  peerNames();
  const pool = namesOf(NAMES);
  const zoneFile = await writeZone(pool);
  note('start-up and memory');
  const startupTable = await startup(pool, zoneFile);

  note('importing the zone');
  const db = scratch('udp.db');
  await runDchkd(['import', zoneFile, '--db', db]);
  const sibling = await startDchkd({
    files: [await writeScratch('sibling.txt', ['taken.example\n'])],
    lwz: 'off',
  });
  const full = { db, upstream: `iris.beep:dreg1//${LOOPBACK}:${sibling.ports.beep}` };
  const native = await startDchkd({ ...full, engine: 'native', rateLimit: LIMITER_ON });
  const dgram = await startDchkd({ ...full, engine: 'dgram', rateLimit: LIMITER_ON });
  const peers: Peer[] = [await startKnot(zoneFile), await startNsd(zoneFile)];
  const echoes = [await startBare('native'), await startBare('dgram')];

  const limit = await Subject.open('Echo on the native engine', echoes[0], echo(pool));
  const plain = await Subject.open('dchkd, native engine', udpOf(native), lwz(pool));
  const knot = await Subject.open(peers[0].name, peers[0], dns(pool));
  const nsd = await Subject.open(peers[1].name, peers[1], dns(pool));
  const portable = await Subject.open('dchkd, dgram engine', udpOf(dgram), lwz(pool));
  const bare = await Subject.open('Echo on node:dgram', echoes[1], echo(pool));
  const deflated = await Subject.open(
    'dchkd, native, deflated request',
    udpOf(native),
    lwz(pool, { deflate: true }),
  );
  const twenty = await Subject.open(
    'dchkd, native, 20 names a packet',
    udpOf(native),
    lwz(pool, { namesPerPacket: 20 }),
  );
  const oneName = [limit, plain, knot, nsd, portable, bare];
  await interleave([...oneName, deflated, twenty]);
  const ratios = table(
    ['Ratio', 'Measured'],
    ['Native engine to its echo', percent(plain.ratioTo(limit))],
    ['Deflated request to plain', percent(deflated.ratioTo(plain))],
    ['dgram engine to its echo', percent(portable.ratioTo(bare))],
  );
  note('latency');
  const latencyTable = await latency(plain, knot);
  note('allocation');
  const allocation = table(
    ['Allocation on the UDP thread', 'Queries', 'Bytes a query', 'Collections'],
    await allocationRow(native, plain, 'Plain'),
    await allocationRow(native, deflated, 'Deflated request'),
    await zipfRow(),
  );
  await stop(...[sibling, native, dgram, ...peers, ...echoes].map(({ child }) => child));

  writeChart(
    'Queries a second on one core, one name a packet',
    oneName.map(({ label, rate }) => ({ label, value: rate, ours: label.startsWith('dchkd') })),
  );
  await publish('udp', [
    throughput([...oneName, deflated, twenty], knot),
    ratios,
    latencyTable,
    allocation,
    startupTable,
  ]);
}
