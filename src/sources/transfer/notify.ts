// RFC 1996. A NOTIFY changes no name: it only has the feed look at its primaries' serials now.

import type { Socket as UdpSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { COUNTER } from '../../core/counters.js';
import { codeOf, DchkdError, ListenError, messageOf } from '../../core/errors.js';
import { formatHostPort } from '../../core/net/host-port.js';
import { createIpSocket } from '../../core/net/udp-socket.js';
import { Class, Flag, Message, Opcode, RCODES, Type } from '../../protocol/dns/message.js';
import { splitMessages } from '../../protocol/dns/stream.js';
import { TsigChain, TsigCode, TsigError } from '../../protocol/dns/tsig.js';
import { writeCounted, writeMessage } from '../../protocol/dns/write.js';
import type { FeedContext } from '../feed.js';
import type { Primary } from './exchange.js';
import type { Primaries } from './primaries.js';

export interface Subscriber {
  zone: string;
  primaries: Pick<Primaries, 'at' | 'key'>;
  onNotify(from: Primary[]): void;
}

const MAX_CONNECTIONS = 64;
const IDLE_MS = 10_000;
const LOG_PAUSE_MS = 60_000;
const PORT_TRIES = 8;

/** One port for all zones, on UDP and on TCP, which Knot DNS uses. It answers only their primaries. */
export class NotifyListener {
  address: string | undefined;

  private readonly subscribers = new Set<Subscriber>();
  private readonly connections = new Set<Socket>();
  private listening: Promise<[Server, UdpSocket]> | undefined;
  private closing: Promise<void> | undefined;
  private loggedAt = -Infinity;

  constructor(
    private readonly place: { host: string; port: number },
    private readonly context: Pick<FeedContext, 'counters' | 'log'>,
  ) {}

  /** The first subscriber opens the port. */
  async subscribe(subscriber: Subscriber): Promise<void> {
    this.subscribers.add(subscriber);
    this.listening ??= this.listen(PORT_TRIES).catch((error: unknown) => {
      const reason = codeOf(error) === 'EADDRINUSE' ? 'the address is already in use' : messageOf(error);
      throw new ListenError(`notify: cannot listen on ${formatHostPort(this.place)}: ${reason}`);
    });
    await this.listening;
  }

  unsubscribe(subscriber: Subscriber): void {
    this.subscribers.delete(subscriber);
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      for (const socket of (await this.listening?.catch(() => undefined)) ?? []) socket.close();
      for (const connection of this.connections) connection.destroy();
    })();
    return this.closing;
  }

  /** The response to a message from this address, if it gets one. */
  answer(bytes: Buffer, address: string): Buffer | undefined {
    try {
      const request = new Message(bytes);
      const [question] = request.questions;
      if (request.flags & Flag.Response || request.opcode !== Opcode.Notify || request.questions.length !== 1)
        return this.refuse(address, 'it is no NOTIFY');
      const subscribers = this.subscribersOf(address).filter(({ zone }) => zone === question.name);
      if (subscribers.length === 0) return this.refuse(address, 'that is no primary of the zone');
      const respond = (rcode: (typeof RCODES)[number]): Buffer =>
        writeMessage(
          request.id,
          Flag.Response | Flag.Authoritative | (Opcode.Notify << 11) | RCODES.indexOf(rcode),
          question,
        );
      if (question.type !== Type.SOA || question.class !== Class.IN) return respond('NOTIMP');

      const key = subscribers
        .map(({ primaries }) => primaries.key)
        .find((own) => own?.name === request.signature?.name);
      const chain = request.signature && key && new TsigChain(key);
      const fault = request.signature && faultOf(chain, request);
      if (fault) {
        this.refuse(address, fault.message);
        return TsigChain.refuse(respond('NOTAUTH'), request, fault.tsigCode, chain);
      }
      this.context.counters[COUNTER.notifies.accepted]++;
      for (const subscriber of subscribers) subscriber.onNotify(subscriber.primaries.at(address));
      return chain ? chain.sign(respond('NOERROR')) : respond('NOERROR');
    } catch (error) {
      if (!(error instanceof DchkdError)) throw error;
      return this.refuse(address, error.message);
    }
  }

  private subscribersOf(address: string): Subscriber[] {
    return [...this.subscribers].filter(({ primaries }) => primaries.at(address).length > 0);
  }

  private refuse(from: string, reason: string): undefined {
    this.context.counters[COUNTER.notifies.refused]++;
    if (performance.now() - this.loggedAt < LOG_PAUSE_MS) return;
    this.loggedAt = performance.now();
    this.context.log.warn({ from, reason }, 'a message to the notify port is refused');
  }

  private async listen(tries: number): Promise<[Server, UdpSocket]> {
    const { address } = await lookup(this.place.host);
    const server = createServer((connection) => void this.converse(connection));
    server.maxConnections = MAX_CONNECTIONS;
    await once(server.listen(this.place.port, address), 'listening');
    const { port } = server.address() as { port: number };
    const socket = createIpSocket(address).on('message', (bytes, from) => {
      const response = this.answer(bytes, from.address);
      if (response && from.port !== 0) socket.send(response, from.port, from.address, () => undefined);
    });
    try {
      await new Promise<void>((resolve, reject) => socket.once('error', reject).bind(port, address, resolve));
    } catch (error) {
      for (const half of [server, socket]) half.close();
      // The free TCP port that the system chose may be a taken UDP port.
      if (this.place.port === 0 && tries > 1) return this.listen(tries - 1);
      throw error;
    }
    for (const half of [server, socket]) half.on('error', () => undefined);
    this.address = formatHostPort({ host: address, port });
    return [server, socket];
  }

  private async converse(connection: Socket): Promise<void> {
    const { remoteAddress } = connection;
    this.connections.add(connection.setTimeout(IDLE_MS, () => connection.destroy()));
    try {
      if (!remoteAddress) return;
      if (this.subscribersOf(remoteAddress).length === 0)
        return this.refuse(remoteAddress, 'that is no primary');
      for await (const bytes of splitMessages(connection)) {
        const response = this.answer(bytes, remoteAddress);
        if (!response || !connection.write(writeCounted(response))) return;
      }
    } catch {
      // The primary tries again.
    } finally {
      this.connections.delete(connection.destroy());
    }
  }
}

function faultOf(chain: TsigChain | undefined, request: Message): TsigError | undefined {
  try {
    return chain ? void chain.verify(request) : new TsigError(TsigCode.BADKEY);
  } catch (error) {
    if (error instanceof TsigError) return error;
    throw error;
  }
}
