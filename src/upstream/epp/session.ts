import { randomBytes } from 'node:crypto';
import { isIP } from 'node:net';
import { connect, type SecureContext, type TLSSocket } from 'node:tls';
import { codeOf } from '../../core/errors.js';
import { SerialQueue } from '../../core/steps.js';
import { readFrames, writeFrame } from '../../protocol/epp/frames.js';
import { writeCommand, writeHello, type Dialect } from '../../protocol/epp/requests.js';
import type { XmlElement } from '../../protocol/xml/element.js';
import { parseXml } from '../../protocol/xml/parse.js';
import { UpstreamError } from '../upstream.js';
import type { Agreement } from './extensions/table.js';
import { readGreeting, readResponse, type Response } from './reply.js';

export interface Endpoint {
  host: string;
  port: number;
  secureContext: SecureContext;
}

/** One connection to a registry (RFC 5734), with one command at a time. Whatever goes wrong with a command ends it. */
export class Session {
  dialect!: Dialect;
  /** By `performance.now`. */
  usedAt = 0;
  /** When a command last succeeded. */
  servedAt = 0;
  /** The extensions that its login has named. */
  agreement: Agreement = { extensions: [] };
  /** The zones for which a check has succeeded. */
  readonly zones = new Set<string>();

  private readonly socket: TLSSocket;
  private readonly commands = new SerialQueue();
  private readonly id = randomBytes(9).toString('hex');
  private transactions = 0;
  private awaited:
    { resolve: (frame: Buffer) => void; reject: (error: unknown) => void; octetsBefore: number } | undefined;

  constructor({ host, port, secureContext }: Endpoint) {
    this.socket = connect({ host, port, secureContext, servername: isIP(host) ? undefined : host });
    this.socket.setNoDelay();
    void this.listen();
  }

  get isOpen(): boolean {
    return !this.socket.destroyed;
  }

  async greet(signal: AbortSignal): Promise<void> {
    this.dialect = await this.exchange(undefined, readGreeting, signal);
  }

  async hello(signal: AbortSignal): Promise<void> {
    await this.exchange(writeHello(this.dialect), readGreeting, signal);
  }

  async command(body: string, signal: AbortSignal): Promise<Response> {
    const transaction = `${this.id}-${++this.transactions}`;
    const response = await this.exchange(
      writeCommand(this.dialect, body, transaction),
      (root) => readResponse(root, transaction),
      signal,
    );
    if (response.code < 2000) this.servedAt = this.usedAt;
    return response;
  }

  destroy(): void {
    this.socket.destroy();
  }

  private exchange<T>(
    xml: string | undefined,
    read: (root: XmlElement) => T,
    signal: AbortSignal,
  ): Promise<T> {
    const abort = (): void => this.destroy();
    // A reply that came later would be taken for that of the next command.
    signal.addEventListener('abort', abort);
    return this.commands.run(async () => {
      try {
        if (!this.isOpen || signal.aborted)
          throw new UpstreamError('the connection has ended', { kind: 'connection', mayRepeat: true });
        const frame = await new Promise<Buffer>((resolve, reject) => {
          this.awaited = { resolve, reject, octetsBefore: this.socket.bytesRead };
          // Some registries cannot read a frame that comes in two pieces.
          if (xml !== undefined) this.socket.write(writeFrame(xml));
        });
        this.usedAt = performance.now();
        return read(parseXml(frame));
      } catch (error) {
        this.destroy();
        // The parser's message would quote the reply, which may quote the password.
        throw error instanceof UpstreamError
          ? error
          : new UpstreamError('its reply is not XML', { kind: 'connection' });
      } finally {
        signal.removeEventListener('abort', abort);
      }
    });
  }

  private async listen(): Promise<void> {
    let cause = '';
    try {
      for await (const frame of readFrames(this.socket)) {
        const { awaited } = this;
        if (!awaited) break;
        this.awaited = undefined;
        awaited.resolve(frame);
      }
    } catch (error) {
      cause = ` (${codeOf(error) || 'no cause is known'})`;
    }
    // A registry ends a session that is idle, or that has had its share of commands, without a word.
    const isSilent = this.transactions > 1 && this.socket.bytesRead === this.awaited?.octetsBefore;
    this.destroy();
    this.awaited?.reject(
      new UpstreamError(`the connection ${this.dialect ? 'has ended' : 'failed'}${cause}`, {
        kind: 'connection',
        mayRepeat: isSilent,
      }),
    );
  }
}
