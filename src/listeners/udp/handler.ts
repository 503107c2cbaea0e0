import { COUNTER, type Counters } from '../../core/counters.js';
import type { Dataset } from '../../core/dataset.js';
import { LIMITS } from '../../core/limits.js';
import { Form, NameKey } from '../../core/names/key.js';
import type { RegistryType } from '../../protocol/iris/namespaces.js';
import { Decoder, type Decoded } from '../../protocol/lwz/decoder.js';
import { Envelope, type ReplyTerms } from '../../protocol/lwz/envelope.js';
import { Framer } from '../../protocol/lwz/framer.js';
import type { PacketCodec } from '../../protocol/lwz/codec.js';
import { BATCH, GROUP, INFLATED, INFLATED_FULL, INFLATED_REFUSED } from '../../protocol/lwz/memory.js';
import { NOTICES, type Notice } from '../../protocol/lwz/notices.js';
import { Scanner } from '../../protocol/lwz/scanner.js';
import { DEFAULT_LENGTH, Header, PayloadType, UDP_HEADER, type Dialect } from '../../protocol/lwz/wire.js';
import { FastAnswers, type FastOptions } from './fast-answers.js';
import type { Outcome, SlowRequest } from './general.js';
import { ALONE } from './runs.js';

export interface HandlerOptions extends FastOptions {
  dialect: Dialect | 'auto';
  registryTypes: RegistryType[];
}

/** The packet gets no reply. */
export const SILENCE = 0;
/** The packet needs the general path: see `slowRequest`. */
export const DEFERRED = -1;

const encoder = new TextEncoder();

/** Inflating this many octets costs a source as much as asking for a name. */
const OCTETS_PER_NAME = 512;

/** A packet that has been read. */
export class Request {
  readonly envelope = new Envelope();
  decoded: Decoded = 'reply';
  /** The index of its first name in the lookups, and how many it has: 0 if it is left to the parser. */
  first = 0;
  names = 0;
}

/**
 * LWZ without sockets: bytes in, bytes out, all inside one packet memory. It reads a group of packets, and after
 * `prefetch` answers each. Methods that take `out` write the reply there and return its length. An ordinary lookup
 * allocates nothing.
 */
export class PacketHandler {
  readonly answers: FastAnswers;
  /** What the last packet costs its source, in names. */
  cost = 0;
  /** How long the last reply may become with white space at its end, or ALONE. */
  room = ALONE;

  private readonly decoder: Decoder;
  private readonly scanner: Scanner;
  private readonly framer: Framer;
  private readonly authority = new NameKey();
  private readonly requests = Array.from({ length: BATCH }, () => new Request());
  private served: Envelope | undefined;
  private readonly refused = new Envelope();
  /** How many of the group are read, and where the next is to be inflated. */
  private count = 0;
  private inflatedEnd = INFLATED;

  constructor(
    private readonly codec: PacketCodec,
    clock: Float64Array,
    private readonly counters: Counters,
    options: HandlerOptions,
  ) {
    this.decoder = new Decoder(codec.bytes, codec, options.dialect, options.registryTypes);
    this.scanner = new Scanner(codec);
    this.framer = new Framer(codec.bytes, codec.pako, counters);
    this.answers = new FastAnswers(codec, clock, options, counters);
  }

  /** Whether the group can take another packet of the batch. */
  get hasRoom(): boolean {
    return this.answers.lookups.count < GROUP && this.inflatedEnd < INFLATED_FULL;
  }

  read(start: number, end: number): Request {
    const { lookups } = this.answers;
    const request = this.requests[this.count++];
    const { envelope } = request;
    request.decoded = this.decoder.decode(envelope, start, end, this.inflatedEnd);
    request.first = lookups.count;
    request.names = request.decoded === 'query' ? this.scanner.scan(envelope, lookups.nextRecord) : 0;
    lookups.count += request.names;
    this.inflatedEnd += envelope.inflated;
    return request;
  }

  /** Ends the group. Its requests hold until the next is read. */
  prefetch(): void {
    const { lookups, dataset } = this.answers;
    if (dataset) lookups.prefetch(dataset);
    this.count = 0;
    lookups.count = 0;
    this.inflatedEnd = INFLATED;
    this.served = undefined;
  }

