import type { Deflater } from '../deflate/interfaces.js';
import { QuickDeflater } from '../deflate/quick.js';
import { adler32, wrapZlib, ZLIB_HEAD, ZLIB_TAIL } from '../deflate/zlib-wrapper.js';
import { COUNTER, type Counters } from '../../core/counters.js';
import type { ReplyTerms } from './envelope.js';
import { DEFLATED, DEFLATED_AGAIN, MAX_DEFLATED, MAX_PLAIN, viewOf } from './memory.js';
import { DRAFT_SIZE_ERROR, SIZE_ERROR, type Notice } from './notices.js';
import { DRAFT_DESCRIPTOR, DraftHeader, Header, PayloadType, REPLY_DESCRIPTOR, UDP_HEADER } from './wire.js';

/** A reply that can write itself either way. Each method returns where it ends. */
export interface Body {
  /** As plain text. */
  readonly length: number;
  writePlain(out: number): number;
  writeDeflated(out: number): number;
}

export function descriptorLength(terms: ReplyTerms): number {
  return terms.draft ? DRAFT_DESCRIPTOR : REPLY_DESCRIPTOR;
}

function roomOf(terms: ReplyTerms): number {
  return terms.maxLength - UDP_HEADER - descriptorLength(terms);
}

/** Turns a body into a reply that keeps to the requested length. Each method returns the packet's length. */
export class Framer {
  /** Whether the last reply needed the slow deflater. */
  usedSlowDeflate = false;

  private readonly view: DataView;
  private readonly quick: Deflater;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly thorough: Deflater,
    private readonly counters: Counters,
  ) {
    this.view = viewOf(bytes);
    this.quick = new QuickDeflater(bytes);
  }

  notice(terms: ReplyTerms, out: number, notice: Notice): number {
    if (notice.counter !== undefined) this.counters[notice.counter]++;
    const body = terms.draft ? notice.draftBody : notice.body;
    return this.copy(terms, out, body, terms.draft ? notice.draftHeader : notice.type);
  }

  /** `kind` is the header's low bits: the payload type, or the draft's error flag. */
  copy(terms: ReplyTerms, out: number, body: Uint8Array, kind: number): number {
    const start = out + descriptorLength(terms);
    if (body.length > MAX_PLAIN) return this.tooLong(terms, out, body.length);
    this.bytes.set(body, start);
    return this.finish(terms, out, start + body.length, kind);
  }

  /** A message that is too long first deflates itself. If that does not fit, the slower deflaters get its plain text. */
  compose(terms: ReplyTerms, out: number, message: Body): number {
    const start = out + descriptorLength(terms);
    const room = roomOf(terms);
    if (message.length > room && !terms.acceptsDeflate) return this.tooLong(terms, out, message.length);
    // A wrapper has the checksum of the plain text.
    if (message.length > room && !terms.wrapped) {
      const end = message.writeDeflated(start);
      if (end - start <= room) return this.describe(terms, out, end, PayloadType.Xml, true);
    }
    return this.finish(terms, out, message.writePlain(start), PayloadType.Xml);
  }

  /** For a body that is already in place, behind the room for the descriptor and up to `end`. */
  private finish(terms: ReplyTerms, out: number, end: number, kind: number): number {
    const start = out + descriptorLength(terms);
    const room = roomOf(terms);
    if (end - start <= room) return this.describe(terms, out, end, kind, false);
    if (!terms.acceptsDeflate) return this.tooLong(terms, out, end - start);

    const wrapper = terms.wrapped ? ZLIB_HEAD + ZLIB_TAIL : 0;
    let from = DEFLATED;
    let length = this.quick.deflate(start, end, from, MAX_DEFLATED);
    if (length < 0) return this.tooLong(terms, out, end - start);
    if (length + wrapper > room) {
      this.usedSlowDeflate = true;
      const shorter = this.thorough.deflate(start, end, DEFLATED_AGAIN, MAX_DEFLATED);
      if (shorter >= 0 && shorter < length) {
        from = DEFLATED_AGAIN;
        length = shorter;
      }
    }
    if (length + wrapper > room) return this.tooLong(terms, out, Math.min(end - start, length + wrapper));

    const checksum = terms.wrapped ? adler32(this.view, start, end) : 0;
    this.bytes.copyWithin(terms.wrapped ? start + ZLIB_HEAD : start, from, from + length);
    if (terms.wrapped) wrapZlib(this.view, start, length, checksum);
    return this.describe(terms, out, start + length + wrapper, kind, true);
  }

  /** The size error is sent however little was allowed. */
  private tooLong(terms: ReplyTerms, out: number, bodyLength: number): number {
    this.counters[COUNTER.size_errors.response]++;
    const parts = terms.draft ? DRAFT_SIZE_ERROR : SIZE_ERROR;
    const start = out + descriptorLength(terms);
    this.bytes.set(parts[0], start);
    const at = this.putNumber(UDP_HEADER + descriptorLength(terms) + bodyLength, start + parts[0].length);
    this.bytes.set(parts[1], at);
    return this.describe(terms, out, at + parts[1].length, terms.draft ? 0 : PayloadType.Size, false);
  }

  private putNumber(number: number, at: number): number {
    if (number >= 10) at = this.putNumber((number / 10) | 0, at);
    this.bytes[at] = 0x30 + (number % 10);
    return at + 1;
  }

  private describe(terms: ReplyTerms, out: number, end: number, kind: number, deflated: boolean): number {
    if (terms.draft) {
      this.bytes[out] = kind | (deflated ? DraftHeader.Deflated : 0);
    } else {
      this.bytes[out] = kind | Header.Reply | Header.AcceptsDeflate | (deflated ? Header.Deflated : 0);
      this.view.setUint16(out + 1, terms.id);
    }
    return end - out;
  }
}
