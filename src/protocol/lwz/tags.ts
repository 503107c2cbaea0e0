import { isSpace } from './dialect.js';

const MAX_ATTRIBUTES = 8;

const enum Char {
  Quote = 0x22,
  Apostrophe = 0x27,
  Slash = 0x2f,
  Colon = 0x3a,
  Less = 0x3c,
  Equals = 0x3d,
  Greater = 0x3e,
}

function table(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));
}

const NAME_START = table(/[A-Za-z_]/);
const NAME_PART = table(/[\w.-]/);
/** Printable ASCII that means itself inside an attribute. */
const PLAIN_VALUE = table(/(?![<&"'])[ -~]/);
/** The same without the space, which XML Schema would trim, and with UTF-8. */
export const DOMAIN_VALUE = table(/(?![<&"'])[!-~\x80-\xff]/);

/**
 * Reads XML tags of the plainest kind straight from bytes. Every method that returns false means "not sure",
 * never "malformed": that is for the parser to say.
 */
export class TagReader {
  at = 0;
  end = 0;
  /** The last tag's name is from `nameStart` to `nameEnd`; its local part begins at `localStart`. */
  nameStart = 0;
  localStart = 0;
  nameEnd = 0;
  /** Whether the last opening tag was also its own closing tag. */
  empty = false;
  /** The last opening tag's attributes, with their ranges in the arrays below. */
  count = 0;
  readonly keyStart = new Int32Array(MAX_ATTRIBUTES);
  readonly keyLocal = new Int32Array(MAX_ATTRIBUTES);
  readonly keyEnd = new Int32Array(MAX_ATTRIBUTES);
  readonly valueStart = new Int32Array(MAX_ATTRIBUTES);
  readonly valueEnd = new Int32Array(MAX_ATTRIBUTES);

  private local = 0;

  constructor(private readonly bytes: Uint8Array) {}

  skipSpace(): void {
    while (this.at < this.end && isSpace(this.bytes[this.at])) this.at++;
  }

  take(text: string): boolean {
    if (this.at + text.length > this.end || !this.is(this.at, this.at + text.length, text)) return false;
    this.at += text.length;
    return true;
  }

  /** Whether the next thing after white space is a closing tag. */
  atClosingTag(): boolean {
    this.skipSpace();
    return this.at + 1 < this.end && this.bytes[this.at + 1] === (Char.Slash as number);
  }

  /** Reads an opening tag with this local name, and its attributes. */
  open(name: string): boolean {
    this.skipSpace();
    if (!this.takeByte(Char.Less) || !this.tagName(name) || !this.attributes()) return false;
    this.empty = this.takeByte(Char.Slash);
    return this.takeByte(Char.Greater);
  }

  /** Reads a closing tag with this local name. */
  close(name: string): boolean {
    if (!this.takeByte(Char.Less) || !this.takeByte(Char.Slash) || !this.tagName(name)) return false;
    this.skipSpace();
    return this.takeByte(Char.Greater);
  }

  /** Reads distinct attributes for as long as there are any, and the white space after them. */
  attributes(): boolean {
    for (this.count = 0; ; this.count++) {
      const before = this.at;
      this.skipSpace();
      if (this.at === before || this.at === this.end || NAME_START[this.bytes[this.at]] === 0) return true;
      if (this.count === MAX_ATTRIBUTES || !this.attribute(this.count)) return false;
    }
  }

  keyIs(index: number, text: string): boolean {
    return this.is(this.keyStart[index], this.keyEnd[index], text);
  }

  valueIs(index: number, text: string): boolean {
    return this.is(this.valueStart[index], this.valueEnd[index], text);
  }

  /** As `valueIs`, in any letter case. `text` is in lower case. */
  valueFolds(index: number, text: string): boolean {
    const start = this.valueStart[index];
    if (this.valueEnd[index] - start !== text.length) return false;
    for (let offset = 0; offset < text.length; offset++) {
      const byte = this.bytes[start + offset];
      if ((byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte) !== text.charCodeAt(offset)) return false;
    }
    return true;
  }

  is(start: number, end: number, text: string): boolean {
    if (end - start !== text.length) return false;
    for (let offset = 0; offset < text.length; offset++) {
      if (this.bytes[start + offset] !== text.charCodeAt(offset)) return false;
    }
    return true;
  }

  same(start: number, end: number, otherStart: number, otherEnd: number): boolean {
    if (end - start !== otherEnd - otherStart) return false;
    for (let offset = 0; offset < end - start; offset++) {
      if (this.bytes[start + offset] !== this.bytes[otherStart + offset]) return false;
    }
    return true;
  }

  private takeByte(byte: number): boolean {
    if (this.at === this.end || this.bytes[this.at] !== byte) return false;
    this.at++;
    return true;
  }

  private tagName(expected: string): boolean {
    this.nameStart = this.at;
    if (!this.qualifiedName()) return false;
    this.localStart = this.local;
    this.nameEnd = this.at;
    return this.is(this.localStart, this.nameEnd, expected);
  }

  private qualifiedName(): boolean {
    return this.namePart() && (!this.takeByte(Char.Colon) || this.namePart());
  }

  private namePart(): boolean {
    this.local = this.at;
    if (this.at === this.end || NAME_START[this.bytes[this.at]] === 0) return false;
    this.skipWhile(NAME_PART);
    return true;
  }

  private skipWhile(allowed: Uint8Array): void {
    const { bytes, end } = this;
    let { at } = this;
    while (at < end && allowed[bytes[at]] === 1) at++;
    this.at = at;
  }

  private attribute(index: number): boolean {
    const start = this.at;
    this.keyStart[index] = start;
    if (!this.qualifiedName()) return false;
    this.keyLocal[index] = this.local;
    this.keyEnd[index] = this.at;
    for (let earlier = 0; earlier < index; earlier++) {
      if (this.same(start, this.at, this.keyStart[earlier], this.keyEnd[earlier])) return false;
    }
    this.skipSpace();
    if (!this.takeByte(Char.Equals)) return false;
    this.skipSpace();
    const quote = this.bytes[this.at];
    if (!this.takeByte(Char.Quote) && !this.takeByte(Char.Apostrophe)) return false;
    this.valueStart[index] = this.at;
    this.skipWhile(this.keyIs(index, 'entityName') ? DOMAIN_VALUE : PLAIN_VALUE);
    this.valueEnd[index] = this.at;
    return this.takeByte(quote);
  }
}
