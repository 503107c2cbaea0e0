import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Random } from '../../src/loadgen/names.js';
import { udpSocket } from './lwz.js';
import { later, portOf } from './server.js';

/** A UDP server whose reply to each packet is whatever `respond` sends. */
export async function mockServer(respond, port = 0) {
  const socket = await udpSocket(undefined, port);
  const packets = [];
  socket.on('message', (packet, source) => {
    packets.push(packet);
    respond(packet, (reply, from = socket) => from.send(reply, source.port, source.address), source);
  });
  return { address: `127.0.0.1:${socket.address().port}`, packets };
}

/** Stands before a UDP server. `pass` decides when each packet goes on, in both directions. A frozen one drops them all. */
export async function udpRelay(address, pass = (send) => send()) {
  const sockets = new Map();
  let open = true;
  const forward = (send) => pass(() => open && send());
  const listener = await mockServer((packet, reply, { port }) => {
    if (!sockets.has(port))
      sockets.set(
        port,
        // Its port may have been a client's, to which a late reply of ours is still on its way.
        createSocket('udp4').on('message', (answer, source) => {
          if (source.port === portOf(address)) forward(() => reply(answer));
        }),
      );
    forward(() => sockets.get(port).send(packet, portOf(address), '127.0.0.1'));
  });
  later(() => {
    open = false;
    for (const socket of sockets.values()) socket.close();
  });
  return { ...listener, freeze: () => void (open = false), thaw: () => void (open = true) };
}

/** Drops 20% of packets, doubles 20% and delays all unevenly. */
export async function lossyRelay(address) {
  const random = new Random(1);
  const counts = { dropped: 0, doubled: 0 };
  const relay = await udpRelay(address, (send) => {
    const luck = random.next();
    const copies = luck < 0.2 ? 0 : luck < 0.4 ? 2 : 1;
    if (copies !== 1) counts[copies ? 'doubled' : 'dropped']++;
    for (let copy = 0; copy < copies; copy++) setTimeout(send, random.next() * 60);
  });
  return { address: relay.address, counts };
}

/** Stands before TCP ports on loopback, which get connections in turn. `sent` is all that clients have sent, as text. */
export async function tcpRelay(...ports) {
  const sockets = new Set();
  let turn = 0;
  let held;
  let trigger;
  const pass = (step) => (held ? held.push(step) : step());
  function forward(from, to) {
    sockets.add(from);
    from.on('data', (chunk) => pass(() => to.write(chunk)));
    from.on('end', () => pass(() => to.end()));
    from.on('error', () => pass(() => to.destroy()));
    from.on('close', () => sockets.delete(from));
  }
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const port = ports[turn++ % ports.length];
    const far = connect({ port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
    forward(near, far);
    forward(far, near);
    near.on('data', (chunk) => {
      const text = chunk.toString('latin1');
      relay.sent += text;
      if (trigger?.pattern.test(text)) trigger.act();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const relay = {
    port: server.address().port,
    sent: '',
    /** Forwards nothing more, not even a close, as a network that has gone silent. */
    freeze: () => void (held ??= []),
    thaw() {
      const steps = held ?? [];
      held = undefined;
      for (const step of steps) step();
    },
    /** Breaks the connections that are open. */
    reset: () => sockets.forEach((socket) => socket.destroy()),
    /** Acts once, just after a client's data that matches has been forwarded. */
    after(pattern, act) {
      trigger = { pattern, act: () => ((trigger = undefined), act()) };
    },
  };
  later(() => {
    server.close();
    relay.reset();
  });
  return relay;
}
