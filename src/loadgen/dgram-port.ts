import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { createIpSocket, growBuffers } from '../core/net/udp-socket.js';
import { Slot } from '../listeners/udp/addon.js';
import { SOCKET_BUFFER } from '../listeners/udp/engine.js';
import { PacketCodec } from '../protocol/lwz/codec.js';
import { BATCH, REQUEST_STRIDE } from '../protocol/lwz/memory.js';
import type { Clients, Port } from './port.js';

const MANY_SOCKETS = 4 * BATCH;

/** Connected sockets of `node:dgram`, which take turns. */
export class DgramPort implements Port {
  readonly inflater = new PacketCodec();
  readonly memory = this.inflater.bytes;
  readonly slots = new Int32Array(BATCH * Slot.Size);
  readonly needsLoop = true;

  private readonly sockets: Socket[] = [];
  private readonly arrived: Buffer[] = [];
  private next = 0;

  static async open(ip: string, port: number, clients: Clients): Promise<DgramPort> {
    const opened = new DgramPort();
    try {
      while (opened.sockets.length < (clients === 'one' ? 1 : MANY_SOCKETS)) await opened.connect(ip, port);
    } catch (error) {
      opened.close();
      throw error;
    }
    return opened;
  }

  receive(): number {
    const packets = this.arrived.splice(0, BATCH);
    packets.forEach((packet, index) => {
      const start = index * REQUEST_STRIDE;
      this.slots[index * Slot.Size + Slot.Start] = start;
      this.slots[index * Slot.Size + Slot.Received] = packet.copy(this.memory, start);
    });
    return packets.length;
  }

  queue(start: number, length: number): void {
    this.next = (this.next + 1) % this.sockets.length;
    this.sockets[this.next].send(Buffer.from(this.memory.subarray(start, start + length)));
  }

  flush(): void {
    // Each packet has left already.
  }

  close(): void {
    for (const socket of this.sockets) socket.close();
  }

  private async connect(ip: string, port: number): Promise<void> {
    const socket = createIpSocket(ip);
    this.sockets.push(socket);
    const connected = once(socket, 'connect');
    socket.connect(port, ip);
    await connected;
    growBuffers(socket, SOCKET_BUFFER);
    // A refused packet shows as a lost one.
    socket.on('message', (packet) => this.arrived.push(packet)).on('error', () => undefined);
  }
}
