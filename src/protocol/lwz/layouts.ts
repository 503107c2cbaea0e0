// A client writes the same bytes around its names every time. Once the scanner has vouched for those bytes,
// comparing them eight at a time is enough.

import { LIMITS } from '../../core/limits.js';
import { MAX_LABEL } from '../../core/names/key.js';
import type { Envelope } from './envelope.js';
import { viewOf } from './memory.js';
import { DOMAIN_VALUE } from './tags.js';

/** Where a request's names are. */
export interface Names {
  count: number;
  readonly nameStart: Int32Array;
  readonly nameEnd: Int32Array;
}

const LAYOUTS = 8;
const MAX_TEXT = 1024;

/**
 * A run of at least eight octets, held as doubles; the last one overlaps. Scanned XML has no zero octet, so
 * two doubles are equal only if their bits are.
 */
class Text {
  length = 0;
  private readonly words = new Float64Array(MAX_TEXT / 8 + 1);

  constructor(private readonly view: DataView) {}

  /** False if it is too short or too long to hold. */
  learn(start: number, end: number): boolean {
    const length = end - start;
    if (length < 8 || length > MAX_TEXT) return false;
    for (let word = 0; word < length >> 3; word++)
      this.words[word] = this.view.getFloat64(start + 8 * word, true);
    this.words[length >> 3] = this.view.getFloat64(end - 8, true);
    this.length = length;
    return true;
  }

  standsAt(start: number, end: number): boolean {
    const { view, words, length } = this;
    if (start + length > end) return false;
    const whole = length >> 3;
    for (let word = 0; word < whole; word++)
      if (view.getFloat64(start + 8 * word, true) !== words[word]) return false;
    return view.getFloat64(start + length - 8, true) === words[whole];
  }
}

/** A request is `head`, its names with `between` between them, and `tail`. */
class Layout {
  readonly head: Text;
  readonly between: Text;
  readonly tail: Text;
  /** The numbers of names that the layout is known to hold for; none at first. */
  fewest = 1;
  most = 0;
  draft = false;
  /** What a draft request states in its head. The offsets are from the start. */
  authorityStart = 0;
  authorityEnd = 0;
  maxLength = 0;

  constructor(view: DataView) {
    this.head = new Text(view);
    this.between = new Text(view);
    this.tail = new Text(view);
  }
}

/** The layouts of the latest clients. */
export class Layouts {
  private readonly layouts: Layout[];
  private latest = 0;
  private victim = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly names: Names,
  ) {
    const view = viewOf(bytes);
    this.layouts = Array.from({ length: LAYOUTS }, () => new Layout(view));
  }

  /** Does what the scanner would, if the request is in a known layout. */
  match(envelope: Envelope): boolean {
    for (let tried = 0; tried < LAYOUTS; tried++) {
      const position = (this.latest + tried) % LAYOUTS;
      const layout = this.layouts[position];
      if (
        layout.most === 0 ||
        layout.draft !== envelope.draft ||
        !this.fits(layout, envelope.start, envelope.end)
      )
        continue;
      this.latest = position;
      if (layout.draft) {
        envelope.authorityStart = envelope.start + layout.authorityStart;
        envelope.authorityEnd = envelope.start + layout.authorityEnd;
        envelope.maxLength = layout.maxLength;
      }
      return true;
    }
    return false;
  }

  /** Notes where the name would be if this XML asked for one, in a known layout. Only a guess: nothing is compared. */
  guess(start: number, end: number): boolean {
    const { bytes, names } = this;
    for (let tried = 0; tried < LAYOUTS; tried++) {
      const { head, tail, most } = this.layouts[(this.latest + tried) % LAYOUTS];
      const from = start + head.length;
      const to = end - tail.length;
      if (most === 0 || to <= from || to - from > MAX_LABEL) continue;
      if (bytes[from - 1] !== bytes[to] || DOMAIN_VALUE[bytes[to]] === 1) continue;
      names.nameStart[0] = from;
      names.nameEnd[0] = to;
      return true;
    }
    return false;
  }

  /** Remembers the request that the scanner has just accepted. */
  learn({ start, end, draft, authorityStart, authorityEnd, maxLength }: Envelope): void {
    const { count, nameStart, nameEnd } = this.names;
    const layout = this.layouts[this.victim];
    layout.most = 0;
    if (!layout.head.learn(start, nameStart[0]) || !layout.tail.learn(nameEnd[count - 1], end)) return;
    if (count > 1 && !layout.between.learn(nameEnd[0], nameStart[1])) return;
    for (let name = 2; name < count; name++) {
      const from = nameEnd[name - 1];
      if (nameStart[name] - from !== layout.between.length || !layout.between.standsAt(from, end)) return;
    }
    // Only three names show that `between` may follow itself, and that each part may follow any other.
    layout.fewest = count < 3 ? count : 1;
    layout.most = count < 3 ? count : LIMITS.searchSets;
    layout.draft = draft;
    layout.authorityStart = authorityStart - start;
    layout.authorityEnd = authorityEnd - start;
    layout.maxLength = maxLength;
    this.latest = this.victim;
    this.victim = (this.victim + 1) % LAYOUTS;
  }

  private fits({ head, between, tail, fewest, most }: Layout, start: number, end: number): boolean {
    const { bytes, names } = this;
    if (!head.standsAt(start, end)) return false;
    let at = start + head.length;
    for (let count = 1; count <= most; count++) {
      names.nameStart[count - 1] = at;
      while (at < end && DOMAIN_VALUE[bytes[at]] === 1) at++;
      names.nameEnd[count - 1] = at;
      names.count = count;
      if (end - at === tail.length) return count >= fewest && tail.standsAt(at, end);
      if (count === most || !between.standsAt(at, end)) return false;
      at += between.length;
    }
    return false;
  }
}
