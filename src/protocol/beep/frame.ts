import { ProtocolError } from '../../core/errors.js';

export type FrameType = 'MSG' | 'RPY' | 'ERR' | 'ANS' | 'NUL';

/** RFC 3080 2.2.1. */
export interface Header {
  type: FrameType;
  channel: number;
  msgno: number;
  more: boolean;
  seqno: number;
  size: number;
  ansno?: number;
}

export type DataFrame = Header & { payload: Buffer };

/** RFC 3081 3.1.3. */
export interface SeqFrame {
  type: 'SEQ';
  channel: number;
  ackno: number;
  window: number;
}

export const MAX_NUMBER = 2 ** 31 - 1;
const MAX_SEQNO = 2 ** 32 - 1;
/** `ANS` with five numbers of ten digits, its flag, its spaces and CRLF. */
const MAX_HEADER = 62;
export const TRAILER = 'END\r\n';

const DATA = /^(MSG|RPY|ERR|ANS|NUL) (\d{1,10}) (\d{1,10}) ([.*]) (\d{1,10}) (\d{1,10})(?: (\d{1,10}))?\r\n$/;
const SEQ = /^SEQ (\d{1,10}) (\d{1,10}) (\d{1,10})\r\n$/;

export function poorlyFormed(reason: string): ProtocolError {
  return new ProtocolError(`poorly formed BEEP frame: ${reason}`);
}

function number(digits: string, most: number): number {
  if (Number(digits) > most) throw poorlyFormed('a number is out of range');
  return Number(digits);
}

function parseHeader(line: string): Header | SeqFrame {
  const seq = SEQ.exec(line);
  if (seq) {
    return {
      type: 'SEQ',
      channel: number(seq[1], MAX_NUMBER),
      ackno: number(seq[2], MAX_SEQNO),
      window: number(seq[3], MAX_NUMBER),
    };
  }
  const [, type, channel, msgno, more, seqno, size, ansno] = DATA.exec(line) ?? [];
  if (!type || (type === 'ANS') !== (ansno !== undefined)) throw poorlyFormed('the header cannot be read');
  if (type === 'NUL' && (more === '*' || Number(size) > 0))
    throw poorlyFormed('a NUL must be empty and complete');
  return {
    type: type as FrameType,
    channel: number(channel, MAX_NUMBER),
    msgno: number(msgno, MAX_NUMBER),
    more: more === '*',
    seqno: number(seqno, MAX_SEQNO),
    size: number(size, MAX_NUMBER),
    ansno: ansno === undefined ? undefined : number(ansno, MAX_SEQNO),
  };
}

export function formatHeader({ type, channel, msgno, more, seqno, size }: Header): string {
  return `${type} ${channel} ${msgno} ${more ? '*' : '.'} ${seqno} ${size}\r\n`;
}

export function formatSeq({ channel, ackno, window }: Omit<SeqFrame, 'type'>): string {
  return `SEQ ${channel} ${ackno} ${window}\r\n`;
}

const NOTHING = Buffer.alloc(0);

/** Cuts a byte stream into frames. */
export class FrameReader {
  private buffer: Buffer = NOTHING;
  private header: Header | undefined;

  /** `check` sees each header before its payload is waited for, and throws to refuse it. */
  constructor(private readonly check: (header: Header) => void) {}

  push(chunk: Buffer): void {
    this.buffer = this.buffer.length > 0 ? Buffer.concat([this.buffer, chunk]) : chunk;
  }

  /** The next whole frame, if there is one. Throws a ProtocolError for one that is poorly formed. */
  next(): DataFrame | SeqFrame | undefined {
    if (!this.header) {
      const end = this.buffer.indexOf(0x0a) + 1;
      if ((end || this.buffer.length) > MAX_HEADER) throw poorlyFormed('the header is too long');
      if (end === 0) return undefined;
      const header = parseHeader(this.buffer.toString('latin1', 0, end));
      this.consume(end);
      if (header.type === 'SEQ') return header;
      this.check(header);
      this.header = header;
    }
    const { buffer, header } = this;
    const end = header.size + TRAILER.length;
    if (buffer.length < end) return undefined;
    if (buffer.toString('latin1', header.size, end) !== TRAILER) throw poorlyFormed('the trailer is missing');
    this.consume(end);
    this.header = undefined;
    return { ...header, payload: buffer.subarray(0, header.size) };
  }

  private consume(length: number): void {
    // An empty slice would keep the whole chunk alive for as long as the connection idles.
    this.buffer = length === this.buffer.length ? NOTHING : this.buffer.subarray(length);
  }
}
