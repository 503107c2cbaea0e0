// RFC 1951, for short messages, where making the tables is half of the work. What is odd or wrong is left to pako.

const MAX_BITS = 12;
const END_OF_BLOCK: u32 = 256;
const MAX_MATCH = 258;
/** An entry is a symbol, above six bits that count its code, in `LENGTHS` with its extra bits. This one is in no alphabet. */
const NO_SYMBOL: u16 = (511 << 6) | 1;
const LENGTH_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
/** Of the symbols that spell lengths, this one repeats the last, and the two above it give zeros. */
const REPEAT: u32 = 16;
const EXTRA_BITS = memory.data<u8>([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3, 7]);
const LEAST_REPEATS = memory.data<u8>([1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 3, 3, 11]);

/** A table is the mask of an entry's offset, and from `ENTRIES` on, an entry for any bits that may come next. */
const ENTRIES = 16;
const LITERALS = memory.data(ENTRIES + (2 << MAX_BITS), 16);
const DISTANCES = memory.data(ENTRIES + (2 << MAX_BITS), 16);
const LENGTHS = memory.data(ENTRIES + (2 << 7), 16);
const FIXED_LITERALS = memory.data(ENTRIES + (2 << 9), 16);
const FIXED_DISTANCES = memory.data(ENTRIES + (2 << 5), 16);

/** The length of each symbol's code. The distances follow the literals. */
const BITS = memory.data(512, 16);

/** The next of the input, in bits. */
let bit: usize = 0;

/** At least 56 bits, the first of them lowest. */
function peek(at: usize): u64 {
  return load<u64>(at >> 3) >> (at & 7);
}

function lowBits(bits: u64, count: u32): u32 {
  return (bits as u32) & ((1 << count) - 1);
}

/** The next 55 bits, from bit 1 on. Masked, they are an entry's offset, which saves a step for each symbol. */
function peekDoubled(at: usize): u64 {
  return peek(at - 1);
}

function literalAt(offset: u64): u32 {
  return load<u16>(offset as usize, LITERALS + ENTRIES);
}

function lengthAt(offset: u64): u32 {
  return load<u16>(offset as usize, LENGTHS + ENTRIES);
}

/** A bit for each of the `count` lengths from `lengths` on, up to 64, that is `length`. */
function symbolsWith(lengths: usize, count: i32, length: i32): u64 {
  const wanted = i8x16.splat(length as i8);
  const low =
    i8x16.bitmask(i8x16.eq(v128.load(lengths), wanted)) |
    (i8x16.bitmask(i8x16.eq(v128.load(lengths, 16), wanted)) << 16);
  const high =
    i8x16.bitmask(i8x16.eq(v128.load(lengths, 32), wanted)) |
    (i8x16.bitmask(i8x16.eq(v128.load(lengths, 48), wanted)) << 16);
  return ((low as u32 as u64) | ((high as u64) << 32)) & (u64.MAX_VALUE >> max(0, 64 - count));
}

/** False unless the code is complete, or is one code of one bit. Each longer code doubles the table. */
function makeTable(table: usize, lengths: usize, count: i32): bool {
  let left = count;
  for (let first = 0; first < count; first += 64)
    left -= popcnt(symbolsWith(lengths + first, count - first, 0)) as i32;
  v128.store(table, i16x8.splat(NO_SYMBOL), ENTRIES);
  let size: u32 = 1;
  let unused = 1;
  // The next code, with its first bit lowest.
  let code: u32 = 0;
  for (let length = 1; left > 0; length++) {
    if (length > MAX_BITS || unused == 0) return false;
    for (let at: u32 = 0; at < 2 * size; at += 16)
      v128.store(table + 2 * size + at, v128.load(table + at, ENTRIES), ENTRIES);
    size *= 2;
    unused *= 2;
    for (let first = 0; first < count; first += 64) {
      for (let found = symbolsWith(lengths + first, count - first, length); found; found &= found - 1) {
        const symbol = first + (ctz(found) as i32);
        const extra = table == LENGTHS ? load<u8>(EXTRA_BITS + symbol) : 0;
        store<u16>(table + 2 * code, (symbol << 6) + length + extra, ENTRIES);
        const carry = (0x80000000 as u32) >> clz(code ^ (size - 1));
        code = ((code & (carry - 1)) | carry) & (size - 1);
        unused--;
        left--;
      }
    }
    if (unused < 0) return false;
  }
  store<u64>(table, 2 * (size - 1));
  return unused == 0 || (table == DISTANCES && size <= 2);
}

memory.fill(BITS, 8, 288);
memory.fill(BITS + 144, 9, 112);
memory.fill(BITS + 256, 7, 24);
memory.fill(BITS + 288, 5, 32);
makeTable(FIXED_LITERALS, BITS, 288);
makeTable(FIXED_DISTANCES, BITS + 288, 32);

function useFixedTables(): void {
  memory.copy(LITERALS, FIXED_LITERALS, ENTRIES + (2 << 9));
  memory.copy(DISTANCES, FIXED_DISTANCES, ENTRIES + (2 << 5));
}

