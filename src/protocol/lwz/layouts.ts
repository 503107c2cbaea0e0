// A client writes the same bytes around its names every time. Once the scanner has vouched for those bytes,
// comparing them is enough.

import { LIMITS } from '../../core/limits.js';
import type { Envelope } from './envelope.js';
import type { PacketCodec } from './codec.js';
import { LayoutField, MAX_LAYOUT_TEXT, TEXT_OCTETS } from '../codec/structs.js';
import { LAYOUT_COUNT, LAYOUTS } from './memory.js';

/** Where a request's names are. */
export interface Names {
  count: number;
  readonly nameStart: Int32Array;
  readonly nameEnd: Int32Array;
}

/** The codec compares so many octets at once. */
const MIN_TEXT = 16;

/** A request is a head, its names with the same text between them, and a tail. Those three lie at `address` in packet memory. */
class Layout {
  /** The numbers of names that the layout is known to hold for; none at first. */
  fewest = 1;
  most = 0;
  draft = false;
  isEstimate = false;
  /** What a draft request states in its head. The offsets are from the start. */
  authorityStart = 0;
  authorityEnd = 0;
  maxLength = 0;

  constructor(readonly address: number) {}
}

/** The layouts of the latest clients. */
export class Layouts {
  private readonly layouts = Array.from(
    { length: LAYOUT_COUNT },
    (_, n) => new Layout(LAYOUTS + n * LayoutField.Size),
  );
  private latest = 0;
  private victim = 0;

  constructor(private readonly codec: PacketCodec) {}

  /** Does what `Scanner.scan` would, if the request is in a known layout. */
  match(envelope: Envelope, record: number): number {
    for (let tried = 0; tried < LAYOUT_COUNT; tried++) {
      const position = (this.latest + tried) % LAYOUT_COUNT;
      const layout = this.layouts[position];
      if (layout.most === 0 || layout.draft !== envelope.draft) continue;
      const count = this.codec.run.matchLayout(
        layout.address,
        envelope.start,
        envelope.end,
        layout.most,
        record,
      );
      if (count < layout.fewest) continue;
      this.latest = position;
      envelope.isEstimate = layout.isEstimate;
      if (layout.draft) {
        envelope.authorityStart = envelope.start + layout.authorityStart;
        envelope.authorityEnd = envelope.start + layout.authorityEnd;
        envelope.maxLength = layout.maxLength;
      }
      return count;
    }
    return 0;
  }

  /** Remembers the request that the scanner has just accepted. It ends at `end`, but for white space. */
  learn(
    { start, draft, isEstimate, authorityStart, authorityEnd, maxLength }: Envelope,
    end: number,
    names: Names,
  ): void {
    const { count, nameStart, nameEnd } = names;
    const layout = this.layouts[this.victim];
    layout.most = 0;
    if (!this.keep(layout.address + LayoutField.Head, start, nameStart[0])) return;
    if (!this.keep(layout.address + LayoutField.Tail, nameEnd[count - 1], end)) return;
    if (count > 1 && !this.keep(layout.address + LayoutField.Between, nameEnd[0], nameStart[1])) return;
    const { bytes } = this.codec;
    for (let name = 2; name < count; name++)
      if (bytes.compare(bytes, nameEnd[0], nameStart[1], nameEnd[name - 1], nameStart[name]) !== 0) return;
    // Only three names show that the text between them may follow itself, and that each part may follow any other.
    layout.fewest = count < 3 ? count : 1;
    layout.most = count < 3 ? count : LIMITS.searchSets;
    layout.draft = draft;
    layout.isEstimate = isEstimate;
    layout.authorityStart = authorityStart - start;
    layout.authorityEnd = authorityEnd - start;
    layout.maxLength = maxLength;
    this.latest = this.victim;
    this.victim = (this.victim + 1) % LAYOUT_COUNT;
  }

  /** False if the text is too short or too long to hold. */
  private keep(address: number, start: number, end: number): boolean {
    if (end - start < MIN_TEXT || end - start > MAX_LAYOUT_TEXT) return false;
    this.codec.words[address >> 2] = end - start;
    this.codec.bytes.copyWithin(address + TEXT_OCTETS, start, end);
    return true;
  }
}
