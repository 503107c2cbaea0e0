// Reads the lines of a zone file that delegate a name directly under one zone, or sign a delegation.
// It stops at any other line, which is then for the general reader. The text ends with a zero octet.

import { MASK_OCTETS, packAndHash, takeOctets, wordsFor } from './label';
import { LabelField, RunField } from './structs';
import { all, between, equal } from './vectors';

const TAB = 0x09;
const NEWLINE = 0x0a;
const SPACE = 0x20;
const HYPHEN = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;

const enum Line {
  Other,
  Delegation,
  Signing,
  /** The owners of an NSEC3 chain are hashes, and no names. */
  Hashed,
}

/** A word of up to seven octets as one number, with its first octet lowest. */
function spelled(word: string): u64 {
  let octets: u64 = 0;
  for (let at = 0; at < word.length; at++) octets |= (word.charCodeAt(at) as u64) << (8 * at);
  return octets;
}

const IN = spelled('in');
const NS = spelled('ns');
const DS = spelled('ds');
const NSEC = spelled('nsec');
const NSEC3 = spelled('nsec3');
const RRSIG = spelled('rrsig');

/** How far the line in hand has been read. */
let next: usize = 0;
/** What stood between the owner and the server in the last NS record. Most lines have the same. */
let middle: usize = 0;
let middleLength: usize = 0;

function isBlank(at: usize): bool {
  return load<u8>(at) == TAB || load<u8>(at) == SPACE;
}

function skipBlanks(at: usize): usize {
  while (isBlank(at)) at++;
  return at;
}

/** Most words end within 32 octets, so with that many at once the processor foresees where each loop ends. */
function maskOf(low: v128, high: v128): u32 {
  return i8x16.bitmask(low) | (i8x16.bitmask(high) << 16);
}

/** The first blank or control character from `at` on. */
function endOfWord(at: usize): usize {
  for (let stops: u32 = 0; stops == 0; at += ctz(stops))
    stops = maskOf(i8x16.le_u(v128.load(at), all(SPACE)), i8x16.le_u(v128.load(at, 16), all(SPACE)));
  return at;
}

/** Reads a short word and the blanks behind it, and gives it in lower case. 0 if it is long, or the last. */
function readWord(): u64 {
  const end = endOfWord(next);
  if (end - next > 7 || !isBlank(end)) return 0;
  const octets = load<u64>(next) & (((1 as u64) << (8 * (end - next))) - 1);
  next = skipBlanks(end + 1);
  return octets | ((octets & 0x4040404040404040) >> 1);
}

/** Reads the TTL and the class, where they stand, and gives the type. */
function readType(): u64 {
  let end = next;
  while (((load<u8>(end) - ZERO) as u8) < 10) end++;
  if (isBlank(end)) next = skipBlanks(end + 1);
  const word = readWord();
  return word == IN ? readWord() : word;
}

function isInHost(octets: v128): v128 {
  const letters = between(v128.or(octets, all(0x20)), 0x61, 0x7a);
  const marks = v128.or(between(octets, HYPHEN, DOT), equal(octets, 0x5f));
  return v128.or(v128.or(letters, marks), between(octets, ZERO, ZERO + 9));
}

/** Whether one host name is all that the line has left. */
function readServer(start: usize): bool {
  let end = start;
  for (let others: u32 = 0; others == 0; end += ctz(others))
    others = ~maskOf(isInHost(v128.load(end)), isInHost(v128.load(end, 16)));
  next = load<u8>(end) == NEWLINE ? end : skipBlanks(end);
  return end > start && load<u8>(next) == NEWLINE;
}

/** Whether the record ends with its line: a parenthesis, a quote or a backslash may carry it on. */
function skipData(): bool {
  for (let stops = 0; stops == 0; next += ctz(stops | 0x10000)) {
    const octets = v128.load(next);
    const marks = v128.or(between(octets, 0x28, 0x29), v128.or(equal(octets, 0x22), equal(octets, 0x5c)));
    stops = i8x16.bitmask(v128.or(marks, v128.or(equal(octets, NEWLINE), equal(octets, 0))));
  }
  return load<u8>(next) == NEWLINE;
}