/** RFC 1951 3.2.7: reads the Huffman codes of a dynamic block. False if they are left to pako. */
function readTables(): bool {
  let at = bit;
  const head = peek(at);
  const literals: u32 = 257 + lowBits(head, 5);
  const all = literals + 1 + lowBits(head >> 5, 5);
  const stated = 4 + lowBits(head >> 10, 4);
  if (literals > 286 || all - literals > 30) return false;
  at += 14;
  const threes = peek(at) & (u64.MAX_VALUE >> (64 - 3 * stated));
  for (let place = 0; place < 19; place++)
    store<u8>(BITS + load<u8>(LENGTH_ORDER + place), lowBits(threes >> (3 * place), 3));
  at += 3 * stated;
  if (!makeTable(LENGTHS, BITS, 19)) return false;

  const mask = load<u64>(LENGTHS);
  for (let offset = 0; offset < 320; offset += 16) v128.store(BITS + offset, i8x16.splat(0));
  let entry = lengthAt(peekDoubled(at) & mask);
  if (entry >> 6 == REPEAT) return false;
  // The processor cannot foresee which symbol comes next, so no branch depends on that.
  let count: u32 = 0;
  let length: u32 = 0;
  while (count < all) {
    let bits = peekDoubled(at);
    for (let run = 0; run < 3 && count < all; run++) {
      const symbol = entry >> 6;
      const extra = load<u8>(EXTRA_BITS + symbol) as u32;
      length = select<u32>(length, select<u32>(symbol, 0, symbol < REPEAT), symbol == REPEAT);
      // The next symbol writes over what is too much.
      store<u64>(BITS + count, (length as u64) * 0x0101010101010101);
      count += load<u8>(LEAST_REPEATS + symbol) + lowBits(bits >> (entry + 1 - extra), extra);
      at += entry & 63;
      bits >>= entry;
      entry = lengthAt(bits & mask);
    }
  }
  bit = at;
  if (count > all || load<u8>(BITS + END_OF_BLOCK) == 0) return false;
  return makeTable(LITERALS, BITS, literals) && makeTable(DISTANCES, BITS + literals, all - literals);
}

/** RFC 1951 3.2.5. Returns where the block's text ends, or 0. */
function readBlock(endBit: usize, start: usize, out: usize, limit: usize): usize {
  const mask = load<u64>(LITERALS);
  const distanceMask = load<u32>(DISTANCES);
  let entry = literalAt(peekDoubled(bit) & mask);
  for (let at = bit; at < endBit && out < limit;) {
    let bits = peekDoubled(at);
    if (entry < END_OF_BLOCK << 6) {
      for (let run = 0; run < 3 && entry < END_OF_BLOCK << 6; run++) {
        store<u8>(out++, entry >> 6);
        at += entry & 63;
        bits >>= entry;
        entry = literalAt(bits & mask);
      }
      continue;
    }
    at += entry & 63;
    const symbol = entry >> 6;
    if (symbol == END_OF_BLOCK) {
      bit = at;
      return out;
    }
    bits >>= entry + 1;
    const rank = symbol - END_OF_BLOCK - 1;
    const extra = select<u32>(0, (rank >> 2) - 1, rank < 8 || rank == 28);
    const length = select<u32>(
      MAX_MATCH,
      3 + ((rank - 4 * extra) << extra) + lowBits(bits, extra),
      rank == 28,
    );
    bits >>= extra;
    entry = load<u16>(((bits as u32) << 1) & distanceMask, DISTANCES + ENTRIES);
    const far = entry >> 6;
    const farExtra = select<u32>(0, (far >> 1) - 1, far < 4);
    const distance: usize = 1 + ((far - 2 * farExtra) << farExtra) + lowBits(bits >> entry, farExtra);
    at += extra + (entry & 63) + farExtra;
    entry = literalAt(peekDoubled(at) & mask);
    if (rank > 28 || far > 29 || distance > out - start) return 0;
    const end = out + length;
    if (distance < 16) for (; out < end; out++) store<u8>(out, load<u8>(out - distance));
    else for (; out < end; out += 16) v128.store(out, v128.load(out - distance));
    out = end;
  }
  return 0;
}

/** Returns how many octets it wrote at `start`, or -1. It may read 1,000 octets past `end`. */
export function inflate(from: usize, end: usize, start: usize, room: i32): i32 {
  const limit = start + max(0, room - MAX_MATCH - 20);
  let out = start;
  let head: u32;
  bit = 8 * from;
  do {
    if (bit >= 8 * end) return -1;
    head = lowBits(peek(bit), 3);
    bit += 3;
    if (head >> 1 == 1) useFixedTables();
    else if (head >> 1 != 2 || !readTables()) return -1;
    out = readBlock(8 * end, start, out, limit);
  } while (out != 0 && (head & 1) == 0);
  return out != 0 && (bit + 7) >> 3 == end ? ((out - start) as i32) : -1;
}
