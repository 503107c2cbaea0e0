import { LIMITS } from '../core/limits.js';
import { viewOf } from '../protocol/lwz/memory.js';
import type { NamePool } from './names.js';

export const enum Seen {
  Domain,
  NotFound,
  Invalid,
  Other,
}

const word = (text: string): number => Buffer.from(text).readInt32BE();
const NAME = word('name');
const MAIN = word('main');
const ALID = word('alid');
const UERY = word('uery');
const CAPITAL_N = 0x4e;
const LESS = 0x3c;
const COLON = 0x3a;
const SLASH = 0x2f;

const RESULT_SET = /<(?:[\w.-]+:)?resultSet>/g;

/** The code of an error, or of a whole reply that has no result sets. */
function causeIn(xml: string): string | undefined {
  if (/queryNotSupported|authority-error|authority is not served/.test(xml)) return 'not-served';
  if (/<(?:[\w.-]+:)?(?:size|length)[ >]/.test(xml)) return 'too-large';
  return /\bcode=([\w-]+)/.exec(xml)?.[1];
}

/**
 * Finds the verdicts in a response faster than a server can write them, under any prefix. Each element that
 * matters has a capital N, which no canonical name has: nameNotFound, domainName, invalidName, queryNotSupported.
 */
export class ReplyScanner {
  count = 0;
  /** Whether the last reply has a result set that is `Other`. */
  hasOther = false;
  readonly seen = new Uint8Array(LIMITS.searchSets);
  /** After `scanErrors`, why a name is `Other`. */
  readonly causes: (string | undefined)[] = [];
  private start = 0;
  private end = 0;
  /** Where the text of each `<domainName>` begins. */
  private readonly nameAt = new Int32Array(LIMITS.searchSets);
  private readonly expected = new Uint8Array(512);
  private readonly view: DataView;

  constructor(private readonly bytes: Buffer) {
    this.view = viewOf(bytes);
  }

  scan(start: number, end: number): void {
    this.start = start;
    this.end = end;
    this.count = 0;
    this.hasOther = false;
    this.scanPart(start, end);
  }

  /** Reads the last reply again, slowly, so that each of `names` has a verdict or a cause. */
  scanErrors(names: number): void {
    const { start, seen, causes } = this;
    const xml = this.bytes.toString('latin1', start, this.end);
    const starts = Array.from(xml.matchAll(RESULT_SET), ({ index }) => index);
    if (starts.length !== names) {
      seen.fill(Seen.Other, 0, names);
      causes.length = names;
      causes.fill(causeIn(xml));
      return;
    }
    for (let place = 0; place < names; place++) {
      const end = starts[place + 1] ?? xml.length;
      this.count = place;
      this.scanPart(start + starts[place], start + end);
      if (this.count !== place + 1) seen[place] = Seen.Other;
      causes[place] = causeIn(xml.slice(starts[place], end));
    }
  }

  private scanPart(start: number, end: number): void {
    const { view, bytes } = this;
    for (let at = start + 8; at < end; at += 4) {
      // Whether any of four octets is an N.
      const difference = view.getInt32(at, true) ^ 0x4e4e4e4e;
      if (((difference - 0x01010101) & ~difference & 0x80808080) === 0) continue;
      for (let offset = at; offset < at + 4 && offset < end; offset++)
        if (bytes[offset] === CAPITAL_N) this.note(offset);
    }
  }

  /** Whether the domain at this place has this name. */
  names(place: number, pool: NamePool, name: number): boolean {
    const { bytes, expected } = this;
    const length = pool.write(name, expected, 0);
    let at = this.nameAt[place];
    while (bytes[at] <= 0x20 && bytes[at] > 0) at++;
    for (let offset = 0; offset < length; offset++) if (bytes[at + offset] !== expected[offset]) return false;
    return bytes[at + length] <= 0x20 || bytes[at + length] === LESS;
  }

  private note(at: number): void {
    const before = this.view.getInt32(at - 4);
    if (before === MAIN) this.add(at - 'domain'.length, Seen.Domain, at + 'Name>'.length);
    else if (before === NAME) this.add(at - 'name'.length, Seen.NotFound, 0);
    else if (before === ALID) this.add(at - 'invalid'.length, Seen.Invalid, 0);
    else if (before === UERY) this.add(at - 'query'.length, Seen.Other, 0);
  }

  /** Counts the element whose local name begins at `local`, if that is in an opening tag. */
  private add(local: number, seen: Seen, nameAt: number): void {
    const { bytes } = this;
    let at = local - 1;
    if (bytes[at] === COLON) while (at > 0 && bytes[at] !== LESS && bytes[at] !== SLASH) at--;
    if (bytes[at] !== LESS || this.count === LIMITS.searchSets) return;
    if (seen === Seen.Other) this.hasOther = true;
    this.nameAt[this.count] = nameAt;
    this.seen[this.count++] = seen;
  }
}
