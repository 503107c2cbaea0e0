import { once } from 'node:events';
import { createIpSocket, growBuffers } from '../core/net/udp-socket.js';
import { Role, Slot, tryAddon, type Addon } from '../fronts/udp/addon.js';
import { Clock, SOCKET_BUFFER } from '../fronts/udp/engine.js';
import type { Inflater } from '../protocol/deflate/codec.js';
import { PakoCodec } from '../protocol/deflate/pako.js';
import { BATCH, createPacketMemory, REQUEST_STRIDE } from '../protocol/lwz/memory.js';

/** A connected socket that is polled. It lays packets out as the server's native engine does. */
export interface Port {
  readonly memory: Buffer<ArrayBuffer>;
  readonly slots: Int32Array;
  readonly inflater: Inflater;
  /** Whether packets arrive only while the event loop turns. */
  readonly needsLoop: boolean;
  receive(): number;
  send(count: number): void;
  close(): void;
}

export function openPort(ip: string, port: number, addon: Addon | null = tryAddon() ?? null): Promise<Port> {
  const parts = { memory: createPacketMemory(), slots: new Int32Array(BATCH * Slot.Size) };
  return addon ? Promise.resolve(openNative(ip, port, parts, addon)) : openDgram(ip, port, parts);
}

type Parts = Pick<Port, 'memory' | 'slots'>;

function openNative(ip: string, port: number, { memory, slots }: Parts, addon: Addon): Port {
  const fd = addon.openSocket(ip, port, Role.Connect, SOCKET_BUFFER);
  const batch = addon.createBatch(fd, memory, REQUEST_STRIDE, slots, new Float64Array(Clock.Size));
  return {
    memory,
    slots,
    inflater: addon.createInflater(memory),
    needsLoop: false,
    receive: () => batch.receive(),
    send: (count) => batch.sendConnected(count),
    close: () => addon.closeSocket(fd),
  };
}

async function openDgram(ip: string, port: number, { memory, slots }: Parts): Promise<Port> {
  const socket = createIpSocket(ip);
  const arrived: Buffer[] = [];
  const connected = once(socket, 'connect');
  socket.connect(port, ip);
  await connected;
  growBuffers(socket, SOCKET_BUFFER);
  // A refused packet shows as a lost one.
  socket.on('message', (packet) => arrived.push(packet)).on('error', () => undefined);
  return {
    memory,
    slots,
    inflater: new PakoCodec(memory),
    needsLoop: true,
    receive() {
      const packets = arrived.splice(0, BATCH);
      packets.forEach((packet, index) => {
        slots[index * Slot.Size + Slot.Received] = packet.copy(
          memory,
          index * REQUEST_STRIDE,
          0,
          REQUEST_STRIDE,
        );
      });
      return packets.length;
    },
    send(count) {
      for (let slot = 0; slot < count * Slot.Size; slot += Slot.Size) {
        const start = slots[slot + Slot.SendStart];
        socket.send(Buffer.from(memory.subarray(start, start + slots[slot + Slot.SendLength])));
      }
    },
    close: () => socket.close(),
  };
}
