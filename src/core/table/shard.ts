// One shard is an open-addressed hash table in one run of shared 32-bit words:
//
//   header | slots | entries
//   slot   = tag (8 bits) | where its entry is (24 bits); 0 when empty
//   entry  = code (24 bits) | words of the name (6 bits), then the packed name, then the table's values for it
//
// One thread writes and any number read, without locks. An entry is complete before a slot points to it, its
// name never changes, and its code changes in one store. Code 0 marks a removed name until the next rebuild.

import { DataError } from '../errors.js';
import type { NameKey } from '../names/key.js';
import { hashWords, type Seed } from './hash.js';

export type Shard = Int32Array<SharedArrayBuffer>;

/** Gives the code for a name that has two. */
export type Merge = (first: number, second: number) => number;

const enum Header {
  Slots,
  UsedSlots,
  NextFree,
  LiveNames,
  LiveWords,
  /** How many words each name has beside its code. */
  Values,
  /** How many low bits the hashes of its names have in common. */
  Depth,
  Size,
}

const MAX_WORDS = 1 << 24;
const ENTRY_MASK = MAX_WORDS - 1;
const MAX_LOAD = 0.8;
const FULL = 'the index is full: split the zones between servers';

const WORDS_BITS = 6;
const WORDS_MASK = (1 << WORDS_BITS) - 1;
/** The longest entry, less its values. */
const MAX_ENTRY = 44;

export const ABSENT = 0;
export const MAX_CODE = 2 ** 24 - 1;

/** A growable buffer is mapped pages, which go back to the system when it is freed; malloc would keep them. */
export function createShardBuffer(octets: number): SharedArrayBuffer {
  return new SharedArrayBuffer(octets, { maxByteLength: octets });
}

export function createShard(names: number, entryWords: number, values: number, depth: number): Shard {
  const slots = Math.ceil(names / MAX_LOAD) + 8;
  const words = Header.Size + slots + Math.ceil(entryWords);
  if (words > MAX_WORDS) throw new DataError(FULL);
  const shard = viewShard(createShardBuffer(4 * words));
  shard[Header.Slots] = slots;
  shard[Header.Values] = values;
  shard[Header.Depth] = depth;
  shard[Header.NextFree] = Header.Size + slots;
  return shard;
}

export function viewShard(buffer: SharedArrayBuffer): Shard {
  // A stated length keeps V8 on its fast element accesses.
  return new Int32Array(buffer, 0, buffer.byteLength / 4);
}

export function slotsIn(shard: Shard): number {
  return shard[Header.Slots];
}

export function namesIn(shard: Shard): number {
  return shard[Header.LiveNames];
}

export function depthOf(shard: Shard): number {
  return shard[Header.Depth];
}

/** Whether a copy would be a tenth smaller. */
export function hasSpareRoom(shard: Shard): boolean {
  return 0.9 * shard.length > namesIn(shard) / MAX_LOAD + shard[Header.LiveWords] + 2 * MAX_ENTRY;
}

/** Up to 8 low bits of a hash chose the shard; the other 24 choose the slot. */
export function homeSlot(slots: number, hash: number): number {
  return Header.Size + ((((hash >>> 8) * slots) / MAX_WORDS) | 0);
}

/** Neighbours in a large shard share most bits of their hash, so the tag also draws on the name. */
export function tagOf(hash: number, firstWord: number): number {
  return Math.imul(hash ^ firstWord, 0x9e3779b1) & ~ENTRY_MASK;
}

export function headOf(code: number, words: number): number {
  if (code > MAX_CODE) throw new DataError('the index is full: its names have too many different values');
  return (code << WORDS_BITS) | words;
}

function entryWords(shard: Shard, head: number): number {
  return 1 + (head & WORDS_MASK) + shard[Header.Values];
}

