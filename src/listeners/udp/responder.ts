import { COUNTER, type Counters } from '../../core/counters.js';
import { LIMITS } from '../../core/limits.js';
import type { Address } from '../../core/net/address.js';
import type { ReplyTerms } from '../../protocol/lwz/envelope.js';
import { BATCH, REPLIES } from '../../protocol/lwz/memory.js';
import { NOTICES } from '../../protocol/lwz/notices.js';
import { Refusal, type Admission } from '../admission/admission.js';
import { Clock, type Engine, type PacketSink } from './engine.js';
import type { Outcome, SlowRequest } from './general.js';
import { DEFERRED, SILENCE, type PacketHandler, type Request } from './handler.js';
import { isSilentPort } from './reflection.js';
import { ALONE } from './runs.js';

export interface ResponderHooks {
  /** Hands requests to the general path, whose outcomes come back through `complete`. */
  defer(requests: [ticket: number, SlowRequest][]): void;
  onError(error: unknown): void;
}

interface Pending {
  terms: ReplyTerms;
  octets: number;
  address: Address;
  send: (start: number, length: number) => void;
}

/** Stands in `accounts`, as a `Refusal` may, for a packet from a port that is never answered. */
const SILENT_PORT = -3;

/** Stands between an engine and the handler: decides who is answered, and keeps track of deferred packets. */
export class Responder implements PacketSink {
  room = ALONE;

  private readonly pending = new Map<number, Pending>();
  /** The requests of this batch that go to the general path, with their tickets. */
  private readonly deferred: [number, SlowRequest][] = [];
  /** For each packet of the group in hand. */
  private readonly accounts = new Int32Array(BATCH);
  private readonly requests = new Array<Request | undefined>(BATCH).fill(undefined);
  private read = 0;
  private answered = 0;
  /** The tickets that count against this thread's limits, and their octets. The others wait for an upstream. */
  private readonly counted = new Set<number>();
  private pendingOctets = 0;
  private nextTicket = 0;
  private overLimit = 0;

  constructor(
    private readonly engine: Engine,
    private readonly handler: PacketHandler,
    readonly admission: Admission,
    private readonly counters: Counters,
    private readonly hooks: ResponderHooks,
  ) {}

  get idle(): boolean {
    return this.pending.size === 0;
  }

  onPacket(start: number, end: number): boolean {
    const { engine, handler } = this;
    const now = engine.clock[Clock.Monotonic] | 0;
    const account = isSilentPort(engine.port) ? SILENT_PORT : this.admission.enter(engine.address, now);
    this.accounts[this.read] = account;
    this.requests[this.read++] = account < 0 ? undefined : this.tryReading(start, end);
    return handler.hasRoom;
  }

  onGroup(): void {
    this.read = 0;
    this.answered = 0;
    this.handler.prefetch();
  }

  onPadding(octets: number): void {
    const { engine, admission } = this;
    const { limiter } = admission;
    limiter.charge(limiter.accountOf(engine.address, engine.clock[Clock.Monotonic] | 0), 0, octets);
  }

  onBatchEnd(): void {
    this.admission.limiter.settle();
    if (this.deferred.length > 0) this.hooks.defer(this.deferred.splice(0));
  }

  answer(start: number, end: number, out: number): number {
    const request = this.requests[this.answered];
    const entered = this.accounts[this.answered++];
    this.room = ALONE;
    if (entered === SILENT_PORT) return this.drop(COUNTER.dropped.source_port);
    // The packets before it in the group have been charged since.
    const account: Refusal = entered < 0 ? entered : this.admission.judge(entered);
    if (account === Refusal.Denied) return this.drop(COUNTER.dropped.denied);
    try {
      if (account === Refusal.OverLimit) return this.refuse(start, end, out);
      if (request) return this.answerRequest(request, out, account);
    } catch (error) {
      this.hooks.onError(error);
    }
    return this.handler.refuse(start, end, out, NOTICES.internal);
  }

  /** From now on the main thread bounds this request, with the others that wait for the same upstream. */
  noteWaiting(ticket: number): void {
    this.uncount(ticket);
  }

  complete(ticket: number, outcome: Outcome): void {
    const pending = this.pending.get(ticket);
    if (!pending) return;
    this.uncount(ticket);
    this.pending.delete(ticket);
    // A burst is admitted before any of its replies has a size, so the quota of octets is checked again here.
    const { limiter } = this.admission;
    const account = this.admission.accountOf(pending.address);
    const allowed = limiter.hasOctetsLeft(account);
    const length = allowed ? this.handler.complete(pending.terms, outcome, REPLIES) : SILENCE;
    limiter.charge(account, outcome.cost, length);
    if (allowed) pending.send(REPLIES, length);
    else this.drop(COUNTER.dropped.rate_limit);
  }

  private uncount(ticket: number): void {
    if (this.counted.delete(ticket)) this.pendingOctets -= this.pending.get(ticket)?.octets ?? 0;
  }

  private tryReading(start: number, end: number): Request | undefined {
    try {
      return this.handler.read(start, end);
    } catch (error) {
      this.hooks.onError(error);
      return undefined;
    }
  }

  private answerRequest(read: Request, out: number, account: number): number {
    const { handler } = this;
    const { limiter } = this.admission;
    const busy =
      this.counted.size >= LIMITS.pendingSlowRequests || this.pendingOctets >= LIMITS.pendingSlowOctets;
    const length = handler.answer(read, out, busy);
    limiter.note(account, handler.cost, Math.max(length, 0));
    this.room = handler.room;
    if (length !== DEFERRED) return length;

    const client = this.engine.address.slice();
    const request = { ...handler.slowRequest(read), quota: limiter.quotaOf(account), client };
    const ticket = this.nextTicket++;
    this.counted.add(ticket);
    this.pendingOctets += request.payload.length;
    this.pending.set(ticket, {
      terms: request.terms,
      octets: request.payload.length,
      address: client,
      send: this.engine.holdRoute(),
    });
    this.deferred.push([ticket, request]);
    return SILENCE;
  }

  /** A few refusals tell an honest client what is wrong; more, or longer ones, would help a forger. */
  private refuse(start: number, end: number, out: number): number {
    const { refuseEvery } = this.admission.limiter.policy;
    if (refuseEvery === 0 || ++this.overLimit < refuseEvery) return this.drop(COUNTER.dropped.rate_limit);
    this.overLimit = 0;
    const length = this.handler.refuse(start, end, out, NOTICES.rateLimited);
    return length <= end - start ? length : this.drop(COUNTER.dropped.rate_limit);
  }

  private drop(counter: number): number {
    this.counters[counter]++;
    return SILENCE;
  }
}
