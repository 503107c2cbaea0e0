import type { Socket } from 'node:dgram';
import { codeOf, ConnectionError, ProtocolError } from '../core/errors.js';
import { formatHostPort } from '../protocol/iris/uri.js';
import type { Dialect } from '../protocol/lwz/wire.js';
import { createIpSocket } from '../core/net/udp-socket.js';
import { decodeReply, describePacket } from './lwz-packets.js';
import type { Endpoint } from './resolver.js';
import type { Trace } from './trace.js';

export type AttemptOutcome<T> = { value: T } | { needed: number } | { error: Error };

/** The draft has no transaction id, so only its port tells a reply from a late one to an earlier request. */
const recentPorts = new Set<number>();
const REMEMBERED_PORTS = 4096;

function isFresh(port: number): boolean {
  if (recentPorts.has(port)) return false;
  if (recentPorts.add(port).size > REMEMBERED_PORTS)
    recentPorts.delete(recentPorts.values().next().value as number);
  return true;
}

/**
 * One request to one server, on a connected socket of its own: the kernel then checks a reply's source, and
 * a forger has to guess the port as well as the id. A packet that `read` rejects is ignored.
 */
export class LwzAttempt<T> {
  readonly outcome: Promise<AttemptOutcome<T>>;
  private settle: (outcome: AttemptOutcome<T>) => void = () => undefined;
  private socket: Socket | undefined;
  private connected = false;

  constructor(
    readonly endpoint: Endpoint,
    readonly packet: Buffer,
    private readonly dialect: Dialect,
    private readonly read: (xml: string) => T,
    private readonly trace?: Trace,
  ) {
    this.outcome = new Promise((resolve) => (this.settle = resolve));
    this.open(8);
  }

  get server(): string {
    return formatHostPort({ host: this.endpoint.ip, port: this.endpoint.port });
  }

  send(): void {
    if (!this.connected) return;
    this.report('sent', this.packet);
    this.socket?.send(this.packet);
  }

  close(): void {
    this.connected = false;
    this.socket?.close();
    this.socket = undefined;
  }

  private open(tries: number): void {
    const socket = (this.socket = createIpSocket(this.endpoint.ip));
    socket.on('message', (reply) => this.receive(reply));
    socket.on('error', (error) => {
      const reason = codeOf(error) === 'ECONNREFUSED' ? 'nothing listens there' : error.message;
      this.settle({ error: new ConnectionError(`${this.server}: ${reason}`, { cause: error }) });
    });
    socket.once('connect', () => {
      if (this.dialect === 'draft' && tries > 1 && !isFresh(socket.address().port)) {
        socket.close();
        return this.open(tries - 1);
      }
      this.connected = true;
      this.send();
    });
    socket.connect(this.endpoint.port, this.endpoint.ip);
  }

  private receive(packet: Buffer): void {
    this.report('received', packet);
    try {
      const reply = decodeReply(packet, this.packet, this.dialect);
      this.settle(reply.needed === undefined ? { value: this.read(reply.xml) } : { needed: reply.needed });
    } catch (error) {
      if (!(error instanceof ProtocolError)) this.settle({ error: error as Error });
    }
  }

  private report(direction: 'sent' | 'received', packet: Buffer): void {
    this.trace?.({
      direction,
      transport: 'lwz',
      server: this.server,
      ...describePacket(packet, this.dialect),
    });
  }
}
