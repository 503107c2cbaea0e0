import type { Deflater } from './interfaces.js';
import { distanceCode, FixedBlock, LENGTHS, LITERALS, MAX_MATCH, WINDOW } from './fixed-block.js';

/** Matches are found a word at a time. */
const MIN_MATCH = 4;
const HASH_BITS = 10;

/**
 * DEFLATE for messages that are mostly repeats, as a reply to many names is: one guess at each position, the
 * fixed Huffman codes, and no allocation. Its output is larger than zlib's, and depends on the input alone.
 */
export class QuickDeflater implements Deflater {
  private readonly view: DataView;
  /** Where each hash of four octets was last seen. */
  private readonly seen = new Int32Array(1 << HASH_BITS);
  private readonly block: FixedBlock;

  constructor(bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.block = new FixedBlock(this.view);
  }

  /** May touch up to 16 octets past `room`. */
  deflate(start: number, end: number, out: number, room: number): number {
    const { view, seen, block } = this;
    seen.fill(-WINDOW - 1);
    block.begin(out);

    let at = start;
    while (at <= end - MIN_MATCH) {
      if (block.out > out + room) return -1;
      const word = view.getInt32(at, true);
      const slot = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
      const earlier = seen[slot];
      seen[slot] = at;
      if (at - earlier <= WINDOW && view.getInt32(earlier, true) === word) {
        const length = this.matchLength(earlier, at, Math.min(MAX_MATCH, end - at));
        block.put(LENGTHS[length]);
        block.put(distanceCode(at - earlier));
        at += length;
      } else {
        block.put(LITERALS[word & 0xff]);
        at++;
      }
    }
    while (at < end) block.put(LITERALS[view.getUint8(at++)]);
    const length = block.finish() - out;
    return length > room ? -1 : length;
  }

  private matchLength(earlier: number, at: number, most: number): number {
    const { view } = this;
    let length = MIN_MATCH;
    // Equal doubles have equal bits, except for the two zeros.
    for (; length + 8 <= most; length += 8) {
      const eight = view.getFloat64(at + length, true);
      if (eight !== view.getFloat64(earlier + length, true) || eight === 0) break;
    }
    for (; length + 4 <= most; length += 4) {
      const difference = view.getInt32(earlier + length, false) ^ view.getInt32(at + length, false);
      if (difference !== 0) return length + (Math.clz32(difference) >> 3);
    }
    while (length < most && view.getUint8(earlier + length) === view.getUint8(at + length)) length++;
    return length;
  }
}
