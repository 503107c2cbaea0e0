// Telling the dialects apart, and requests from replies, without parsing and without allocating.

import { Header, PayloadType, REQUEST_DESCRIPTOR } from './wire.js';

export const enum Root {
  Foreign,
  Request,
  Reply,
}

const LESS = 0x3c;
const GREATER = 0x3e;
const COLON = 0x3a;

export function isSpace(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x09 || byte === 0x0d;
}

/** Reads the ASCII in a text that is UTF-8 or UTF-16, one character at a time. */
class Cursor {
  private at = 0;
  private end = 0;
  private stride = 1;

  constructor(private readonly bytes: Uint8Array) {}

  get wide(): boolean {
    return this.stride === 2;
  }

  /** The next character, or 0 at the end. */
  get next(): number {
    return this.at < this.end ? this.bytes[this.at] : 0;
  }

  /** Starts behind any byte-order mark and white space. */
  open(start: number, end: number): this {
    const { bytes } = this;
    const mark = (bytes[start] << 8) | bytes[start + 1];
    this.stride = mark === 0xfffe || mark === 0xfeff ? 2 : 1;
    this.at = start + (mark === 0xfffe ? 2 : mark === 0xfeff || mark === 0xefbb ? 3 : 0);
    this.end = end;
    this.skipSpace();
    return this;
  }

  advance(): void {
    this.at += this.stride;
  }

  skipSpace(): void {
    while (isSpace(this.next)) this.advance();
  }

  take(text: string): boolean {
    if (this.at + (text.length - 1) * this.stride >= this.end) return false;
    for (let offset = 0; offset < text.length; offset++) {
      if (this.bytes[this.at + offset * this.stride] !== text.charCodeAt(offset)) return false;
    }
    this.at += text.length * this.stride;
    return true;
  }

  /** Moves behind the next `text`. False if there is none. */
  seek(text: string): boolean {
    for (; this.at < this.end; this.advance()) if (this.take(text)) return true;
    return false;
  }

  /** At the start of a name, moves behind its prefix if it has one. */
  skipPrefix(): void {
    const start = this.at;
    while (this.next > 0x20 && this.next !== COLON && this.next !== GREATER) this.advance();
    if (this.next === COLON) this.advance();
    else this.at = start;
  }
}

export class DialectSniffer {
  private readonly cursor: Cursor;

  constructor(private readonly bytes: Uint8Array) {
    this.cursor = new Cursor(bytes);
  }

  /** Whether a packet is one header octet and then XML, although it could begin like an RFC 4993 descriptor. */
  isPlainDraft(start: number, end: number): boolean {
    if (end - start < REQUEST_DESCRIPTOR || this.cursor.open(start + 1, end).next !== LESS) return false;
    if (!this.cursor.wide) {
      for (let at = start + 1; at < start + REQUEST_DESCRIPTOR; at++) {
        if (this.bytes[at] < 0x20 && !isSpace(this.bytes[at])) return false;
      }
    }
    return !this.isRfcRequest(start, end);
  }

  /** What the root element of a draft payload is, by its local name. */
  rootOf(start: number, end: number): Root {
    const cursor = this.cursor.open(start, end);
    for (;;) {
      if (cursor.take('<?')) cursor.seek('?>');
      else if (cursor.take('<!--')) cursor.seek('-->');
      else break;
      cursor.skipSpace();
    }
    if (!cursor.take('<')) return Root.Foreign;
    cursor.skipPrefix();
    if (cursor.take('response') || cursor.take('profiles')) return Root.Reply;
    return (cursor.take('request') || cursor.take('getProfiles')) && cursor.seek('iris-lwz')
      ? Root.Request
      : Root.Foreign;
  }

  /** Whether the whole descriptor holds together: an authority without markup, then what its type promises. */
  private isRfcRequest(start: number, end: number): boolean {
    const { bytes } = this;
    const payload = start + REQUEST_DESCRIPTOR + bytes[start + REQUEST_DESCRIPTOR - 1];
    if (payload > end) return false;
    for (let at = start + REQUEST_DESCRIPTOR; at < payload; at++) {
      if (bytes[at] <= 0x20 || bytes[at] === LESS || bytes[at] === GREATER) return false;
    }
    const type: PayloadType = bytes[start] & Header.Type;
    if (type === PayloadType.Versions) return payload === end;
    return this.cursor.open(payload, end).next === LESS;
  }
}