/** Where the packed key's entry is, or 0. The caller knows `slots`: reading the header would be one more cache miss. */
export function findEntry(shard: Shard, slots: number, key: NameKey): number {
  const end = Header.Size + slots;
  const tag = tagOf(key.hash, key.packed[0]);
  for (let at = homeSlot(slots, key.hash); ; at = at + 1 === end ? Header.Size : at + 1) {
    const slot = shard[at];
    if (slot === 0) return 0;
    if ((slot & ~ENTRY_MASK) === tag && holds(shard, slot & ENTRY_MASK, key)) return slot & ENTRY_MASK;
  }
}

export function holds(shard: Shard, entry: number, { words, packed }: NameKey): boolean {
  if (wordsAt(shard, entry) !== words) return false;
  for (let word = words - 1; word >= 0; word--) if (shard[entry + 1 + word] !== packed[word]) return false;
  return true;
}

/** The first entry from slot `at` on that has this tag, or 0. It is the name's own more often than not. */
export function likelyEntry(shard: Shard, slots: number, at: number, tag: number): number {
  for (const end = Header.Size + slots; ; at = at + 1 === end ? Header.Size : at + 1) {
    const slot = shard[at];
    if (slot === 0 || (slot & ~ENTRY_MASK) === tag) return slot & ENTRY_MASK;
  }
}

export function codeAt(shard: Shard, entry: number): number {
  return entry === 0 ? ABSENT : shard[entry] >> WORDS_BITS;
}

export function wordsAt(shard: Shard, entry: number): number {
  return shard[entry] & WORDS_MASK;
}

export function valuesAt(shard: Shard, entry: number): number {
  return entry + 1 + wordsAt(shard, entry);
}

/** Sets the code and the values of a packed key. False when the shard has no room for it. */
export function writeEntry(
  shard: Shard,
  key: NameKey,
  code: number,
  values: readonly number[] | undefined,
): boolean {
  const head = headOf(code, key.words);
  const found = findEntry(shard, slotsIn(shard), key);
  if (found !== 0) {
    count(shard, head, Number(code !== ABSENT) - Number(codeAt(shard, found) !== ABSENT));
    if (values) shard.set(values, valuesAt(shard, found));
    Atomics.store(shard, found, head);
    return true;
  }
  if (code === ABSENT) return true;
  const entry = shard[Header.NextFree];
  if (shard[Header.UsedSlots] + 1 > shard[Header.Slots] * MAX_LOAD) return false;
  if (entry + entryWords(shard, head) > shard.length) return false;
  shard[entry] = head;
  for (let word = key.words - 1; word >= 0; word--) shard[entry + 1 + word] = key.packed[word];
  if (values) shard.set(values, valuesAt(shard, entry));
  shard[Header.NextFree] += entryWords(shard, head);
  shard[Header.UsedSlots]++;
  count(shard, head, 1);
  Atomics.store(shard, freeSlot(shard, slotsIn(shard), key.hash), tagOf(key.hash, key.packed[0]) | entry);
  return true;
}

function count(shard: Shard, head: number, change: number): void {
  shard[Header.LiveNames] += change;
  shard[Header.LiveWords] += change * entryWords(shard, head);
}

function freeSlot(shard: Shard, slots: number, hash: number): number {
  const end = Header.Size + slots;
  let at = homeSlot(slots, hash);
  while (shard[at] !== 0) at = at + 1 === end ? Header.Size : at + 1;
  return at;
}

/** The first name that is not removed behind the entry `after`, which is 0 to begin with. 0 at the end. */
export function nextEntry(shard: Shard, after: number): number {
  let entry = after === 0 ? Header.Size + slotsIn(shard) : after + entryWords(shard, shard[after]);
  for (; entry < shard[Header.NextFree]; entry += entryWords(shard, shard[entry]))
    if (codeAt(shard, entry) !== ABSENT) return entry;
  return 0;
}

