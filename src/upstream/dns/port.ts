import { randomInt } from 'node:crypto';
import type { Socket } from 'node:dgram';
import { createIpSocket } from '../../core/net/udp-socket.js';
import { HEADER } from '../../protocol/dns/message.js';

export interface PortUser {
  onPacket(packet: Buffer): void;
  onError(error: Error): void;
}

/** The replies to so many queries fit a socket's buffer, and a forger has no time to find its port (RFC 5452 9.2). */
const QUERIES = 64;

/** A connected socket, which the queries of one moment share. The kernel checks each reply's source. */
export class Port {
  private readonly socket: Socket;
  private readonly users = new Map<number, PortUser>();
  private taken = 0;
  /** What is to be sent once it is connected. */
  private early: Buffer[] | undefined = [];

  constructor(ip: string, port: number) {
    const socket = createIpSocket(ip).unref();
    this.socket = socket;
    socket.on('message', (packet) => {
      if (packet.length >= HEADER) this.users.get(packet.readUint16BE())?.onPacket(packet);
    });
    socket.on('error', (error) => {
      for (const user of this.users.values()) user.onError(error);
    });
    socket.once('connect', () => {
      for (const packet of this.early ?? []) socket.send(packet);
      this.early = undefined;
    });
    socket.connect(port, ip);
  }

  get hasRoom(): boolean {
    return this.users.size > 0 && this.taken < QUERIES;
  }

  /** Returns the id for the user's query. */
  join(user: PortUser): number {
    let id = randomInt(0x10000);
    while (this.users.has(id)) id = randomInt(0x10000);
    this.users.set(id, user);
    this.taken++;
    return id;
  }

  send(packet: Buffer): void {
    if (this.early) this.early.push(packet);
    else this.socket.send(packet);
  }

  /** It closes when its last user leaves. */
  leave(id: number): void {
    if (this.users.delete(id) && this.users.size === 0) this.socket.close();
  }
}
