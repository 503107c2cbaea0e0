// Finds a request's names, and makes of each what the index wants. `NameKey`, `pack` and `hashWords` do the same in plain code.

import { LayoutField, RecordField, TEXT_OCTETS } from './structs';
import { all, between, equal } from './vectors';

/** So many octets have a bit each in one mask. No label of such a name can be too long. */
const MAX_PLAIN_NAME = 64;
const DOT = 0x2e;
const HYPHEN = 0x2d;

let seed0: u32 = 0;
let seed1: u32 = 0;

export function setSeed(first: u32, second: u32): void {
  seed0 = first;
  seed1 = second;
}

/** Whether a layout's text, of at least 16 octets, stands at `at`. */
function standsAt(text: usize, at: usize): bool {
  const last = load<usize>(text) - 16;
  let differs = v128.xor(v128.load(at + last), v128.load(text + last, TEXT_OCTETS));
  for (let offset: usize = 0; offset < last; offset += 16)
    differs = v128.or(differs, v128.xor(v128.load(at + offset), v128.load(text + offset, TEXT_OCTETS)));
  return !v128.any_true(differs);
}

/** Behind the last octet that is no white space, if there is one from `start` on. */
function trimmed(start: usize, end: usize): usize {
  for (; end >= start + 16; end -= 16) {
    const octets = v128.load(end - 16);
    const spaces = v128.or(v128.or(equal(octets, 0x20), equal(octets, 0x0d)), between(octets, 0x09, 0x0a));
    const others = i8x16.bitmask(spaces) ^ 0xffff;
    if (others) return end - (clz(others) - 16);
  }
  return end;
}

/** The first octet from `at` on that is not in `DOMAIN_VALUE`, or one at or past `end`. */
function endOfName(at: usize, end: usize): usize {
  for (; at < end; at += 16) {
    const octets = v128.load(at);
    const controls = v128.or(between(octets, 0, 0x20), equal(octets, 0x7f));
    const marks = v128.or(v128.or(equal(octets, 0x22), equal(octets, 0x3c)), between(octets, 0x26, 0x27));
    const stops = i8x16.bitmask(v128.or(controls, marks));
    if (stops) return at + ctz(stops);
  }
  return at;
}

/** How many names a request in this layout has, or 0 if it is in another or has more than `most`. It fills their records. */
export function matchLayout(layout: usize, start: usize, end: usize, most: i32, record: usize): i32 {
  const headLength = load<usize>(layout, LayoutField.Head);
  const betweenLength = load<usize>(layout, LayoutField.Between);
  const tailLength = load<usize>(layout, LayoutField.Tail);
  end = trimmed(start, end);
  if (start + headLength > end || !standsAt(layout + LayoutField.Head, start)) return 0;
  let at = start + headLength;
  for (let count = 1; count <= most; count++, record += RecordField.Size) {
    const nameEnd = endOfName(at, end);
    readName(record, at, nameEnd);
    if (nameEnd + tailLength == end) return standsAt(layout + LayoutField.Tail, nameEnd) ? count : 0;
    at = nameEnd + betweenLength;
    if (count == most || at > end || !standsAt(layout + LayoutField.Between, nameEnd)) break;
  }
  return 0;
}

/** Takes a name of two or more labels of letters, digits and single hyphens. It packs and hashes the first label. */
export function readName(record: usize, start: usize, end: usize): void {
  store<usize>(record, start, RecordField.Start);
  store<usize>(record, end, RecordField.End);
  store<i32>(record, 0, RecordField.LabelLength);
  const length = (end - start) as i32;
  if (length == 0 || length > MAX_PLAIN_NAME) return;
  let dots: u64 = 0;
  let hyphens: u64 = 0;
  let allowed: u64 = 0;
  for (let at = 0; at < length; at += 32) {
    for (let half = at; half < at + 32; half += 16) {
      const octets = v128.load(start + half);
      const folded = v128.or(octets, all(0x20));
      const isLetter = between(folded, 0x61, 0x7a);
      const isDigit = between(octets, 0x30, 0x39);
      v128.store(record + half, folded, RecordField.Octets);
      // As in `packing.ts`: the letters are 1 to 26, the digits 27 to 36, and the hyphen 37.
      const less = v128.bitselect(all(0x60), v128.bitselect(all(21), all(8), isDigit), isLetter);
      v128.store(DIGITS + half, i8x16.sub(folded, less));
      dots |= (i8x16.bitmask(equal(octets, DOT)) as u64) << half;
      hyphens |= (i8x16.bitmask(equal(octets, HYPHEN)) as u64) << half;
      allowed |= (i8x16.bitmask(v128.or(isLetter, isDigit)) as u64) << half;
    }
  }
  const inName = u64.MAX_VALUE >> (64 - length);
  const marks = (dots | hyphens) & inName;
  // A dot or a hyphen at an end or beside another is a fault, an A-label or a trailing dot.
  const odd = (marks & ((marks << 1) | 1 | ~(inName >> 1))) | (inName & ~(allowed | marks));
  if (odd != 0 || (dots & inName) == 0) return;
  store<i32>(record, length, RecordField.Length);
  store<i32>(record, ctz(dots) as i32, RecordField.LabelLength);
  packAndHash(record, ctz(dots) as i32);
}

/** The name in hand, a digit in base 40 for each octet. */
const DIGITS = memory.data(MAX_PLAIN_NAME + 16, 16);

/** The number that up to six digits spell. */
function wordOf(at: usize, count: i32): u32 {
  const digits = load<u64>(at) << (64 - 8 * count);
  const pairs = (digits & 0x00ff00ff00ff00ff) * 40 + ((digits >> 8) & 0x00ff00ff00ff00ff);
  const fours = (pairs & 0x0000ffff0000ffff) * 1600 + ((pairs >> 16) & 0x0000ffff0000ffff);
  return (fours as u32) * 2560000 + ((fours >> 32) as u32);
}

function packAndHash(record: usize, length: i32): void {
  const words = ((length + 5) as u32) / 6;
  let v0 = seed0;
  let v1 = seed1;
  let v2 = v0 ^ 0x6c796765;
  let v3 = v1 ^ 0x74656462;
  for (let round: u32 = 0; round < words + 3; round++) {
    let word: u32 = 0;
    if (round < words) {
      word = wordOf(DIGITS + 6 * round, min(length - 6 * (round as i32), 6));
      store<u32>(record + 4 * round, word, RecordField.Packed);
    } else if (round == words) v2 ^= 0xff;
    v3 ^= word;
    v0 += v1;
    v1 = rotl(v1, 5) ^ v0;
    v0 = rotl(v0, 16);
    v2 += v3;
    v3 = rotl(v3, 8) ^ v2;
    v0 += v3;
    v3 = rotl(v3, 7) ^ v0;
    v2 += v1;
    v1 = rotl(v1, 13) ^ v2;
    v2 = rotl(v2, 16);
    v0 ^= word;
  }
  store<u32>(record, words, RecordField.Words);
  store<u32>(record, v1 ^ v3, RecordField.Hash);
}
