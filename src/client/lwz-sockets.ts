import type { Socket } from 'node:dgram';
import { createIpSocket } from '../core/net/udp-socket.js';
import type { Endpoint } from './resolver.js';

export interface SocketUser {
  onReady(): void;
  onPacket(packet: Buffer): void;
  onError(error: Error): void;
}

/** A socket serves requests for this long, one at a time, so that a forger has no time to find its port. */
const LIFETIME_MS = 100;

/** The draft has no transaction id, so only its port tells a reply from a late one to an earlier request. */
const recentPorts = new Set<number>();
const REMEMBERED_PORTS = 4096;
const PORT_TRIES = 8;

function isFresh(port: number): boolean {
  if (recentPorts.has(port)) return false;
  if (recentPorts.add(port).size > REMEMBERED_PORTS)
    recentPorts.delete(recentPorts.values().next().value as number);
  return true;
}

/** A connected socket: the kernel checks a reply's source, and a forger has to guess the port as well as the id. */
export class LwzSocket {
  user: SocketUser | undefined;
  connected = false;
  /** The transaction ids that it has carried. None comes twice, so a repeated reply can answer nothing else. */
  readonly ids = new Set<number>();
  private socket: Socket | undefined;

  constructor(
    readonly endpoint: Endpoint,
    needsFreshPort: boolean,
  ) {
    this.open(needsFreshPort ? PORT_TRIES : 1);
  }

  send(packet: Buffer): void {
    this.socket?.send(packet);
  }

  close(): void {
    this.connected = false;
    this.socket?.close();
    this.socket = undefined;
  }

  private open(tries: number): void {
    // While a request is open, its timer keeps the process alive.
    const socket = createIpSocket(this.endpoint.ip).unref();
    this.socket = socket;
    socket.on('message', (packet) => this.user?.onPacket(packet));
    socket.on('error', (error) => this.user?.onError(error));
    socket.once('connect', () => {
      if (tries > 1 && !isFresh(socket.address().port)) {
        socket.close();
        return this.open(tries - 1);
      }
      this.connected = true;
      this.user?.onReady();
    });
    socket.connect(this.endpoint.port, this.endpoint.ip);
  }
}

/** Opening a socket takes longer than a round trip, so one whose request was answered may take the next. */
export class LwzSockets {
  private idle: LwzSocket[] = [];
  /** The sockets that are young enough. */
  private readonly young = new Set<LwzSocket>();
  private timer: NodeJS.Timeout | undefined;

  /** Without an id, the socket is a new one, and serves no other request. */
  take(endpoint: Endpoint, id: number | undefined): LwzSocket {
    if (id === undefined) return new LwzSocket(endpoint, true);
    const position = this.idle.findLastIndex((idle) => idle.endpoint === endpoint && !idle.ids.has(id));
    const socket = position < 0 ? new LwzSocket(endpoint, false) : this.idle.splice(position, 1)[0];
    socket.ids.add(id);
    this.young.add(socket);
    this.timer ??= setTimeout(() => this.retire(), LIFETIME_MS).unref();
    return socket;
  }

  /** `isQuiet` says that no more replies are due on it. */
  release(socket: LwzSocket, isQuiet: boolean): void {
    socket.user = undefined;
    if (isQuiet && this.young.has(socket)) this.idle.push(socket);
    else socket.close();
  }

  /** Closes the idle sockets, and the others once they are released. */
  retire(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const socket of this.idle) socket.close();
    this.idle = [];
    this.young.clear();
  }
}
