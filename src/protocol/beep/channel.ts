import { ProtocolError, RefusedError } from '../../core/errors.js';
import { MAX_NUMBER, poorlyFormed, type DataFrame, type Header } from './frame.js';
import { Inbox, type Received } from './inbox.js';
import { beepXml, Code, errorXml } from './messages.js';
import { Outbox } from './outbox.js';

/** The RPY to a MSG. A thrown error is an ERR. No profile of ours answers with ANS. */
export interface Response {
  reply: Buffer;
  onSent?: () => void;
}
export type Handler = (payload: Buffer) => Response | Promise<Response>;

/** What came back for a MSG. The ANS messages before a NUL are dropped, since no profile of ours has a use for them. */
export interface Reply {
  type: 'RPY' | 'ERR' | 'NUL';
  payload: Buffer;
}

interface Asked {
  /** The octets of its reply so far. */
  answered: number;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/** RFC 3080 2.7: a peer must be ready for a MSG even where it only ever asks. */
export const refuseAll: Handler = () => {
  throw new RefusedError(Code.NotTaken, 'this end of the channel takes no requests');
};

/** One channel's exchanges, in both directions. The session moves its frames. */
export class Channel {
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  /** MSGs that wait for the handler, and their octets. */
  readonly waiting: Received[] = [];
  waitingOctets = 0;
  working = false;

  /** The peer's MSGs whose reply is not yet wholly sent. */
  private readonly owed = new Set<number>();
  private readonly asked = new Map<number, Asked>();
  private nextMsgno: number;

  constructor(
    readonly number: number,
    private readonly handler: Handler,
    private readonly maxSize: number,
    private readonly wake: () => void,
  ) {
    this.inbox = new Inbox(maxSize);
    this.outbox = new Outbox(number);
    // On channel 0, the greeting answers a MSG 0 that is never sent.
    this.nextMsgno = number === 0 ? 1 : 0;
  }

  /** Whether nothing is under way in either direction. */
  get idle(): boolean {
    return this.owed.size === 0 && this.asked.size === 0 && this.inbox.idle && this.outbox.idle;
  }

  /** Sends a MSG. Requests are pipelined. */
  request(payload: Buffer): Promise<Reply> {
    const msgno = this.nextMsgno;
    this.nextMsgno = msgno === MAX_NUMBER ? 0 : msgno + 1;
    this.outbox.push({ type: 'MSG', msgno, payload });
    this.wake();
    return this.expect(msgno);
  }

  expect(msgno: number): Promise<Reply> {
    return new Promise((resolve, reject) => this.asked.set(msgno, { answered: 0, resolve, reject }));
  }

  /** RFC 3080 2.2.1.1. */
  check(header: Header): void {
    this.inbox.check(header);
    if (header.type === 'MSG') {
      if (this.owed.has(header.msgno)) throw poorlyFormed('the message number is still in use');
      return;
    }
    const asked = this.asked.get(header.msgno);
    if (!asked) throw poorlyFormed('a reply to no open message');
    if (asked.answered > 0 && (header.type === 'RPY' || header.type === 'ERR')) {
      throw poorlyFormed('a reply that began with ANS must end with NUL');
    }
  }

  /** Returns whether the frame completed a message. */
  accept(frame: DataFrame): boolean {
    if (frame.type === 'ERR') this.outbox.cutShort(frame.msgno);
    const message = this.inbox.accept(frame);
    if (!message) return false;
    if (message.type === 'MSG') {
      this.owed.add(message.msgno);
      this.waiting.push(message);
      this.waitingOctets += message.payload?.length ?? 0;
    } else {
      this.acceptReply(message.type, message);
    }
    return true;
  }

  /** Answers the oldest waiting MSG. `onFault` hears of errors that are not the peer's. */
  async work(onFault: (error: unknown) => void): Promise<void> {
    const { msgno, payload } = this.waiting.shift() as Received;
    const settled = (): void => void this.owed.delete(msgno);
    this.waitingOctets -= payload?.length ?? 0;
    this.working = true;
    try {
      if (!payload) throw new RefusedError(Code.Failed, `a message may have at most ${this.maxSize} octets`);
      const response = await this.handler(payload);
      const onSent = (): void => {
        settled();
        response.onSent?.();
      };
      this.outbox.push({ type: 'RPY', msgno, payload: response.reply, onSent });
    } catch (error) {
      if (!(error instanceof RefusedError || error instanceof ProtocolError)) onFault(error);
      this.outbox.push({ type: 'ERR', msgno, payload: beepXml(errorXml(error)), onSent: settled });
    }
    this.working = false;
  }

  fail(error: Error): void {
    for (const asked of this.asked.values()) asked.reject(error);
    this.asked.clear();
  }

  private acceptReply(type: Reply['type'] | 'ANS', { msgno, payload }: Received): void {
    const asked = this.asked.get(msgno) as Asked;
    // Each answer counts for something, or empty ones could pile up without end.
    asked.answered += (payload?.length ?? Infinity) + (type === 'ANS' ? 64 : 0);
    if (!payload || asked.answered > this.maxSize)
      throw new ProtocolError(`a reply is longer than ${this.maxSize} octets`);
    if (type === 'ANS') return;
    this.asked.delete(msgno);
    asked.resolve({ type, payload });
  }
}
