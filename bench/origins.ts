// The systems that a feed follows, each filled with the same names.

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import mysql from 'mysql2/promise';
import pg from 'pg';
import type { ServerOptions } from '#dchkd/index.js';
import { listNames, type NamePool } from '#dchkd/loadgen/names.js';
import { Class, Message, Opcode, Type } from '#dchkd/protocol/dns/message.js';
import { writeMessage, writeName, writeRecord } from '#dchkd/protocol/dns/write.js';
import type { Dchkd } from './dchkd.js';
import { LOOPBACK, stop } from './lab.js';
import { startKnot } from './peers.js';
import { ZONE } from './zone.js';

export interface Origin {
  options: ServerOptions;
  /** Resolves once the sale is committed and, if the origin tells of sales, `server` was told. */
  sell(name: string, server?: Dchkd): Promise<unknown>;
  close(): Promise<unknown>;
}

const UPDATE = 5;

export async function sqlOrigin(url: string, pool: NamePool): Promise<Origin> {
  const isPostgres = url.startsWith('postgres');
  const client = isPostgres ? new pg.Client(url) : await mysql.createConnection(url);
  if (client instanceof pg.Client) await client.connect();
  const run = (sql: string): Promise<unknown> =>
    client instanceof pg.Client ? client.query(sql) : client.query(sql);
  await run(
    `CREATE TABLE domain (name varchar(255), status varchar(99), updated_at ${isPostgres ? 'timestamptz' : 'datetime(3)'})`,
  );
  for (const rows of listNames(pool, (name) => `,('${name}', 'ok', '2020-01-01')`))
    await run(`INSERT INTO domain VALUES ${rows.slice(1)}`);
  await run('CREATE INDEX changed ON domain (updated_at)');
  await run(isPostgres ? 'VACUUM ANALYZE domain' : 'ANALYZE TABLE domain');
  const names = 'SELECT name, status FROM domain';
  return {
    options: { zones: [ZONE], feeds: [{ sql: url, names, changes: `${names} WHERE updated_at >= :since` }] },
    sell: (name) => run(`INSERT INTO domain VALUES ('${name}', 'ok', CURRENT_TIMESTAMP(3))`),
    close: () => run('DROP TABLE domain').finally(() => void client.end()),
  };
}

/** Knot waits a second before its own NOTIFY, so that is sent from here. */
export async function knotOrigin(zoneFile: string): Promise<Origin> {
  const knot = await startKnot(zoneFile, { primary: true });
  const socket = createSocket('udp4');
  await once(socket.bind(0, LOOPBACK), 'listening');
  const zone = { name: ZONE, type: Type.SOA, class: Class.IN };
  async function ask(message: Buffer, port: number): Promise<void> {
    socket.send(message, port, LOOPBACK);
    const [reply] = (await once(socket, 'message', { signal: AbortSignal.timeout(30_000) })) as [Buffer];
    const { rcode } = new Message(reply);
    if (rcode !== 'NOERROR') throw new Error(rcode);
  }
  return {
    options: { notify: `${LOOPBACK}:0`, feeds: [{ transfer: `${LOOPBACK}:${knot.port}`, zone: ZONE }] },
    async sell(name, server) {
      // RFC 2136: the records to add stand where the authority would.
      const record = writeRecord({ name, type: Type.NS, class: Class.IN }, writeName('ns.example'));
      const update = Buffer.concat([writeMessage(1, UPDATE << 11, zone), record]);
      update.writeUint16BE(1, 8);
      await ask(update, knot.port);
      if (server) await ask(writeMessage(2, Opcode.Notify << 11, zone), server.ports.notify);
    },
    close: () => stop(knot.child).finally(() => socket.close()),
  };
}
