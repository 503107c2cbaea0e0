// One DEFLATE block with the fixed codes (RFC 1951 3.2.6). It searches for nothing: its caller knows what repeats.

import { all } from './vectors';

const MIN_MATCH = 3;
/** The longest has a code of its own, and is not worth one more branch. */
const MAX_MATCH = 257;
const WINDOW = 32_768;

/** The octets of all messages so far, so that no position in an earlier one can be taken for one in this. */
export let position: i64 = 1;
let began: i64 = 0;
let out: usize = 0;
let pending: u64 = 0;
let pendingBits: u32 = 0;
/** The match that the next text may still lengthen. */
let matchLength = 0;
let matchDistance = 0;

/** At most 56 bits. It touches eight octets. */
function put(bits: u64, count: u32): void {
  const both = pending | (bits << pendingBits);
  const total = pendingBits + count;
  store<u64>(out, both);
  out += total >> 3;
  pending = both >> (total & ~7);
  pendingBits = total & 7;
}

const REVERSED_NIBBLES = memory.data<u8>([0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15], 16);

/** Huffman codes go with their highest bit first. */
function reverseEach(octets: v128): v128 {
  const table = v128.load(REVERSED_NIBBLES);
  const low = i8x16.swizzle(table, v128.and(octets, all(15)));
  return v128.or(i16x8.shl(low, 4), i8x16.swizzle(table, v128.and(i16x8.shr_u(octets, 4), all(15))));
}

function reverse(octet: i32): i32 {
  return i8x16.extract_lane_u(reverseEach(i8x16.splat(octet as i8)), 0);
}

/** A length's code, above eight bits that count them; and the code of each symbol for a distance. */
const LENGTHS = memory.data(4 * (MAX_MATCH + 1), 4);
const DISTANCES = memory.data(32);
for (let length = MIN_MATCH; length <= MAX_MATCH; length++) {
  const above = length - MIN_MATCH;
  const extra = max(0, 29 - clz(above));
  const symbol = 257 + 4 * extra + (above >> extra);
  const count = symbol < 280 ? 7 : 8;
  const code = reverse(symbol < 280 ? (symbol - 256) << 1 : symbol - 280 + 0xc0);
  store<i32>(LENGTHS + 4 * length, ((code | ((above & ((1 << extra) - 1)) << count)) << 8) | (count + extra));
}
for (let symbol = 0; symbol < 32; symbol++) store<u8>(DISTANCES + symbol, reverse(symbol << 3));

/** Up to 16 octets of ASCII, whose codes have eight bits each. It touches 17 octets. */
function putAscii(octets: v128, count: u32): void {
  const codes = reverseEach(i8x16.add(octets, all(0x30)));
  const low = i64x2.extract_lane(codes, 0) as u64;
  const high = i64x2.extract_lane(codes, 1) as u64;
  store<u64>(out, pending | (low << pendingBits));
  store<u64>(out, ((low >> 1) >> (63 - pendingBits)) | (high << pendingBits), 8);
  store<u8>(out, (high >> 1) >> (63 - pendingBits), 16);
  out += count;
  pending = (load<u8>(out) as u32) & ((1 << pendingBits) - 1);
}

function putLiterals(at: usize, end: usize): void {
  while (at < end) {
    const octets = v128.load(at);
    const count = min(ctz(i8x16.bitmask(octets) | 0x10000) as u32, (end - at) as u32);
    if (count > 0) putAscii(octets, count);
    else if (load<u8>(at) < 144) put(reverse(load<u8>(at) + 0x30), 8);
    else put((reverse(load<u8>(at)) << 1) | 1, 9);
    at += max(count, 1);
  }
}

function endMatch(): void {
  if (matchLength == 0) return;
  const above = matchDistance - 1;
  const extra = max(0, 30 - clz(above));
  const distance =
    (load<u8>(DISTANCES + 2 * extra + (above >> extra)) as u64) | ((above & ((1 << extra) - 1)) << 5);
  do {
    const length = matchLength <= MAX_MATCH ? matchLength : min(MAX_MATCH, matchLength - MIN_MATCH);
    const code = load<u32>(LENGTHS + 4 * length);
    put((code >> 8) | (distance << (code & 0xff)), (code & 0xff) + 5 + extra);
    matchLength -= length;
  } while (matchLength > 0);
}

export function beginBlock(at: usize): void {
  began = position;
  out = at;
  // The last block, with fixed codes.
  pending = 0b011;
  pendingBits = 3;
}

/** `earlier` is a position at which the same text has stood, or 0. */
export function putText(start: usize, length: i32, earlier: i64): void {
  const distance = earlier >= began && position - earlier <= WINDOW ? ((position - earlier) as i32) : 0;
  position += length;
  if (matchLength > 0 && distance == matchDistance) {
    matchLength += length;
    return;
  }
  endMatch();
  if (distance == 0 || length < MIN_MATCH) return putLiterals(start, start + length);
  matchLength = length;
  matchDistance = distance;
}

/** Returns where the block ends. */
export function endBlock(): usize {
  endMatch();
  put(0, 7);
  return out + (pendingBits > 0 ? 1 : 0);
}
