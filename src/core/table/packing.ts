// A name has 38 possible characters, so six of them fit a word as the digits of a number in base 40.

/** No digit is 0, so a word shows how many it holds. The last stands for all that no canonical name has. */
const CHARACTERS = Buffer.from('\0abcdefghijklmnopqrstuvwxyz0123456789-._', 'latin1');
const BASE = 40;
const PER_WORD = 6;
const DIGITS = Uint8Array.from({ length: 256 }, (_, byte) =>
  CHARACTERS.indexOf(byte) > 0 ? CHARACTERS.indexOf(byte) : BASE - 1,
);

/** Packs the first `length` octets, and returns how many words they took. */
export function pack(bytes: Uint8Array, length: number, words: Int32Array): number {
  let count = 0;
  for (let at = 0; at < length; count++) {
    let word = 0;
    for (const end = Math.min(at + PER_WORD, length); at < end; at++)
      word = (Math.imul(word, BASE) + DIGITS[bytes[at]]) | 0;
    words[count] = word;
  }
  return count;
}

/** Returns how many octets the words held. */
export function unpack(words: Int32Array, start: number, count: number, bytes: Uint8Array): number {
  let length = 0;
  for (let position = start; position < start + count; position++) {
    const word = words[position] >>> 0;
    for (let power = 1; power <= word; power *= BASE) length++;
    for (let rest = word, at = length; rest > 0; rest = (rest / BASE) >>> 0)
      bytes[--at] = CHARACTERS[rest % BASE];
  }
  return length;
}
