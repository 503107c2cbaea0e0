// Makes of a label what the index wants. `pack` and `hashWords` do the same in plain code.

import { all, between } from './vectors';

/** So many octets have a bit each in one mask. */
export const MASK_OCTETS = 64;

/** The label in hand, a digit in base 40 for each octet. */
const DIGITS = memory.data(MASK_OCTETS + 16, 16);

let seed0: u32 = 0;
let seed1: u32 = 0;

export function setSeed(first: u32, second: u32): void {
  seed0 = first;
  seed1 = second;
}

/** Takes 16 octets, from `offset` in the label on. Returns a bit for each that is a letter or a digit. */
export function takeOctets(octets: v128, offset: i32): u64 {
  const folded = v128.or(octets, all(0x20));
  const isLetter = between(folded, 0x61, 0x7a);
  const isDigit = between(octets, 0x30, 0x39);
  // As in `packing.ts`: the letters are 1 to 26, the digits 27 to 36, and the hyphen 37.
  const less = v128.bitselect(all(0x60), v128.bitselect(all(21), all(8), isDigit), isLetter);
  v128.store(DIGITS + offset, i8x16.sub(folded, less));
  return (i8x16.bitmask(v128.or(isLetter, isDigit)) as u64) << offset;
}

export function wordsFor(length: i32): u32 {
  return ((length + 5) as u32) / 6;
}

/** The number that up to six digits spell. */
function wordOf(at: usize, count: i32): u32 {
  const digits = load<u64>(at) << (64 - 8 * count);
  const pairs = (digits & 0x00ff00ff00ff00ff) * 40 + ((digits >> 8) & 0x00ff00ff00ff00ff);
  const fours = (pairs & 0x0000ffff0000ffff) * 1600 + ((pairs >> 16) & 0x0000ffff0000ffff);
  return (fours as u32) * 2560000 + ((fours >> 32) as u32);
}

/** Writes the first `length` octets that were taken as words at `out`, and returns their hash. */
export function packAndHash(out: usize, length: i32): u32 {
  const words = wordsFor(length);
  let v0 = seed0;
  let v1 = seed1;
  let v2 = v0 ^ 0x6c796765;
  let v3 = v1 ^ 0x74656462;
  for (let round: u32 = 0; round < words + 3; round++) {
    let word: u32 = 0;
    if (round < words) {
      word = wordOf(DIGITS + 6 * round, min(length - 6 * (round as i32), 6));
      store<u32>(out + 4 * round, word);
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
  return v1 ^ v3;
}
