import type { Inflater } from './interfaces.js';
import { BLOCK_HEADER, END_OF_BLOCK, fixedCode, MAX_MATCH, pack, reverse } from './fixed-block.js';

const LONGEST_CODE = 9;
const LAST_LENGTH_SYMBOL = 285;
const LAST_DISTANCE_SYMBOL = 29;
/** Matches are copied so many octets at a time. */
const STRIDE = 4;

/** For any nine bits, the symbol whose code they begin with. */
const SYMBOLS = new Int32Array(1 << LONGEST_CODE);
for (let symbol = 0; symbol < 288; symbol++) {
  const bits = fixedCode(symbol) >> 5;
  const count = fixedCode(symbol) & 31;
  for (let at = bits; at < SYMBOLS.length; at += 1 << count) SYMBOLS[at] = pack(symbol, count);
}
const DISTANCE_SYMBOLS = Uint8Array.from({ length: 32 }, (_, bits) => reverse(bits, 5));

/**
 * Inflates what `FixedBlock` writes, which is mostly long matches, a word at a time. Any other stream, and
 * any fault, is left to `general`. It may read 8 octets past the input.
 */
export class FixedInflater implements Inflater {
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly general: Inflater,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  inflate(start: number, end: number, out: number, room: number): number {
    const isFixed = end > start && (this.bytes[start] & 0b111) === BLOCK_HEADER;
    const length = isFixed ? this.block(start, end, out, out + room - MAX_MATCH - STRIDE) : -1;
    return length < 0 ? this.general.inflate(start, end, out, room) : length;
  }

  /** RFC 1951 3.2.5. */
  private block(start: number, end: number, out: number, limit: number): number {
    let at = out;
    for (let bit = 8 * start + 3; bit < 8 * end && at < limit;) {
      let bits = this.bitsAt(bit);
      const code = SYMBOLS[bits & (SYMBOLS.length - 1)];
      const symbol = code >> 5;
      bit += code & 31;
      if (symbol < END_OF_BLOCK) {
        this.bytes[at++] = symbol;
        continue;
      }
      if (symbol === END_OF_BLOCK) return (bit + 7) >> 3 === end ? at - out : -1;

      const rank = symbol - END_OF_BLOCK - 1;
      let extra = rank < 8 || symbol === LAST_LENGTH_SYMBOL ? 0 : (rank >> 2) - 1;
      const length =
        symbol === LAST_LENGTH_SYMBOL ? MAX_MATCH : 3 + valueOf(rank - 4 * extra, extra, bits >> (code & 31));
      bit += extra;
      bits = this.bitsAt(bit);
      const far = DISTANCE_SYMBOLS[bits & 31];
      extra = far < 4 ? 0 : (far >> 1) - 1;
      const distance = 1 + valueOf(far - 2 * extra, extra, bits >> 5);
      bit += 5 + extra;
      if (symbol > LAST_LENGTH_SYMBOL || far > LAST_DISTANCE_SYMBOL || distance > at - out) return -1;
      this.copy(at - distance, at, length);
      at += length;
    }
    return -1;
  }

  /** At least 24 bits, the first of them lowest. */
  private bitsAt(bit: number): number {
    return this.view.getInt32(bit >> 3, true) >> (bit & 7);
  }

  private copy(from: number, to: number, length: number): void {
    const { view, bytes } = this;
    if (to - from < STRIDE) for (let at = 0; at < length; at++) bytes[to + at] = bytes[from + at];
    else
      for (let at = 0; at < length; at += STRIDE)
        view.setInt32(to + at, view.getInt32(from + at, true), true);
  }
}

function valueOf(high: number, extraBits: number, bits: number): number {
  return (high << extraBits) | (bits & ((1 << extraBits) - 1));
}
