export const MAX_LABEL = 63;
export const MAX_NAME = 253;

/** The outcome of reading a name. Each value above `Unicode` is a fault of syntax. */
export const enum Form {
  Plain,
  /** Letters, digits and hyphens, with an `xn--` label that UTS 46 has yet to check. */
  Ace,
  /** Not ASCII: UTS 46 has yet to convert it. */
  Unicode,
  EmptyLabel,
  BadCharacter,
  EdgeHyphen,
  LongLabel,
  LongName,
  BadUnicode,
}

export const FORM_FAULTS: Readonly<Partial<Record<Form, string>>> = {
  [Form.EmptyLabel]: 'a label is empty',
  [Form.BadCharacter]: 'a label may hold only letters, digits and hyphens',
  [Form.EdgeHyphen]: 'a label may not begin or end with a hyphen',
  [Form.LongLabel]: `a label may have at most ${MAX_LABEL} characters`,
  [Form.LongName]: `a name may have at most ${MAX_NAME} characters`,
  [Form.BadUnicode]: 'not a valid internationalized name (UTS 46)',
};

/** Why nobody can register a label that may still stand in old data. */
export const enum LabelFault {
  None,
  BadPunycode,
  /** A character that IDNA2008 does not allow, or not in that place. */
  NotIdna2008,
  MixedScripts,
  /** Its only fault is emoji, which a zone may choose to sell. */
  Emoji,
  /** Hidden in an A-label. */
  EdgeHyphen,
}

export const DOT = 0x2e;
const HYPHEN = 0x2d;

const IN_LABEL = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[a-zA-Z0-9-]/.test(String.fromCharCode(byte))),
);

/** With room to read four words from any place in a name. */
export const KEY_OCTETS = 272;
export const KEY_WORDS = 43;

/** A reusable buffer for one name as the index wants it: lower-case ASCII. */
export class NameKey {
  readonly view: DataView;
  length = 0;
  /** Octets of the first label. */
  labelLength = 0;
  /** Characters of the first label as people read it. */
  characters = 0;
  /** Of the first label. */
  fault = LabelFault.None;
  /** The parsed name that `loadKey` last filled the key from. An international key always has it. */
  name: { ascii: string; unicode?: string } | undefined;

  /** How many octets of the name are in `packed`, where they take `words` words. Any change to the name sets this to 0. */
  packedLength = 0;
  words = 0;
  /** The hash of `packed`, and the number of the seed that it was made with. */
  hash = 0;
  hashedWith = 0;

  constructor(
    readonly bytes: Uint8Array = new Uint8Array(KEY_OCTETS),
    readonly packed: Int32Array = new Int32Array(KEY_WORDS),
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Whether the first label is an A-label. */
  get international(): boolean {
    return this.isAce(0, this.labelLength);
  }

  /**
   * Reads a name without its letter case and one trailing dot. The key is usable after Plain and Ace.
   * Up to three octets past the end are looked at, and ignored.
   */
  read(source: DataView, start: number, end: number): Form {
    if (!this.fold(source, start, end)) return faultOrUnicode(source, start, end, Form.LongName);
    let form = Form.Plain;
    for (let label = 0, at = 0; at <= this.length; label = ++at) {
      const { length } = this;
      while (at < length && IN_LABEL[source.getUint8(start + at)] === 1) at++;
      const found =
        at === length || source.getUint8(start + at) === DOT ? this.endLabel(label, at) : Form.BadCharacter;
      if (found > Form.Ace) return faultOrUnicode(source, start, end, found);
      if (found === Form.Ace) form = found;
    }
    return form;
  }

  /** Takes a name that is already lower-case ASCII, unchecked. */
  set(name: string): this {
    for (let at = 0; at < name.length; at++) this.bytes[at] = name.charCodeAt(at);
    return this.filled(name.length);
  }

  /** Keeps the first label, and its hash if that is known, and puts this zone behind it. */
  moveUnder(zone: string): this {
    const { bytes, labelLength } = this;
    bytes[labelLength] = DOT;
    for (let at = 0; at < zone.length; at++) bytes[labelLength + 1 + at] = zone.charCodeAt(at);
    this.length = labelLength + 1 + zone.length;
    this.name = undefined;
    if (this.packedLength > labelLength) this.packedLength = 0;
    return this;
  }

  /** Takes the name that was written into `bytes`. */
  filled(length: number): this {
    let dot = 0;
    while (dot < length && this.bytes[dot] !== DOT) dot++;
    this.length = length;
    this.labelLength = dot;
    this.packedLength = 0;
    return this;
  }

  /** Takes the name that was written into `bytes`, and that `read` would find plain and without a fault. */
  takePlain(length: number, labelLength: number): void {
    this.length = length;
    this.labelLength = labelLength;
    this.characters = labelLength;
    this.fault = LabelFault.None;
    this.name = undefined;
  }

  toString(): string {
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset, this.length).toString('latin1');
  }

  /** Copies the name in lower case, by setting bit 0x20, which digits, hyphens and dots have already. False if it is too long. */
  private fold(source: DataView, start: number, end: number): boolean {
    const length = end - start - (end > start && source.getUint8(end - 1) === DOT ? 1 : 0);
    this.packedLength = 0;
    if (length > MAX_NAME) return false;
    for (let at = 0; at < length; at += 4)
      this.view.setInt32(at, source.getInt32(start + at, true) | 0x20202020, true);
    this.length = length;
    return true;
  }

  private endLabel(start: number, end: number): Form {
    const { bytes } = this;
    if (end === start) return Form.EmptyLabel;
    if (end - start > MAX_LABEL) return Form.LongLabel;
    if (bytes[start] === HYPHEN || bytes[end - 1] === HYPHEN) return Form.EdgeHyphen;
    if (start === 0) {
      this.labelLength = end;
      this.characters = end;
      // RFC 5891 4.2.3.1 keeps hyphens in the third and fourth place for encodings.
      this.fault = this.isTagged(0, end) ? LabelFault.BadPunycode : LabelFault.None;
    }
    return this.isAce(start, end) ? Form.Ace : Form.Plain;
  }

  private isTagged(start: number, end: number): boolean {
    return end - start > 4 && this.bytes[start + 2] === HYPHEN && this.bytes[start + 3] === HYPHEN;
  }

  private isAce(start: number, end: number): boolean {
    return this.isTagged(start, end) && this.bytes[start] === 0x78 && this.bytes[start + 1] === 0x6e;
  }
}

/** UTS 46 may map a fault away, so a name with Unicode in it is judged only after conversion. */
function faultOrUnicode(source: DataView, start: number, end: number, fault: Form): Form {
  for (let at = start; at < end; at++) if (source.getUint8(at) > 0x7f) return Form.Unicode;
  return fault;
}
