import { COUNTER, type Counters } from '../../core/counters.js';
import type { Dataset } from '../../core/dataset.js';
import { LIMITS } from '../../core/limits.js';
import { Form, NameKey } from '../../core/names/key.js';
import type { Inflater } from '../../protocol/deflate/codec.js';
import { PakoCodec } from '../../protocol/deflate/pako.js';
import type { RegistryType } from '../../protocol/iris/namespaces.js';
import { Decoder } from '../../protocol/lwz/decoder.js';
import type { ReplyTerms } from '../../protocol/lwz/envelope.js';
import { Framer } from '../../protocol/lwz/framer.js';
import { viewOf } from '../../protocol/lwz/memory.js';
import { NOTICES, type Notice } from '../../protocol/lwz/notices.js';
import { Scanner } from '../../protocol/lwz/scanner.js';
import {
  DEFAULT_LENGTH,
  DRAFT_DESCRIPTOR,
  Header,
  PayloadType,
  REQUEST_DESCRIPTOR,
  UDP_HEADER,
  type Dialect,
} from '../../protocol/lwz/wire.js';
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

const LESS = 0x3c;

/** Inflating this many octets costs a source as much as asking for a name. */
const OCTETS_PER_NAME = 512;

/**
 * LWZ without sockets: bytes in, bytes out, all inside one packet memory. Methods that take `out` write the
 * reply there and return its length. An ordinary lookup allocates nothing.
 */
export class PacketHandler {
  readonly answers: FastAnswers;
  /** What the last packet costs its source, in names. */
  cost = 0;
  /** How long the last reply may become with white space at its end, or ALONE. */
  room = ALONE;

  private readonly view: DataView;
  private readonly decoder: Decoder;
  private readonly scanner: Scanner;
  private readonly framer: Framer;
  private readonly authority = new NameKey();

  constructor(
    private readonly bytes: Buffer<ArrayBuffer>,
    clock: Float64Array,
    private readonly counters: Counters,
    private readonly options: HandlerOptions,
    inflater?: Inflater,
  ) {
    this.view = viewOf(bytes);
    const pako = new PakoCodec(bytes);
    this.decoder = new Decoder(bytes, inflater ?? pako, options.dialect, options.registryTypes);
    this.scanner = new Scanner(bytes);
    this.framer = new Framer(bytes, pako, counters);
    this.answers = new FastAnswers(bytes, clock, options, counters);
  }

  /** A first look at a packet of a batch. With `answers.prefetch()` after the last, the cache misses of all overlap. */
  queuePrefetch(start: number, end: number): void {
    const { scanner, bytes } = this;
    const header = bytes[start];
    const payload =
      start +
      (header === 0 && bytes[start + 1] === LESS ? DRAFT_DESCRIPTOR : REQUEST_DESCRIPTOR + bytes[start + 5]);
    if (!(header & Header.Deflated) && scanner.guess(payload, end))
      this.answers.queuePrefetch(scanner.nameStart[0], scanner.nameEnd[0]);
  }

  /** `busy` says that the general path can take no more. */
  handle(start: number, end: number, out: number, busy: boolean): number {
    const { decoder, framer, answers } = this;
    const decoded = decoder.decode(start, end);
    this.cost = 1;
    framer.usedSlowDeflate = false;
    answers.conversions.count = 0;
    this.room = ALONE;

    let length = SILENCE;
    if (decoded === 'reply') {
      this.counters[COUNTER.dropped.reply]++;
    } else {
      this.counters[decoder.envelope.draft ? COUNTER.requests.draft : COUNTER.requests.rfc4993]++;
      length = decoded === 'query' ? this.answer(out, busy) : this.notify(out, decoded);
    }
    if (length === DEFERRED && busy) length = this.notify(out, NOTICES.busy);
    if (length === DEFERRED) this.counters[COUNTER.decoded.parser]++;
    if (length === DEFERRED || framer.usedSlowDeflate) this.cost += LIMITS.slowRequestCost;
    this.cost = Math.max(this.cost, (decoder.inflated / OCTETS_PER_NAME) | 0) + answers.conversions.count;
    return length;
  }

  /** Answers any request with this notice, and a reply with nothing. */
  refuse(start: number, end: number, out: number, notice: Notice): number {
    return this.decoder.decode(start, end) === 'reply' ? SILENCE : this.notify(out, notice);
  }

  /** A copy of the packet that was just deferred. */
  slowRequest(): SlowRequest {
    const { start, end, authorityStart, authorityEnd, ...terms } = this.decoder.envelope;
    // In the draft, both are in the XML, where what the scanner saw counts for nothing.
    if (terms.draft) terms.maxLength = DEFAULT_LENGTH;
    const authority = terms.draft ? '' : this.bytes.toString('utf8', authorityStart, authorityEnd);
    return { terms, authority, payload: new Uint8Array(this.bytes.subarray(start, end)) };
  }

  /** Frames what the general path made of a deferred packet. */
  complete(terms: ReplyTerms, outcome: Outcome, out: number): number {
    const agreed = { ...terms, maxLength: outcome.maxLength };
    if (outcome.notice) return this.framer.notice(agreed, out, outcome.notice);
    for (const { reuse, xml } of outcome.reusable) this.answers.remember(reuse, xml, terms.draft);
    return this.framer.copy(agreed, out, encoder.encode(outcome.xml), PayloadType.Xml);
  }

  private notify(out: number, notice: Notice): number {
    return this.framer.notice(this.decoder.envelope, out, notice);
  }

  /** Refuses a scanned request, unless it may be malformed, which the parser would say first. */
  private turnDown(out: number, notice: Notice): number {
    return this.scanner.hasUnicode() ? DEFERRED : this.notify(out, notice);
  }

  private answer(out: number, busy: boolean): number {
    const { envelope } = this.decoder;
    const { dataset } = this.answers;
    if (!this.scanner.scan(envelope)) return DEFERRED;
    if (!dataset) return this.turnDown(out, NOTICES.notLoaded);

    if (envelope.authorityEnd > envelope.authorityStart && !dataset.forwards) {
      if (this.authority.read(this.view, envelope.authorityStart, envelope.authorityEnd) > Form.Ace)
        return DEFERRED;
      if (!dataset.zones.isAuthority(this.authority)) return this.turnDown(out, NOTICES.authority);
    }
    return this.answerNames(dataset, out, busy);
  }

  private answerNames(dataset: Dataset, out: number, busy: boolean): number {
    const { scanner, answers, framer } = this;
    const { envelope } = this.decoder;
    if (!answers.judge(dataset, scanner, envelope, busy)) return DEFERRED;
    this.cost = scanner.count;
    this.counters[COUNTER.decoded.scanner]++;
    if (!answers.count()) return this.notify(out, NOTICES.stale);

    const length = framer.compose(envelope, out, answers);
    const isPlainXml = (this.bytes[out] & (Header.Deflated | Header.Type)) === (PayloadType.Xml as number);
    // The draft has no transaction ids, so its replies keep their order.
    if (!envelope.draft) this.room = isPlainXml ? envelope.maxLength - UDP_HEADER : length;
    return length;
  }
}
