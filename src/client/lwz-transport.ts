import { isIP } from 'node:net';
import { RefusedError, TimeoutError } from '../core/errors.js';
import { Header, REQUEST_DESCRIPTOR, SAFE_LENGTH, UDP_HEADER, type Dialect } from '../protocol/lwz/wire.js';
import type { Candidates } from './candidates.js';
import type { RequestXml } from './check-request.js';
import { LwzAttempt, type AttemptOutcome } from './lwz-attempt.js';
import { encodeRequest } from './lwz-packets.js';
import type { Endpoint } from './resolver.js';
import type { Trace } from './trace.js';
import { abortable } from './waiting.js';
import { LwzSockets } from './lwz-sockets.js';

export interface LwzOptions {
  dialect: Dialect;
  /** Replaces the one that resolution gives. */
  authority?: string;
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
  signal: AbortSignal;
  /** Whether the caller can ask for less, which is better than a reply in fragments. */
  splittable: boolean;
  /** Another way to the result, which is tried as well once every server has been silent. */
  detour?: () => Promise<T>;
}

/** RFC 4993 4. */
const MAX_WAIT_MS = 60_000;
/** Leaves room for the IPv6 header inside an Ethernet frame. */
const MAX_REQUEST = SAFE_LENGTH - UDP_HEADER - 40;

/** Requests over UDP, with retransmission and failover. */
export class LwzTransport {
  private inflates = true;
  private readonly sockets = new LwzSockets();
  /** Servers that were reached by a host name and port, and turned that name down as an authority. */
  private readonly nameless = new WeakSet<Endpoint>();

  constructor(
    private readonly candidates: Candidates,
    private readonly options: LwzOptions,
  ) {}

  async request<T>(xml: RequestXml, call: LwzCall<T>): Promise<T> {
    const maxReplyLength = Math.min(this.options.maxReplyLength, call.splittable ? SAFE_LENGTH : Infinity);
    let length = Math.min(SAFE_LENGTH, maxReplyLength);
    // The data may change between two tries, and the length with it.
    for (let tries = 0; tries < 3 && length <= maxReplyLength; tries++) {
      const outcome = await this.exchange(xml, length, call);
      if ('value' in outcome) return outcome.value;
      length = outcome.needed;
    }
    throw new TooLarge('reply');
  }

  close(): void {
    this.sockets.retire();
  }

  /** Each silence brings in the next server. Once there is none, all are asked again and the wait doubles. */
  private async exchange<T>(
    xml: RequestXml,
    maxLength: number,
    { read, signal, detour }: LwzCall<T>,
  ): Promise<{ value: T } | { needed: number }> {
    const servers = this.candidates[Symbol.asyncIterator]();
    const attempts = new Set<LwzAttempt<T>>();
    const ask = (endpoint: Endpoint): void =>
      void attempts.add(
        new LwzAttempt(endpoint, this.encode(xml, maxLength, endpoint), read, this.options, this.sockets),
      );
    const askNext = async (): Promise<boolean> => {
      const next = await abortable(servers.next(), signal);
      if (!next.done) ask(next.value);
      return !next.done;
    };

    try {
      let failure: Error | undefined;
      let other: Promise<{ value: T }> | undefined;
      let wait = this.options.retransmitMs;
      await askNext();
      while (attempts.size > 0) {
        const first = await firstOutcome(attempts, other, wait, signal);
        if (!first) {
          if (await askNext()) continue;
          if ((wait *= 2) >= MAX_WAIT_MS) throw new TimeoutError('no server answered');
          for (const attempt of attempts) attempt.send();
          other ??= detour?.().then((value) => ({ value }));
          continue;
        }
        if ('value' in first) return first;
        const [attempt, outcome] = first;
        if (!('error' in outcome)) {
          this.candidates.prefer(attempt.endpoint);
          return outcome;
        }
        attempt.close();
        attempts.delete(attempt);
        failure = outcome.error;
        if (this.adapt(attempt, failure)) ask(attempt.endpoint);
        else await askNext();
      }
      this.candidates.forget();
      throw failure ?? this.candidates.noServer('LWZ');
    } finally {
      for (const attempt of attempts) attempt.close();
    }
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
  private adapt<T>({ endpoint, packet }: LwzAttempt<T>, error: Error): boolean {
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

type First<T> = [LwzAttempt<T>, AttemptOutcome<T>] | { value: T } | undefined;

/** Undefined if `wait` runs out first. A failure of `other` does not count. */
async function firstOutcome<T>(
  attempts: Set<LwzAttempt<T>>,
  other: Promise<{ value: T }> | undefined,
  wait: number,
  signal: AbortSignal,
): Promise<First<T>> {
  let timer: NodeJS.Timeout | undefined;
  const first = new Promise<First<T>>((resolve) => {
    timer = setTimeout(resolve, wait, undefined);
    other?.then(resolve, () => undefined);
    for (const attempt of attempts) void attempt.outcome.then((outcome) => resolve([attempt, outcome]));
  });
  try {
    return await abortable(first, signal);
  } finally {
    clearTimeout(timer);
  }
}
