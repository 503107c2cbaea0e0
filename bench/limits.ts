import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeRequest } from '#dchkd/client/lwz-packets.js';
import { writeQuery } from '#dchkd/protocol/dreg/queries.js';
import { writeLookup, writeRequest } from '#dchkd/protocol/iris/request.js';
import { listNames } from '#dchkd/loadgen/names.js';
import { LIMITER_ON, startDchkd, udpOf, type Dchkd } from './dchkd.js';
import { LOOPBACK, ROOT, scratch, stop, writeScratch } from './lab.js';
import { publish, table } from './publish.js';
import { figure } from './statistics.js';
import { interleave, ROUNDS, Subject } from './subject.js';
import { lwz } from './workloads.js';
import { namesOf } from './zone.js';

/** IPv4 and UDP. */
const HEADERS = 28;
const FLOOD = { packetsEach10Ms: 100, rounds: 300 };

/** Each flood comes from a loopback /24 of its own, so that it starts with a full quota. */
let network = 0;

/** Sends a packet in rounds, and returns the octets that came back for each one sent, headers included. */
async function amplification(
  server: Dchkd,
  packet: Buffer,
  { packetsEach10Ms, rounds } = { packetsEach10Ms: 1, rounds: 1 },
): Promise<number> {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 22 });
  let octets = 0;
  socket
    .on('message', (reply) => {
      octets += reply.length + HEADERS;
    })
    .bind(0, `127.1.${++network % 256}.1`);
  await once(socket, 'listening');
  for (let round = 0; round < rounds; round++) {
    for (let sent = 0; sent < packetsEach10Ms; sent++) socket.send(packet, server.ports.lwz, LOOPBACK);
    await sleep(10);
  }
  await sleep(100);
  socket.close();
  return octets / (rounds * packetsEach10Ms * (packet.length + HEADERS));
}

/** The search set, repeated 1 to 24 times and deflated, with and without leave to deflate the reply. */
function variantsOf(searchSet: string): Buffer[] {
  return Array.from({ length: 24 }, (_, more) => {
    const xml = writeRequest(Array<string>(more + 1).fill(searchSet));
    const packet = encodeRequest({ dialect: 'rfc4993', authority: '', maxLength: 4000, xml }, 0);
    return [packet, Buffer.from([packet[0] & ~0x08, ...packet.subarray(1)])];
  }).flat();
}

async function amplificationTable(): Promise<string> {
  const sample = {
    files: ['registry.xml', 'example.zone', 'test.csv'].map((name) => join(ROOT, 'deploy/sample', name)),
    maxStaleness: 'off',
  };
  const open = await startDchkd({ ...sample, db: scratch('limits.db') });
  const limited = await startDchkd({ db: scratch('limits.db'), rateLimit: { exempt: [] } });
  const lookup = (registryType: string): string =>
    writeLookup({ registryType, entityClass: 'domain-name', entityName: 'tea.example' });
  const kinds = {
    'One octet, with an unknown version': [Buffer.from([0x80])],
    'dchk1 lookups': variantsOf(lookup('dchk1')),
    'dreg1 lookups': variantsOf(lookup('dreg1')),
    'dreg1 searches': variantsOf(writeQuery({ kind: 'findDomainsByName', namePart: { beginsWith: 't' } })),
  };
  const rows = [];
  for (const [kind, packets] of Object.entries(kinds)) {
    let worst = { packet: packets[0], factor: 0 };
    for (const packet of packets) {
      const factor = await amplification(open, packet);
      if (factor > worst.factor) worst = { packet, factor };
    }
    const flooded = await amplification(limited, worst.packet, FLOOD);
    rows.push([kind, String(worst.packet.length), `${figure(worst.factor)} ×`, `${flooded.toFixed(2)} ×`]);
  }
  await stop(open.child, limited.child);
  return table(['Worst request found', 'Octets', 'No limiter', 'Default limiter, in a flood'], ...rows);
}

export async function limits(): Promise<void> {
  const amplified = await amplificationTable();
  const pool = namesOf(1e6);
  const files = [await writeScratch('limits.txt', listNames(pool))];
  const servers = [
    await startDchkd({ files, rateLimit: { enabled: false } }),
    await startDchkd({ files, rateLimit: LIMITER_ON }),
  ];
  const off = await Subject.open('Off', udpOf(servers[0]), lwz(pool));
  const on = await Subject.open('On', udpOf(servers[1]), lwz(pool));
  await interleave([off, on], 3 * ROUNDS);
  await stop(...servers.map(({ child }) => child));
  const rows = [off, on].map((subject) => [subject.label, `${(100 * subject.ratioTo(off)).toFixed(1)}%`]);
  await publish('limits', [amplified, table(['Rate limiter', 'Share'], ...rows)]);
}
