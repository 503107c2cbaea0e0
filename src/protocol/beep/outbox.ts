import { formatHeader, poorlyFormed, TRAILER, type FrameType, type SeqFrame } from './frame.js';
import { INITIAL_WINDOW } from './inbox.js';

export interface Outgoing {
  type: FrameType;
  msgno: number;
  payload: Buffer;
  /** Called as soon as the last frame is with the socket. */
  onSent?: () => void;
}

/** Short enough that channels take fair turns. */
const MAX_FRAME = 16_384;
const TRAILER_BYTES = Buffer.from(TRAILER);

/** The sending half of a channel: its queue, and the peer's window. */
export class Outbox {
  /** Octets that wait to be sent. */
  queued = 0;
  private window = INITIAL_WINDOW;
  private readonly queue: Outgoing[] = [];
  /** How much of the first message is gone. */
  private offset = 0;

  constructor(
    private readonly channel: number,
    private seqno = 0,
  ) {}

  get idle(): boolean {
    return this.queue.length === 0;
  }

  push(message: Outgoing): void {
    this.queue.push(message);
    this.queued += message.payload.length;
  }

  /** RFC 3080 2.6.3: a message that was refused early ends with an empty frame. */
  cutShort(msgno: number): void {
    const [first] = this.queue;
    if (first?.type !== 'MSG' || first.msgno !== msgno) return;
    this.queued -= first.payload.length - this.offset;
    first.payload = first.payload.subarray(0, this.offset);
  }

  acknowledge({ ackno, window }: SeqFrame): void {
    const unacknowledged = (this.seqno - ackno) | 0;
    if (unacknowledged < 0) throw poorlyFormed('a SEQ acknowledges octets that were never sent');
    this.window = Math.max(0, window - unacknowledged);
  }

  /** Appends the next frame to `out`, if the window has room. Returns its message, with whether that is complete. */
  nextFrame(out: Buffer[]): { message: Outgoing; complete: boolean } | undefined {
    const [message] = this.queue;
    const left = message ? message.payload.length - this.offset : 0;
    const size = Math.min(left, this.window, MAX_FRAME);
    if (!message || (size === 0 && left > 0)) return undefined;
    const { type, msgno } = message;
    const more = size < left;
    const header = formatHeader({ type, channel: this.channel, msgno, more, seqno: this.seqno, size });
    out.push(
      Buffer.from(header, 'latin1'),
      message.payload.subarray(this.offset, this.offset + size),
      TRAILER_BYTES,
    );
    this.seqno = (this.seqno + size) >>> 0;
    this.window -= size;
    this.queued -= size;
    this.offset = more ? this.offset + size : 0;
    if (!more) this.queue.shift();
    return { message, complete: !more };
  }
}
