import { codeOf, ConnectionError, ProtocolError } from '../core/errors.js';
import { formatHostPort } from '../core/net/host-port.js';
import type { Dialect } from '../protocol/lwz/wire.js';
import { decodeReply, describePacket } from './lwz-packets.js';
import type { Endpoint } from './resolver.js';
import type { Trace } from './trace.js';
import type { SocketUser, LwzSocket, LwzSockets } from './lwz-sockets.js';

/** The result, or the length that the reply would need. */
export type LwzOutcome<T> = { value: T } | { needed: number };

/** One request to one server, on a socket that it has to itself meanwhile. A packet that `read` rejects is ignored. */
export class LwzAttempt<T> implements SocketUser {
  readonly outcome: Promise<LwzOutcome<T>>;
  private settle: (outcome: LwzOutcome<T>) => void = () => undefined;
  private fail: (error: unknown) => void = () => undefined;
  private socket: LwzSocket | undefined;
  /** How many of the packets sent have had no reply. */
  private unanswered = 0;

  constructor(
    readonly endpoint: Endpoint,
    readonly packet: Buffer,
    private readonly read: (xml: string) => T,
    private readonly options: { dialect: Dialect; trace?: Trace },
    private readonly sockets: LwzSockets,
  ) {
    this.outcome = new Promise((resolve, reject) => {
      this.settle = resolve;
      this.fail = reject;
    });
    this.socket = sockets.take(endpoint, options.dialect === 'draft' ? undefined : packet.readUint16BE(1));
    this.socket.user = this;
    this.send();
  }

  get isOpen(): boolean {
    return this.socket !== undefined;
  }

  get server(): string {
    return formatHostPort({ host: this.endpoint.ip, port: this.endpoint.port });
  }

  send(): void {
    if (!this.socket?.connected) return;
    this.report('sent', this.packet);
    this.unanswered++;
    this.socket.send(this.packet);
  }

  close(): void {
    if (this.socket) this.sockets.release(this.socket, this.socket.connected && this.unanswered === 0);
    this.socket = undefined;
  }

  onReady(): void {
    this.send();
  }

  onError(error: Error): void {
    const reason = codeOf(error) === 'ECONNREFUSED' ? 'nothing listens there' : error.message;
    this.fail(new ConnectionError(`${this.server}: ${reason}`, { cause: error }));
  }

  onPacket(packet: Buffer): void {
    this.report('received', packet);
    try {
      const reply = decodeReply(packet, this.packet, this.options.dialect);
      this.settle(reply.needed === undefined ? { value: this.read(reply.xml) } : { needed: reply.needed });
      this.unanswered--;
    } catch (error) {
      if (!(error instanceof ProtocolError)) this.fail(error);
    }
  }

  private report(direction: 'sent' | 'received', packet: Buffer): void {
    const { trace, dialect } = this.options;
    trace?.({ direction, transport: 'lwz', server: this.server, ...describePacket(packet, dialect) });
  }
}
