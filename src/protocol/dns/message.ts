// As much of RFC 1035 4.1 as a secondary and the `dns` upstream need. Records stay where they are in the message, since a zone has millions.

import { ProtocolError } from '../../core/errors.js';

export const Type = {
  A: 1,
  NS: 2,
  CNAME: 5,
  SOA: 6,
  PTR: 12,
  MX: 15,
  DNAME: 39,
  RRSIG: 46,
  NSEC: 47,
  NSEC3: 50,
  TSIG: 250,
  IXFR: 251,
  AXFR: 252,
} as const;
export const Class = { IN: 1, ANY: 255 } as const;
export const Opcode = { Query: 0, Notify: 4 } as const;
export const Flag = {
  Response: 0x8000,
  Authoritative: 0x0400,
  Truncated: 0x0200,
  RecursionDesired: 0x0100,
  RecursionAvailable: 0x0080,
} as const;
export const RCODES = [
  'NOERROR',
  'FORMERR',
  'SERVFAIL',
  'NXDOMAIN',
  'NOTIMP',
  'REFUSED',
  'YXDOMAIN',
  'YXRRSET',
  'NXRRSET',
  'NOTAUTH',
] as const;

export const HEADER = 12;
const MAX_NAME_OCTETS = 255;
const POINTER = 0xc0;
const DOT = 0x2e;

/** Lower case. A dot inside a label becomes a space, so that it parts nothing and the label is no host name's. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, octet) =>
  octet === DOT ? 0x20 : octet >= 0x41 && octet <= 0x5a ? octet + 0x20 : octet,
);
const scratch = Buffer.alloc(MAX_NAME_OCTETS);

export interface Question {
  name: string;
  type: number;
  class: number;
}

export interface ResourceRecord extends Question {
  ttl: number;
  /** Where the record begins, where its data does, and where both end. */
  start: number;
  dataStart: number;
  end: number;
}

export interface Soa {
  serial: number;
  refreshMs: number;
  retryMs: number;
  expireMs: number;
}

/** A place in a message, which cannot be moved past `limit`. */
export class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at: number,
    private readonly limit = bytes.length,
  ) {}

  /** Moves on by so many octets, and returns where they begin. */
  skip(octets: number): number {
    if (this.at + octets > this.limit) throw new ProtocolError('a DNS message ends too soon');
    const start = this.at;
    this.at += octets;
    return start;
  }

  number(octets: 2 | 4 | 6): number {
    return this.bytes.readUintBE(this.skip(octets), octets);
  }

  /** Octets that follow their count. */
  counted(): Buffer {
    const length = this.number(2);
    return this.bytes.subarray(this.skip(length), this.at);
  }

  /** In lower case, without the last dot, an octet to a character. */
  name(): string {
    const { bytes } = this;
    let length = 0;
    let hasJumped = false;
    // Each pointer has to lead further back than the last, so none can loop.
    for (let at = this.at, floor = at; ;) {
      const size = bytes[at] ?? POINTER - 1;
      if (size >= POINTER) {
        if (!hasJumped) this.skip(at + 2 - this.at);
        hasJumped = true;
        at = ((size - POINTER) << 8) | bytes[at + 1];
        if (at >= floor) throw new ProtocolError('a name in a DNS message points forward');
        floor = at;
      } else if (size === 0) {
        if (!hasJumped) this.skip(at + 1 - this.at);
        return scratch.toString('latin1', 0, Math.max(0, length - 1));
      } else {
        if (size > 63 || length + size + 2 > MAX_NAME_OCTETS || at + size >= bytes.length)
          throw new ProtocolError('a name in a DNS message is malformed');
        at++;
        for (const end = at + size; at < end; at++) scratch[length++] = FOLDED[bytes[at]];
        scratch[length++] = DOT;
      }
    }
  }

  question(): Question {
    return { name: this.name(), type: this.number(2), class: this.number(2) };
  }

  record(): ResourceRecord {
    const start = this.at;
    const name = this.name();
    const type = this.number(2);
    const kind = this.number(2);
    const ttl = this.number(4);
    const dataStart = this.skip(this.number(2));
    return { name, type, class: kind, ttl, start, dataStart, end: this.at };
  }
}

export class Message {
  readonly id: number;
  readonly flags: number;
  readonly questions: Question[] = [];
  readonly answers: ResourceRecord[] = [];
  readonly authorities: ResourceRecord[] = [];
  readonly signature: ResourceRecord | undefined;

  /** Throws a ProtocolError for what is not one whole message. */
  constructor(readonly bytes: Buffer) {
    const cursor = new Cursor(bytes, 0);
    const [id, flags, questions, answers, authorities, additional] = Array.from({ length: 6 }, () =>
      cursor.number(2),
    );
    this.id = id;
    this.flags = flags;
    while (this.questions.length < questions) this.questions.push(cursor.question());
    for (let left = answers + authorities + additional; left > 0; left--) {
      const record = cursor.record();
      if (record.type === Type.TSIG) {
        // RFC 8945 5.2.
        if (left > 1 || additional === 0)
          throw new ProtocolError('a TSIG record is not the last of its message');
        this.signature = record;
      } else if (this.answers.length < answers) this.answers.push(record);
      else if (left > additional) this.authorities.push(record);
    }
    if (cursor.at < bytes.length) throw new ProtocolError('a DNS message goes on past its last record');
  }

  get opcode(): number {
    return (this.flags >> 11) & 15;
  }

  get rcode(): string {
    return RCODES[this.flags & 15] ?? `RCODE ${this.flags & 15}`;
  }

  dataOf({ dataStart, end }: ResourceRecord): Cursor {
    return new Cursor(this.bytes, dataStart, end);
  }

  soaOf(record: ResourceRecord): Soa {
    const data = this.dataOf(record);
    data.name();
    data.name();
    const [serial, refresh, retry, expire] = Array.from({ length: 4 }, () => data.number(4));
    return { serial, refreshMs: 1000 * refresh, retryMs: 1000 * retry, expireMs: 1000 * expire };
  }
}
