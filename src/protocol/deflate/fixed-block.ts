// One DEFLATE block with the fixed Huffman codes, which needs no tables and so can be written as it comes.

export const MIN_MATCH = 3;
export const MAX_MATCH = 258;
export const WINDOW = 32_768;
/** The most bits that `put` takes at once. */
export const MAX_CODE_BITS = 24;

export const END_OF_BLOCK = 256;
/** One last block with fixed codes: BFINAL = 1, BTYPE = 01. */
export const BLOCK_HEADER = 0b011;

/** A code is held as its bits, least significant first, above five bits that count them. */
export function pack(bits: number, count: number): number {
  return (bits << 5) | count;
}

export function reverse(code: number, count: number): number {
  return count === 0 ? 0 : ((code & 1) << (count - 1)) | reverse(code >> 1, count - 1);
}

/** RFC 1951 3.2.6. */
export function fixedCode(symbol: number): number {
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

export const LITERALS = Int32Array.from({ length: 257 }, (_, symbol) => fixedCode(symbol));
export const LENGTHS = Int32Array.from({ length: MAX_MATCH + 1 }, (_, length) => lengthCode(length));
const DISTANCE_SYMBOLS = Int32Array.from({ length: 30 }, (_, symbol) => reverse(symbol, 5));

export function distanceCode(distance: number): number {
  const above = distance - 1;
  const extra = above < 4 ? 0 : 30 - Math.clz32(above);
  return pack(
    DISTANCE_SYMBOLS[2 * extra + (above >> extra)] | ((above & ((1 << extra) - 1)) << 5),
    5 + extra,
  );
}

export class FixedBlock {
  /** Where the next whole octet goes. Up to four octets from there on are touched. */
  out = 0;
  private pending = 0;
  private pendingBits = 0;

  constructor(private readonly view: DataView) {}

  begin(out: number): void {
    this.out = out;
    this.pending = BLOCK_HEADER;
    this.pendingBits = 3;
  }

  /** At most 7 bits wait, so one word always holds them and a code. */
  put(code: number): void {
    const bits = this.pending | ((code >> 5) << this.pendingBits);
    const count = this.pendingBits + (code & 31);
    this.view.setInt32(this.out, bits, true);
    this.out += count >> 3;
    this.pending = bits >>> (count & ~7);
    this.pendingBits = count & 7;
  }

  /** Returns where the block ends. */
  finish(): number {
    this.put(LITERALS[END_OF_BLOCK]);
    return this.out + (this.pendingBits > 0 ? 1 : 0);
  }
}
