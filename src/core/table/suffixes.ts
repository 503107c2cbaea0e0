import { DOT, MAX_LABEL, type NameKey } from '../names/key.js';

/** The name is stored whole. */
export const NO_SUFFIX = 0;
/** The lower numbers leave room in an entry for the length of a whole name: see `shapeOf`. */
export const FIRST_SUFFIX = 3;

const PLACES = 256;
/** A length, then the characters. */
const PLACE_OCTETS = 64;
const PROBES = 8;

export function createSuffixBuffer(): SharedArrayBuffer {
  return new SharedArrayBuffer(PLACES * PLACE_OCTETS);
}

/**
 * Numbers for what follows the first label, so that a zone is stored once and not with each of its names. A place is
 * never given up, so a suffix that finds no room never will, and its names are always stored whole.
 */
export class Suffixes {
  private readonly places: Uint8Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.places = new Uint8Array(buffer, 0, buffer.byteLength);
  }

  /** The number of a name's suffix. With `add`, a new one gets a number if there is room. */
  numberOf({ bytes, labelLength, length }: NameKey, add: boolean): number {
    const { places } = this;
    const start = labelLength + 1;
    const size = length - start;
    if (size <= 0 || size >= PLACE_OCTETS || labelLength === 0 || labelLength > MAX_LABEL) return NO_SUFFIX;
    const home = 37 * (37 * bytes[start] + bytes[length - 1]) + bytes[start + (size >> 1)] + size;
    for (let probe = 0; probe < PROBES; probe++) {
      const number = Math.max(FIRST_SUFFIX, (home + probe) & (PLACES - 1));
      const place = number * PLACE_OCTETS;
      if (places[place] === 0) return add ? this.take(number, bytes.subarray(start, length)) : NO_SUFFIX;
      let same = places[place] === size;
      for (let at = 0; same && at < size; at++) same = places[place + 1 + at] === bytes[start + at];
      if (same) return number;
    }
    return NO_SUFFIX;
  }

  /** Writes a dot and the suffix at `at`, and returns where they end. */
  write(number: number, bytes: Uint8Array, at: number): number {
    const place = number * PLACE_OCTETS;
    bytes[at++] = DOT;
    for (let from = 1; from <= this.places[place]; from++) bytes[at++] = this.places[place + from];
    return at;
  }

  private take(number: number, suffix: Uint8Array): number {
    this.places.set(suffix, number * PLACE_OCTETS + 1);
    Atomics.store(this.places, number * PLACE_OCTETS, suffix.length);
    return number;
  }
}
