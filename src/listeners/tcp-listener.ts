import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { DRAIN_MS } from '../core/limits.js';
import { hostOf, parseAddress, type Address } from '../core/net/address.js';
import type { Admission } from './admission/admission.js';
import { countSocket, hasDescriptorsTo } from './descriptors.js';
import type { Listener } from './listener.js';
import { readProxyHeader } from './proxy-header.js';

export interface TcpLimits {
  max: number;
  /** For one address or /64, unless it is exempt. */
  perAddress?: number;
  handshakeTimeout?: number;
  /** With no octet in either direction. */
  idleMs?: number;
}

/** Who may connect, and through what. */
interface Screening {
  /** Without one, every address may connect. */
  admission?: Admission;
  /** Whether a connection from this address begins with a PROXY header. */
  isProxy?: (address: Address) => boolean;
}

/** How long a peer that was turned away gets to read why. */
export const LINGER_MS = 1000;
const MIN_LINGERING = 256;

export class Connection {
  /** Called when the server stops, to close once the requests under way are answered. */
  onDrain: () => unknown = () => this.socket.destroySoon();

  constructor(
    readonly socket: Socket,
    readonly address: Address,
    private readonly handshakeMs: number | undefined,
  ) {}

  /** Ends the connection if a handshake fails, or takes too long. */
  limitHandshake(handshake: Promise<unknown>): void {
    const end = (): unknown => this.socket.destroy();
    const timer = this.handshakeMs === undefined ? undefined : setTimeout(end, this.handshakeMs).unref();
    void handshake.catch(end).finally(() => clearTimeout(timer));
  }
}

/** Every TCP port: who may connect, how many at once, for how long, and how they end when the server stops. */
export abstract class TcpListener implements Listener {
  private readonly server = createServer({ noDelay: true }, (socket) => this.greet(socket));
  protected readonly open = new Set<Connection>();
  /** Those whose PROXY header is yet to come. */
  private readonly unnamed = new Set<Socket>();
  private lingering = 0;
  private readonly perAddress = new Map<string, number>();

  /** `limits` is read afresh for each connection. */
  constructor(
    private readonly limits: () => TcpLimits,
    private readonly screening: Screening,
  ) {}

  protected abstract serve(connection: Connection): void;

  /** What a peer that is turned away is told. With `heard`, this may first read from it, for a part of LINGER_MS. */
  protected abstract lastWords(reason: 'denied' | 'crowded', heard?: Socket): string | Promise<string>;

  async listen(host: string, port: number): Promise<number> {
    await once(this.server.listen({ host, port, backlog: 4096 }), 'listening');
    // Running out of descriptors fails one accept, and must not end the server.
    this.server.on('error', () => undefined);
    return (this.server.address() as AddressInfo).port;
  }

  /** Peers that are being turned away still get their last words, within LINGER_MS. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    const deadline = setTimeout(() => this.open.forEach(({ socket }) => socket.destroy()), DRAIN_MS);
    for (const socket of this.unnamed) socket.destroy();
    for (const connection of this.open) connection.onDrain();
    await closed;
    clearTimeout(deadline);
  }

  private greet(socket: Socket): void {
    const { unnamed } = this;
    socket.on('error', () => socket.destroy());
    countSocket(socket);
    if (!this.screening.isProxy?.(parseAddress(socket.remoteAddress ?? '::'))) return this.accept(socket);
    if (unnamed.size >= this.limits().max || !hasDescriptorsTo('serve')) {
      socket.destroy();
      return;
    }
    unnamed.add(socket);
    socket.once('close', () => unnamed.delete(socket));
    readProxyHeader(socket, () => {
      if (unnamed.delete(socket)) this.accept(socket);
    });
  }

  private accept(socket: Socket): void {
    const { max, perAddress = Infinity, handshakeTimeout, idleMs } = this.limits();
    const address = parseAddress(socket.remoteAddress ?? '::');
    const key = hostOf(address);
    const held = this.perAddress.get(key) ?? 0;
    const access = this.screening.admission?.screen(address);
    if (this.open.size >= max || !hasDescriptorsTo('serve') || (access !== 'exempt' && held >= perAddress))
      return this.decline(socket, 'crowded', max);
    if (access === 'denied') return this.decline(socket, 'denied', max);

    const connection = new Connection(socket, address, handshakeTimeout);
    this.open.add(connection);
    this.perAddress.set(key, held + 1);
    socket.once('close', () => {
      const left = (this.perAddress.get(key) ?? 1) - 1;
      if (left > 0) this.perAddress.set(key, left);
      else this.perAddress.delete(key);
      this.open.delete(connection);
    });
    if (idleMs) socket.setTimeout(idleMs, () => socket.destroy());
    this.serve(connection);
  }

  /** Closing with unread input would reset the connection and lose our message. So a bounded number of sockets linger and read. */
  private decline(socket: Socket, reason: 'denied' | 'crowded', max: number): void {
    const mayLinger = this.lingering < Math.max(max, MIN_LINGERING) && hasDescriptorsTo('linger');
    const words = this.lastWords(reason, mayLinger ? socket : undefined);
    if (typeof words === 'string') socket.resume().end(words);
    else void words.then((text) => socket.resume().end(text));
    if (!mayLinger) return socket.destroySoon();
    const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    this.lingering++;
    socket.once('close', () => {
      clearTimeout(timer);
      this.lingering--;
    });
  }
}

/** Sends the last words. Closing with something unread would make a reset of them, so it reads on for a while. */
export function endWith(socket: Socket, words: string | Buffer): void {
  if (!socket.writable) return;
  socket.resume().end(words);
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  socket.once('close', () => clearTimeout(timer));
}
