import { poorlyFormed, type DataFrame, type FrameType, type Header } from './frame.js';

/** A whole message. `payload` is missing if it was longer than allowed. */
export interface Received {
  type: FrameType;
  msgno: number;
  payload: Buffer | undefined;
}

export const INITIAL_WINDOW = 4096;
/** Answers to one message that may be half received at once. */
const MAX_INTERLEAVED = 64;

/** A message that has arrived in part. One growing buffer, since a peer may send it an octet at a time. */
class Partial {
  size = 0;
  buffer: Buffer | undefined = Buffer.alloc(0);

  append(piece: Buffer, maxSize: number): void {
    const size = this.size + piece.length;
    if (size > maxSize) this.buffer = undefined;
    if (this.buffer && size > this.buffer.length) {
      this.buffer = Buffer.concat([this.buffer], Math.min(maxSize, Math.max(size, 2 * this.size)));
    }
    this.buffer?.set(piece, this.size);
    this.size = size;
  }
}

/** The receiving half of a channel: sequence numbers, our window, and reassembly. */
export class Inbox {
  /** What we have offered and the peer has not used. */
  private window = INITIAL_WINDOW;
  private last: Header | undefined;
  /** By answer number, or -1. */
  private partials: Map<number, Partial> | undefined;

  constructor(
    private readonly maxSize: number,
    private seqno = 0,
  ) {}

  /** Octets held for messages that are not whole. */
  get held(): number {
    let held = 0;
    for (const { buffer } of this.partials?.values() ?? []) held += buffer?.length ?? 0;
    return held;
  }

  get idle(): boolean {
    return !this.partials;
  }

  /** RFC 3080 2.2.1.1, as far as it concerns the order of frames. */
  check({ type, msgno, seqno, size }: Header): void {
    const { last, partials } = this;
    if (seqno !== this.seqno) throw poorlyFormed('the sequence number is not the expected one');
    if (size > this.window) throw poorlyFormed('the payload is larger than the window');
    if (partials && (msgno !== last?.msgno || type !== last.type))
      throw poorlyFormed('another message is not complete');
    if (partials && partials.size > MAX_INTERLEAVED) throw poorlyFormed('too many answers are interleaved');
  }

  /** Returns the message that this frame completes, if any. */
  accept({ payload, ...header }: DataFrame): Received | undefined {
    const { type, msgno, more, ansno = -1 } = header;
    this.seqno = (this.seqno + payload.length) >>> 0;
    this.window -= payload.length;
    this.last = header;
    const partial = this.partials?.get(ansno) ?? new Partial();
    partial.append(payload, this.maxSize);
    if (more) {
      this.partials ??= new Map();
      this.partials.set(ansno, partial);
      return undefined;
    }
    this.partials?.delete(ansno);
    if (this.partials?.size === 0) this.partials = undefined;
    return { type, msgno, payload: partial.buffer?.subarray(0, partial.size) };
  }

  /** RFC 3081 3.1.4: reopens the window to `size` once half of it is used. Returns the acknowledgement to send. */
  reopen(size: number): number | undefined {
    if (!this.last || this.window > size / 2) return undefined;
    this.window = size;
    return this.seqno;
  }
}
