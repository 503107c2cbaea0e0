import type { Deflater } from './codec.js';

const MIN_MATCH = 4;
const MAX_MATCH = 258;
const WINDOW = 32_768;
const HASH_BITS = 10;
const END_OF_BLOCK = 256;
/** One last block with fixed codes: BFINAL = 1, BTYPE = 01. */
const BLOCK_HEADER = 0b011;

/** A code is held as its bits, least significant first, above five bits that count them. */
function pack(bits: number, count: number): number {
  return (bits << 5) | count;
}

function reverse(code: number, count: number): number {
  return count === 0 ? 0 : ((code & 1) << (count - 1)) | reverse(code >> 1, count - 1);
}

/** RFC 1951 3.2.6. */
function fixedCode(symbol: number): number {
  if (symbol < 144) return pack(reverse(0x30 + symbol, 8), 8);
  if (symbol < 256) return pack(reverse(0x190 + symbol - 144, 9), 9);
  if (symbol < 280) return pack(reverse(symbol - 256, 7), 7);
  return pack(reverse(0xc0 + symbol - 280, 8), 8);
}

/** RFC 1951 3.2.5: a length is a symbol, then extra bits. */
function lengthCode(length: number): number {
  if (length === MAX_MATCH) return fixedCode(285);
  const above = Math.max(0, length - 3);
  const extra = Math.max(0, 29 - Math.clz32(above));
  const code = fixedCode(257 + 4 * extra + (above >> extra));
  return pack((code >> 5) | ((above & ((1 << extra) - 1)) << (code & 31)), (code & 31) + extra);
}

const LITERALS = Int32Array.from({ length: 257 }, (_, symbol) => fixedCode(symbol));
const LENGTHS = Int32Array.from({ length: MAX_MATCH + 1 }, (_, length) => lengthCode(length));
const DISTANCE_SYMBOLS = Int32Array.from({ length: 30 }, (_, symbol) => reverse(symbol, 5));

function distanceCode(distance: number): number {
  const above = distance - 1;
  const extra = above < 4 ? 0 : 30 - Math.clz32(above);
  return pack(
    DISTANCE_SYMBOLS[2 * extra + (above >> extra)] | ((above & ((1 << extra) - 1)) << 5),
    5 + extra,
  );
}

/**
 * DEFLATE for messages that are mostly repeats, as a reply to many names is: one guess at each position, the
 * fixed Huffman codes, and no allocation. Its output is larger than zlib's, and depends on the input alone.
 */
export class QuickDeflater implements Deflater {
  private readonly view: DataView;
  /** Where each hash of four octets was last seen. */
  private readonly seen = new Int32Array(1 << HASH_BITS);
  private out = 0;
  private pending = 0;
  private pendingBits = 0;

  constructor(bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** May touch up to 16 octets past `room`. */
  deflate(start: number, end: number, out: number, room: number): number {
    const { view, seen } = this;
    seen.fill(-WINDOW - 1);
    this.out = out;
    this.pending = BLOCK_HEADER;
    this.pendingBits = 3;

    let at = start;
    while (at <= end - MIN_MATCH) {
      if (this.out > out + room) return -1;
      const word = view.getInt32(at, true);
      const slot = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
      const earlier = seen[slot];
      seen[slot] = at;
      if (at - earlier <= WINDOW && view.getInt32(earlier, true) === word) {
        const length = this.matchLength(earlier, at, Math.min(MAX_MATCH, end - at));
        this.put(LENGTHS[length]);
        this.put(distanceCode(at - earlier));
        at += length;
      } else {
        this.put(LITERALS[word & 0xff]);
        at++;
      }
    }
    while (at < end) this.put(LITERALS[view.getUint8(at++)]);
    this.put(LITERALS[END_OF_BLOCK]);
    const length = this.out - out + (this.pendingBits > 0 ? 1 : 0);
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

  /** At most 7 bits wait and a code has at most 18, so one word always holds both. */
  private put(code: number): void {
    const bits = this.pending | ((code >> 5) << this.pendingBits);
    const count = this.pendingBits + (code & 31);
    this.view.setInt32(this.out, bits, true);
    this.out += count >> 3;
    this.pending = bits >>> (count & ~7);
    this.pendingBits = count & 7;
  }
}
