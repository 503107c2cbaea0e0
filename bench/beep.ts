import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { BeepConnection } from '#dchkd/client/beep-connection.js';
import { writeLookup, writeRequest } from '#dchkd/protocol/iris/request.js';
import { Draw, spell } from '#dchkd/loadgen/names.js';
import { runDchkd, startDchkd } from './dchkd.js';
import { LOOPBACK, megabytes, scratch, stop } from './lab.js';
import { startBare } from './peers.js';
import { publish, table } from './publish.js';
import { figure, pairedRatio, spread, times } from './statistics.js';
import { interleave, Timed } from './subject.js';
import { namesOf, writeZone } from './zone.js';

const IDLE_CONNECTIONS = 1000;
const PIPELINE = 128;

function open(port: number): Promise<BeepConnection> {
  return BeepConnection.open(
    { transport: 'beep', ip: LOOPBACK, port, authority: LOOPBACK },
    {},
    new AbortController().signal,
  );
}

async function growth(child: ChildProcess, connectOne: () => Promise<unknown>): Promise<number> {
  const before = megabytes(child);
  for (let count = 0; count < IDLE_CONNECTIONS; count++) await connectOne();
  await sleep(1000);
  return megabytes(child) - before;
}

export async function beep(): Promise<void> {
  const pool = namesOf(1e6);
  const db = scratch('beep.db');
  await runDchkd(['import', await writeZone(pool), '--db', db]);
  const server = await startDchkd({ db, lwz: 'off' });
  const echo = await startBare('beep');
  const tcp = await startBare('tcp');

  const draw = new Draw(pool.count, { hitRatio: 1, distribution: 'uniform', seed: 1 });
  const lookups = (connection: BeepConnection): Timed =>
    Timed.parallel(PIPELINE, async () => {
      const entityName = spell(pool, draw.next());
      const reply = await connection.request(
        writeRequest([writeLookup({ registryType: 'dreg1', entityClass: 'domain-name', entityName })]),
      );
      if (!reply.includes(entityName)) throw new Error(`no record for ${entityName}`);
      return 1;
    });
  const ours = lookups(await open(server.ports.beep));
  const bare = lookups(await open(echo.port));
  await interleave([ours, bare]);

  // A new process, which has no spare heap from the load to hide the connections in.
  const fresh = await startDchkd({ files: [await writeZone(namesOf(100))], lwz: 'off' });
  const memory = [
    await growth(fresh.child, () => open(fresh.ports.beep)),
    await growth(tcp.child, () =>
      once(
        connect(tcp.port, LOOPBACK).on('error', () => undefined),
        'connect',
      ),
    ),
  ];
  await stop(server.child, fresh.child, echo.child, tcp.child);
  await publish('beep', [
    table(
      ['BEEP', 'dchkd', 'Peer', 'Ratio'],
      [
        'Pipelined dreg1 lookups a second; the peer echoes',
        spread(ours.rates),
        spread(bare.rates),
        times(pairedRatio(ours.rates, bare.rates)),
      ],
      [
        `MB for ${figure(IDLE_CONNECTIONS)} idle sessions; the peer is bare TCP`,
        figure(memory[0]),
        figure(memory[1]),
        times(memory[0] / memory[1]),
      ],
    ),
  ]);
}
