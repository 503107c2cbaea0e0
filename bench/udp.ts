import { ListedNames } from '#dchkd/loadgen/names.js';
import { toAscii } from '#dchkd/core/names/name.js';
import { ALLOCATION_HEAD, allocationRow } from './allocation.js';
import { LIMITER_ON, runDchkd, startDchkd, udpOf } from './dchkd.js';
import { LOOPBACK, note, scratch, stop, writeScratch } from './lab.js';
import { peerNames, startBare, startGdnsd, startKnot, startNsd, type Peer } from './peers.js';
import { MANUAL, publish, table, writeChart } from './publish.js';
import { figure, median, pairedRatio, percent, spread, times } from './statistics.js';
import { interleave, ROUNDS, RUN_MS, Subject, type Target } from './subject.js';
import { dns, echo, lwz, type MakeWorkload } from './workloads.js';
import { namesOf, VARIED, writeZone, ZONE } from './zone.js';

const NAMES = 1_000_000;
/** Few enough for the default LRU to hold them all. */
const IDN_NAMES = 10_000;

async function latency(ours: Subject, knot: Subject): Promise<string> {
  const rate = Math.round(knot.rate / 2);
  const rows = [ours, knot].map((subject) => ({ subject, p50: [] as number[], p99: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const { subject, p50, p99 } of rows) {
      const { sinceDueMicros } = await subject.run({ durationMs: RUN_MS, rate });
      p50.push(sinceDueMicros?.p50 ?? NaN);
      p99.push(sinceDueMicros?.p99 ?? NaN);
    }
  }
  return table(
    [`At ${figure(rate)} queries a second`, 'p50, µs', 'p99, µs', "Against Knot's p99"],
    ...rows.map(({ subject, p50, p99 }) => [
      subject.label,
      spread(p50),
      spread(p99),
      times(pairedRatio(p99, rows[1].p99)),
    ]),
  );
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

/** The first two of each group are Knot DNS and gdnsd under that shape of clients, and the third does no work. */
function throughput(groups: Record<string, Subject[]>): string {
  return table(
    [
      'Clients',
      'Server',
      'Names a second',
      'Against Knot',
      'Against gdnsd',
      'Against no work',
      'Core in use',
    ],
    ...Object.entries(groups).flatMap(([clients, subjects]) =>
      subjects.map((subject) => [
        clients,
        subject.label,
        spread(subject.rates),
        ...subjects.slice(0, 3).map((peer) => times(subject.ratioTo(peer))),
        percent(median(subject.busy)),
      ]),
    ),
  );
}

export async function udp(): Promise<void> {
  peerNames();
  const pool = namesOf(NAMES, VARIED);
  const zoneFile = await writeZone(pool);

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
  const peers: Peer[] = [await startKnot(zoneFile), await startNsd(zoneFile), await startGdnsd(zoneFile)];
  const echoes = [await startBare('native'), await startBare('dgram')];

  const busy = (label: string, target: Target, make: MakeWorkload): Promise<Subject> =>
    Subject.open(label, target, make);
  const many = (label: string, target: Target, make: MakeWorkload): Promise<Subject> =>
    Subject.open(label, target, make, { clients: 'many' });
  const knot = await busy(peers[0].name, peers[0], dns(pool));
  const nsd = await busy(peers[1].name, peers[1], dns(pool));
  const plain = await busy('dchkd', udpOf(native), lwz(pool));
  const deflated = await busy('dchkd, deflated request', udpOf(native), lwz(pool, { deflate: true }));
  const twenty = await busy('dchkd, 20 names a packet', udpOf(native), lwz(pool, { namesPerPacket: 20 }));
  const draft = await busy('dchkd, draft dialect', udpOf(native), lwz(pool, { dialect: 'draft' }));
  const limit = await busy('No work: an echo on the native engine', echoes[0], echo(pool));
  const portable = await busy('dchkd, dgram engine', udpOf(dgram), lwz(pool));
  const bare = await busy('An echo on node:dgram', echoes[1], echo(pool));
  const gdnsd = await busy(peers[2].name, peers[2], dns(pool));
  const knotMany = await many(peers[0].name, peers[0], dns(pool));
  const gdnsdMany = await many(peers[2].name, peers[2], dns(pool));
  const plainMany = await many('dchkd', udpOf(native), lwz(pool));
  const deflatedMany = await many('dchkd, deflated request', udpOf(native), lwz(pool, { deflate: true }));
  const draftMany = await many(draft.label, udpOf(native), lwz(pool, { dialect: 'draft' }));
  const limitMany = await many(limit.label, echoes[0], echo(pool));
  const groups = {
    One: [knot, gdnsd, limit, nsd, plain, deflated, twenty, draft, portable, bare],
    Many: [knotMany, gdnsdMany, limitMany, plainMany, deflatedMany, draftMany],
  };
  await interleave(Object.values(groups).flat());
  note('latency');
  const latencyTable = await latency(plain, knot);
  note('allocation');
  const allocation = table(
    ALLOCATION_HEAD,
    await allocationRow(native, plain, 'Plain'),
    await allocationRow(native, twenty, '20 names a packet'),
    await allocationRow(native, deflated, 'Deflated request'),
    await zipfRow(),
  );
  await stop(...[sibling, native, dgram, ...peers, ...echoes].map(({ child }) => child));

  const bar = (label: string, { rate }: Subject): { label: string; value: number; ours: boolean } => ({
    label,
    value: rate,
    ours: label.startsWith('dchkd'),
  });
  writeChart('Queries a second on one core, one name a packet', [
    bar('dchkd, one busy client', plain),
    bar('dchkd, many clients', plainMany),
    bar('gdnsd, one busy client', gdnsd),
    bar('gdnsd, many clients', gdnsdMany),
    bar('Knot DNS, one busy client', knot),
    bar('Knot DNS, many clients', knotMany),
    bar('NSD, one busy client', nsd),
    bar('dchkd, dgram engine', portable),
  ]);
  await publish('udp', [throughput(groups)], MANUAL);
  await publish('udp', [latencyTable, allocation]);
}
