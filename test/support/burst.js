// Sends packets as a busy client does: 64 in one call. It is also a program, to be run in a network namespace.

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../../build/index.js';
import { openPort } from '../../build/loadgen/open-port.js';
import { BATCH, GAP, REPLIES } from '../../build/protocol/lwz/memory.js';

const SLOT_WORDS = 32;

/** Starts a server, and gives its replies as Latin-1 text, with its counts of segmented sends. */
export async function burst({ options, packets, room = 1200, expected = packets.length }) {
  const off = { beep: 'off', http: 'off', logLevel: 'silent' };
  const server = await startServer({ lwz: '127.0.0.1:0', admin: '127.0.0.1:0', ...off, ...options });
  const [, ip, number] = /^\[?(.*?)\]?:(\d+)$/.exec(server.addresses.lwz);
  const port = await openPort(ip, Number(number));
  const replies = [];
  const collect = () => {
    for (let slot = 0, count = port.receive(); slot < count * SLOT_WORDS; slot += SLOT_WORDS)
      replies.push(port.memory.toString('latin1', port.slots[slot], port.slots[slot] + port.slots[slot + 1]));
  };
  try {
    for (let first = 0; first < packets.length; first += BATCH) {
      let at = REPLIES;
      for (const packet of packets.slice(first, first + BATCH)) {
        port.queue(at, port.memory.write(packet, at, 'latin1'), room);
        at += packet.length + GAP;
      }
      port.flush();
    }
    for (let waited = 0; replies.length < expected && waited < 4000; waited++) await sleep(5).then(collect);
    // The counts follow the send.
    await sleep(100).then(collect);
    const metrics = await (await fetch(`http://${server.addresses.admin}/metrics`)).text();
    const [sent, refused] = [...metrics.matchAll(/^dchkd_segmented_total\S+ (\d+)/gm)].map(([, n]) =>
      Number(n),
    );
    return { replies, sent, refused };
  } finally {
    port.close();
    await server.close();
  }
}

if (process.argv[1] === import.meta.filename)
  process.stdout.write(JSON.stringify(await burst(JSON.parse(readFileSync(0, 'utf8')))));
