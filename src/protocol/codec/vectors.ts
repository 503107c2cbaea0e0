// Tests on 16 octets at once.

/** V8 builds a vector constant anew for each use, which costs more than loading one. */
const SPLATS = memory.data(16 * 128, 16);
for (let octet = 0; octet < 128; octet++) v128.store(SPLATS + 16 * octet, i8x16.splat(octet as i8));

/** For an octet of ASCII. */
export function all(octet: i32): v128 {
  return v128.load(SPLATS + 16 * octet);
}

export function equal(octets: v128, octet: i32): v128 {
  return i8x16.eq(octets, all(octet));
}

export function between(octets: v128, first: i32, last: i32): v128 {
  return i8x16.le_u(i8x16.sub(octets, all(first)), all(last - first));
}