  /** `busy` says that the general path can take no more. */
  answer(request: Request, out: number, busy: boolean): number {
    const { framer, answers } = this;
    const { envelope, decoded } = request;
    this.cost = 1;
    framer.usedSlowDeflate = false;
    answers.conversions.count = 0;
    this.room = ALONE;

    let length = SILENCE;
    if (decoded === 'reply') {
      this.counters[COUNTER.dropped.reply]++;
    } else {
      this.counters[envelope.draft ? COUNTER.requests.draft : COUNTER.requests.rfc4993]++;
      length =
        decoded === 'query' ? this.answerQuery(request, out, busy) : framer.notice(envelope, out, decoded);
    }
    if (length === DEFERRED && busy) length = framer.notice(envelope, out, NOTICES.busy);
    if (length === DEFERRED) this.counters[COUNTER.decoded.parser]++;
    if (length === DEFERRED || framer.usedSlowDeflate) this.cost += LIMITS.slowRequestCost;
    this.cost = Math.max(this.cost, (envelope.inflated / OCTETS_PER_NAME) | 0) + answers.conversions.count;
    return length;
  }

  /** Answers any packet with this notice, and a reply with nothing. */
  refuse(start: number, end: number, out: number, notice: Notice): number {
    const decoded = this.decoder.decode(this.refused, start, end, INFLATED_REFUSED);
    return decoded === 'reply' ? SILENCE : this.framer.notice(this.refused, out, notice);
  }

  /** A copy of a request that was deferred. */
  slowRequest({ envelope }: Request): SlowRequest {
    const { start, end, authorityStart, authorityEnd, ...terms } = envelope;
    const { bytes } = this.codec;
    // In the draft, both are in the XML, where what the scanner saw counts for nothing.
    if (terms.draft) terms.maxLength = DEFAULT_LENGTH;
    const authority = terms.draft ? '' : bytes.toString('utf8', authorityStart, authorityEnd);
    return { terms, authority, payload: new Uint8Array(bytes.subarray(start, end)) };
  }

  /** Frames what the general path made of a deferred packet. */
  complete(terms: ReplyTerms, outcome: Outcome, out: number): number {
    const agreed = { ...terms, maxLength: outcome.maxLength };
    if (outcome.notice) return this.framer.notice(agreed, out, outcome.notice);
    for (const { reuse, xml } of outcome.reusable) this.answers.remember(reuse, xml, terms);
    return this.framer.copy(agreed, out, encoder.encode(outcome.xml), PayloadType.Xml);
  }

  /** Refuses a scanned request, unless it may be malformed: the scanner does not check that a name is UTF-8. */
  private turnDown({ envelope, first, names }: Request, out: number, notice: Notice): number {
    for (let index = first; index < first + names; index++) {
      const { start, end } = this.answers.lookups.list[index];
      for (let at = start; at < end; at++) if (this.codec.bytes[at] > 0x7f) return DEFERRED;
    }
    return this.framer.notice(envelope, out, notice);
  }

  /** Whether its authority is empty, or is spelled as that of the last request in the group that had a served one. */
  private hasServedAuthority({ authorityStart: start, authorityEnd: end }: Envelope): boolean {
    const { served, codec } = this;
    if (served === undefined || served.authorityEnd - served.authorityStart !== end - start)
      return start === end;
    for (let at = start, other = served.authorityStart; at < end; at++, other++)
      if (codec.bytes[at] !== codec.bytes[other]) return false;
    return true;
  }

  private answerQuery(request: Request, out: number, busy: boolean): number {
    const { envelope } = request;
    const { dataset } = this.answers;
    if (request.names === 0) return DEFERRED;
    if (!dataset) return this.turnDown(request, out, NOTICES.notLoaded);

    if (!dataset.forwards && !this.hasServedAuthority(envelope)) {
      if (this.authority.read(this.codec.view, envelope.authorityStart, envelope.authorityEnd) > Form.Ace)
        return DEFERRED;
      if (!dataset.zones.isAuthority(this.authority)) return this.turnDown(request, out, NOTICES.authority);
      this.served = envelope;
    }
    return this.answerNames(dataset, request, out, busy);
  }

  private answerNames(
    dataset: Dataset,
    { envelope, first, names }: Request,
    out: number,
    busy: boolean,
  ): number {
    const { answers, framer } = this;
    if (!answers.judge(dataset, first, names, envelope, busy)) return DEFERRED;
    this.cost = names;
    this.counters[COUNTER.decoded.scanner]++;
    const failure = answers.count();
    if (failure !== undefined) return framer.notice(envelope, out, failure);

    const length = framer.compose(envelope, out, answers);
    const isPlainXml =
      (this.codec.bytes[out] & (Header.Deflated | Header.Type)) === (PayloadType.Xml as number);
    // The draft has no transaction ids, so its replies keep their order.
    if (!envelope.draft) this.room = isPlainXml ? envelope.maxLength - UDP_HEADER : length;
    return length;
  }
}
