import { isIP } from 'node:net';
import { RefusedError } from '../core/errors.js';
import { Header, REQUEST_DESCRIPTOR, SAFE_LENGTH, UDP_HEADER, type Dialect } from '../protocol/lwz/wire.js';
import type { Candidate, Candidates } from './candidates.js';
import type { RequestXml } from './check-request.js';
import { askInTurn, type Attempt, type Errand, type Way } from './failover.js';
import { LwzAttempt, type LwzOutcome } from './lwz-attempt.js';
import { encodeRequest } from './lwz-packets.js';
import type { Endpoint } from './resolver.js';
import type { Trace } from './trace.js';
import { LwzSockets } from './lwz-sockets.js';
import { Semaphore } from './waiting.js';

export interface LwzOptions {
  dialect: Dialect;
  /** Replaces the one that resolution gives. */
  authority?: string;
  /** Whether only one request may be outstanding at public addresses (RFC 4993 4). */
  isSingleInPublic: boolean;
  retransmitMs: number;
  maxReplyLength: number;
  trace?: Trace;
}

/** The request, or its reply, does not fit a datagram. */
export class TooLarge extends RefusedError {
  constructor(readonly part: 'request' | 'reply') {
    super('size', `the ${part} does not fit a datagram`);
  }
}

export interface LwzCall<T> {
  /** Makes the result from the response's XML, and throws a ProtocolError if it is not the right one. */
  read: (xml: string) => T;
  errand: Errand;
  /** Whether the caller can ask for less, which is better than a reply in fragments. */
  splittable: boolean;
  /** Another way to the result, which is tried as well once every server has been silent. */
  detour?: () => Promise<T>;
}

/** Leaves room for the IPv6 header inside an Ethernet frame. */
const MAX_REQUEST = SAFE_LENGTH - UDP_HEADER - 40;

/** Requests over UDP. */
export class LwzTransport {
  /** Whether the last request went where only one may be outstanding. */
  isSingle = false;
  private readonly publicTurn = new Semaphore(1);
  private inflates = true;
  private readonly sockets = new LwzSockets();
  /** Servers that were reached by a host name and port, and turned that name down as an authority. */
  private readonly nameless = new WeakSet<Endpoint>();

  constructor(
    private readonly candidates: Candidates,
    private readonly options: LwzOptions,
  ) {}

  async request<T>(xml: RequestXml, { read, errand, splittable, detour }: LwzCall<T>): Promise<T> {
    const maxReplyLength = Math.min(this.options.maxReplyLength, splittable ? SAFE_LENGTH : Infinity);
    let length = Math.min(SAFE_LENGTH, maxReplyLength);
    // The data may change between two tries, and the length with it.
    for (let tries = 0; tries < 3 && length <= maxReplyLength; tries++) {
      const outcome = await this.askServers<LwzOutcome<T>>(errand, {
        name: 'LWZ',
        patienceMs: this.options.retransmitMs,
        open: (endpoint) => this.open(endpoint, xml, length, read),
        detour: detour && (async () => ({ value: await detour() })),
      });
      if ('value' in outcome) return outcome.value;
      length = outcome.needed;
      // After a size error the same server is asked again, so it does not count as having replied.
      errand.heard.pop();
    }
    throw new TooLarge('reply');
  }

  close(): void {
    this.sockets.retire();
  }

  /** A request takes its turn when it first comes to a public address, and keeps it to its end. */
  private async askServers<T>(errand: Errand, way: Way<T>): Promise<T> {
    let turn: Promise<void> | undefined;
    const turnAt = ({ isPublic }: Candidate): Promise<void> | undefined => {
      this.isSingle = isPublic && this.options.isSingleInPublic;
      if (!this.isSingle) return undefined;
      turn ??= this.publicTurn.acquire();
      return turn;
    };
    try {
      return await askInTurn(this.candidates, errand, { ...way, turnAt });
    } finally {
      void turn?.then(() => this.publicTurn.release());
    }
  }

  private open<T>(
    endpoint: Endpoint,
    xml: RequestXml,
    maxLength: number,
    read: (xml: string) => T,
  ): Attempt<LwzOutcome<T>> {
    let attempt: LwzAttempt<T>;
    const ask = (): Promise<LwzOutcome<T>> => {
      const packet = this.encode(xml, maxLength, endpoint);
      attempt = new LwzAttempt(endpoint, packet, read, this.options, this.sockets);
      return attempt.outcome.catch((error: unknown) => {
        if (!attempt.isOpen || !this.adapt(attempt, error)) throw error;
        attempt.close();
        return ask();
      });
    };
    return { outcome: ask(), resend: () => attempt.send(), close: () => attempt.close() };
  }

  private encode(xml: RequestXml, maxLength: number, endpoint: Endpoint): Buffer {
    const named = !isIP(endpoint.authority) && !this.nameless.has(endpoint);
    const { dialect, authority = named ? endpoint.authority : '' } = this.options;
    const packet = encodeRequest(
      { dialect, authority, maxLength, xml },
      this.inflates ? MAX_REQUEST : Infinity,
    );
    if (packet.length > MAX_REQUEST) throw new TooLarge('request');
    return packet;
  }

  /** Whether a refusal has taught us to ask the same server in another way. */
  private adapt<T>({ endpoint, packet }: LwzAttempt<T>, error: unknown): boolean {
    if (!(error instanceof RefusedError)) return false;
    if (error.reason === 'no-inflation-support-error' && packet[0] & Header.Deflated) {
      this.inflates = false;
      return true;
    }
    const guessed = endpoint.machine && this.options.authority === undefined;
    const sent =
      this.options.dialect === 'draft' ? !this.nameless.has(endpoint) : packet[REQUEST_DESCRIPTOR - 1] > 0;
    if (!guessed || !sent || !/^(authority-error|invalidRequest)$/.test(error.reason)) return false;
    this.nameless.add(endpoint);
    return true;
  }
}
