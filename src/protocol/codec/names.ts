// Finds a request's names, and reads each as `NameKey` does in plain code.

import { MASK_OCTETS, packAndHash, takeOctets, wordsFor } from './label';
import { LayoutField, RecordField, TEXT_OCTETS } from './structs';
import { all, between, equal } from './vectors';

const DOT = 0x2e;
const HYPHEN = 0x2d;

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
  if (length == 0 || length > MASK_OCTETS) return;
  let dots: u64 = 0;
  let hyphens: u64 = 0;
  let allowed: u64 = 0;
  for (let at = 0; at < length; at += 32) {
    for (let half = at; half < at + 32; half += 16) {
      const octets = v128.load(start + half);
      v128.store(record + half, v128.or(octets, all(0x20)), RecordField.Octets);
      dots |= (i8x16.bitmask(equal(octets, DOT)) as u64) << half;
      hyphens |= (i8x16.bitmask(equal(octets, HYPHEN)) as u64) << half;
      allowed |= takeOctets(octets, half);
    }
  }
  const inName = u64.MAX_VALUE >> (64 - length);
  const marks = (dots | hyphens) & inName;
  // A dot or a hyphen at an end or beside another is a fault, an A-label or a trailing dot.
  const odd = (marks & ((marks << 1) | 1 | ~(inName >> 1))) | (inName & ~(allowed | marks));
  if (odd != 0 || (dots & inName) == 0) return;
  store<i32>(record, length, RecordField.Length);
  const labelLength = ctz(dots) as i32;
  store<i32>(record, labelLength, RecordField.LabelLength);
  store<u32>(record, wordsFor(labelLength), RecordField.Words);
  store<u32>(record, packAndHash(record + RecordField.Packed, labelLength), RecordField.Hash);
}
