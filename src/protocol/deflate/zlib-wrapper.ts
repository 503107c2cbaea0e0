// RFC 1950: two octets before a DEFLATE stream and a checksum after it. Early dchk-client releases send it.

import type { Inflater } from './interfaces.js';

export const ZLIB_HEAD = 2;
export const ZLIB_TAIL = 4;

/** A raw stream could begin so only with a stored block whose padding is not zero, which no encoder writes. */
export function isZlib(view: DataView, start: number, end: number): boolean {
  if (end - start < ZLIB_HEAD + ZLIB_TAIL) return false;
  const head = view.getUint16(start);
  return (head & 0x8f20) === 0x0800 && head % 31 === 0;
}

export function adler32(view: DataView, start: number, end: number): number {
  let low = 1;
  let high = 0;
  for (let at = start; at < end;) {
    // 2048 octets cannot overflow the sums.
    for (const stop = Math.min(end, at + 2048); at < stop; at++) {
      low += view.getUint8(at);
      high += low;
    }
    low %= 65_521;
    high %= 65_521;
  }
  return (high << 16) | low;
}

/** As {@link Inflater.inflate}, for a stream that is raw or wrapped. */
export function inflateEither(
  inflater: Inflater,
  view: DataView,
  start: number,
  end: number,
  out: number,
  room: number,
): number {
  if (!isZlib(view, start, end)) return inflater.inflate(start, end, out, room);
  const length = inflater.inflate(start + ZLIB_HEAD, end - ZLIB_TAIL, out, room);
  return length < 0 || adler32(view, out, out + length) === view.getInt32(end - ZLIB_TAIL) ? length : ~length;
}

/** Writes the wrapper around `length` deflated octets that are already at `at + ZLIB_HEAD`. */
export function wrapZlib(view: DataView, at: number, length: number, checksum: number): void {
  view.setUint16(at, 0x789c);
  view.setInt32(at + ZLIB_HEAD + length, checksum);
}