/** Reads from behind the owner up to the line end. */
function readRecord(ownerEnd: usize): Line {
  if (!isBlank(ownerEnd)) return Line.Other;
  next = skipBlanks(ownerEnd + 1);
  let type = readType();
  if (type == NS) {
    middle = ownerEnd;
    middleLength = next - ownerEnd;
    return readServer(next) ? Line.Delegation : Line.Other;
  }
  if (type == RRSIG) type = readWord();
  if (type == NSEC3) return skipData() ? Line.Hashed : Line.Other;
  return (type == DS || type == NSEC) && skipData() ? Line.Signing : Line.Other;
}

/** False for a text of more than 32 octets. */
function isSame(one: usize, other: usize, length: usize): bool {
  const low = i8x16.eq(v128.load(one), v128.load(other));
  return (ctz(~maskOf(low, i8x16.eq(v128.load(one, 16), v128.load(other, 16)))) as usize) >= length;
}

function isSuffix(at: usize, suffix: usize, length: usize): bool {
  if (isSame(at, suffix, length)) return true;
  for (let offset: usize = 0; offset < length; offset++) {
    const octet = load<u8>(at + offset);
    if ((octet >= 0x41 && octet <= 0x5a ? octet | 0x20 : octet) != load<u8>(suffix + offset)) return false;
  }
  return true;
}

/** Takes the owner's first label and returns its length, or 0 unless the owner is directly under the run's zone. */
function takeOwner(run: usize, start: usize, end: usize): i32 {
  let alphanumerics: u64 = 0;
  let hyphens: u64 = 0;
  for (let at = 0; at < MASK_OCTETS && start + at < end; at += 32) {
    for (let half = at; half < at + 32; half += 16) {
      alphanumerics |= takeOctets(v128.load(start + half), half);
      hyphens |= (i8x16.bitmask(equal(v128.load(start + half), HYPHEN)) as u64) << half;
    }
  }
  const length = ctz(~(alphanumerics | hyphens)) as i32;
  if (length == 0 || length == MASK_OCTETS) return 0;
  if (load<u8>(start) == HYPHEN || load<u8>(start + length - 1) == HYPHEN) return 0;
  const rest = end - start - length;
  if (rest == 0) return load<i32>(run, RunField.IsOrigin) ? length : 0;
  const isUnder = rest == load<usize>(run, RunField.SuffixLength);
  return isUnder && isSuffix(start + length, run + RunField.Suffix, rest) ? length : 0;
}

/** Writes a label at `out` for each name that it finds. Returns the start of the first line that it has left. */
export function readDelegations(run: usize, at: usize, out: usize): usize {
  const longest = load<usize>(run, RunField.LongestLine);
  let lines = 0;
  // The last owner that was written out. A line without one, at the start of a run, is left.
  let owner: usize = 0;
  let ownerLength: usize = 0;
  let labelLength = 0;
  // Its label in the output, once it has one.
  let label: usize = 0;
  middleLength = 0;
  for (; ; at = next + 1, lines++) {
    const length = endOfWord(at) - at;
    const isAsBefore = middleLength > 0 && isSame(at + length, middle, middleLength);
    const line =
      isAsBefore && readServer(at + length + middleLength) ? Line.Delegation : readRecord(at + length);
    if (line == Line.Other || next - at > longest || length + ownerLength == 0) break;
    if (length > 0 && !(length == ownerLength && isSame(at, owner, length))) {
      const found = takeOwner(run, at, at + length);
      if (found == 0) break;
      owner = at;
      ownerLength = length;
      labelLength = found;
      label = 0;
    }
    if (line == Line.Hashed) continue;
    if (label == 0) {
      label = out;
      store<u32>(label, packAndHash(label + 4 * LabelField.Packed, labelLength), 4 * LabelField.Hash);
      store<u32>(label, wordsFor(labelLength), 4 * LabelField.Words);
      store<u32>(label, 0, 4 * LabelField.IsDelegated);
      out += 4 * (LabelField.Packed + wordsFor(labelLength));
    }
    if (line == Line.Delegation) store<u32>(label, 1, 4 * LabelField.IsDelegated);
  }
  store<i32>(run, lines, RunField.Lines);
  store<usize>(run, out, RunField.OutEnd);
  store<usize>(run, owner, RunField.Owner);
  store<i32>(run, labelLength, RunField.LabelLength);
  return at;
}