/**
 * A copy without the removed names, `growth` times their size, with room for at least one more of any length.
 * With `split` there are two, and the next bit of its hash says which has a name.
 */
export function rebuildShard(shard: Shard, seed: Seed, growth: number, split: boolean): Shard[] {
  const values = shard[Header.Values];
  const depth = depthOf(shard);
  const hashes = new Int32Array(namesIn(shard));
  const names = new Int32Array(2);
  const words = new Int32Array(2);
  const bit = Number(split);
  for (let from = nextEntry(shard, 0), name = 0; from !== 0; from = nextEntry(shard, from)) {
    const hash = hashWords(shard, from + 1, wordsAt(shard, from), seed);
    hashes[name++] = hash;
    names[(hash >> depth) & bit]++;
    words[(hash >> depth) & bit] += entryWords(shard, shard[from]);
  }
  const copies = Array.from({ length: 1 + bit }, (_, half) =>
    createShard(names[half] * growth, words[half] * growth + MAX_ENTRY + values, values, depth + bit),
  );
  for (let from = nextEntry(shard, 0), name = 0; from !== 0; from = nextEntry(shard, from)) {
    const hash = hashes[name++];
    const copy = copies[(hash >> depth) & bit];
    const entry = copy[Header.NextFree];
    const length = entryWords(shard, shard[from]);
    copy[freeSlot(copy, slotsIn(copy), hash)] = tagOf(hash, shard[from + 1]) | entry;
    for (let word = 0; word < length; word++) copy[entry + word] = shard[from + word];
    copy[Header.NextFree] += length;
    copy[Header.UsedSlots]++;
    count(copy, shard[from], 1);
  }
  return copies;
}

/** A shard for the entries in `chunks`, each of which has its hash before it. `names` counts them, with any repeats. */
export function fillShard(
  chunks: Shard[],
  names: number,
  growth: number,
  depth: number,
  merge: Merge,
): Shard {
  const words = chunks.reduce((sum, { length }) => sum + length, -names);
  // Repeats alone must not make the index full.
  const room = Math.min(growth, (MAX_WORDS - 2 * MAX_ENTRY) / (names / MAX_LOAD + words));
  const shard = createShard(names * room, words * room + MAX_ENTRY, 0, depth);
  const slots = slotsIn(shard);
  const end = Header.Size + slots;
  let entry = end;
  let held = 0;
  for (const chunk of chunks) {
    for (let from = 0, length: number; from < chunk.length; from += 1 + length) {
      length = 1 + wordsAt(chunk, from + 1);
      if (entry + length > shard.length || held + 1 > slots * MAX_LOAD) throw new DataError(FULL);
      for (let word = 0; word < length; word++) shard[entry + word] = chunk[from + 1 + word];
      const tag = tagOf(chunk[from], chunk[from + 2]);
      let at = homeSlot(slots, chunk[from]);
      while (
        shard[at] !== 0 &&
        !((shard[at] & ~ENTRY_MASK) === tag && isSameName(shard, shard[at] & ENTRY_MASK, shard, entry))
      )
        at = at + 1 === end ? Header.Size : at + 1;
      const earlier = shard[at] & ENTRY_MASK;
      if (earlier !== 0)
        shard[earlier] = headOf(merge(codeAt(shard, earlier), codeAt(shard, entry)), length - 1);
      else {
        shard[at] = tag | entry;
        entry += length;
        held++;
      }
    }
  }
  shard[Header.NextFree] = entry;
  shard[Header.UsedSlots] = held;
  shard[Header.LiveNames] = held;
  shard[Header.LiveWords] = entry - end;
  return shard;
}

export function isSameName(shard: Shard, entry: number, otherShard: Shard, other: number): boolean {
  if (wordsAt(shard, entry) !== wordsAt(otherShard, other)) return false;
  for (let word = wordsAt(shard, entry); word > 0; word--)
    if (shard[entry + word] !== otherShard[other + word]) return false;
  return true;
}
