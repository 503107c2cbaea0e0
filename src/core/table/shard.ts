// One shard is an open-addressed hash table in one run of shared 32-bit words:
//
//   header | slots | entries
//   slot   = tag (8 bits) | where its entry is (24 bits); 0 when empty
//   entry  = code (24 bits) | octets of the name (8 bits), then the name, zero-padded
//
// One thread writes and any number read, without locks. An entry is complete before a slot points to it, its
// name never changes, and its code changes in one store. Code 0 marks a removed name until the next rebuild.

import { DataError } from '../errors.js';
import { DOT, type NameKey } from '../names/key.js';
import { hashWords, type Seed } from './hash.js';

export type Shard = Int32Array<SharedArrayBuffer>;

const enum Header {
  Slots,
  UsedSlots,
  NextFree,
  LiveNames,
  LiveWords,
  Size,
}

const MAX_WORDS = 1 << 24;
const ENTRY_MASK = MAX_WORDS - 1;
const MAX_LOAD = 0.8;

export const ABSENT = 0;

/** A growable buffer is mapped pages, which go back to the system when it is freed; malloc would keep them. */
export function createShardBuffer(octets: number): SharedArrayBuffer {
  return new SharedArrayBuffer(octets, { maxByteLength: octets });
}

export function createShard(names: number, entryWords: number): Shard {
  const slots = Math.ceil(names / MAX_LOAD) + 8;
  const words = Header.Size + slots + Math.ceil(entryWords);
  if (words > MAX_WORDS) throw new DataError('the index is full: split the zones between servers');
  const shard = viewShard(createShardBuffer(4 * words));
  shard[Header.Slots] = slots;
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

/** The low 8 bits of a hash chose the shard; the other 24 choose the slot. */
export function homeSlot(slots: number, hash: number): number {
  return Header.Size + ((((hash >>> 8) * slots) / MAX_WORDS) | 0);
}

/** Neighbours in a large shard share most bits of their hash, so the tag also draws on the name. */
export function tagOf(hash: number, firstWord: number): number {
  return Math.imul(hash ^ firstWord, 0x9e3779b1) & ~ENTRY_MASK;
}

function entryWords(head: number): number {
  return 1 + (((head & 0xff) + 3) >> 2);
}

/** Where the key's entry is, or 0. The caller knows `slots`: reading the header would be one more cache miss. */
function findEntry(shard: Shard, slots: number, key: NameKey, hash: number): number {
  const end = Header.Size + slots;
  const tag = tagOf(hash, key.words[0]);
  for (let at = homeSlot(slots, hash); ; at = at + 1 === end ? Header.Size : at + 1) {
    const slot = shard[at];
    if (slot === 0) return 0;
    if ((slot & ~ENTRY_MASK) === tag && holds(shard, slot & ENTRY_MASK, key)) return slot & ENTRY_MASK;
  }
}

function holds(shard: Shard, entry: number, key: NameKey): boolean {
  if ((shard[entry] & 0xff) !== key.length) return false;
  for (let word = key.wordCount - 1; word >= 0; word--) {
    if (shard[entry + 1 + word] !== key.words[word]) return false;
  }
  return true;
}

/** The first entry from slot `at` on that has this tag, or 0. It is the name's own more often than not. */
export function likelyEntry(shard: Shard, slots: number, at: number, tag: number): number {
  for (const end = Header.Size + slots; at < end && shard[at] !== 0; at++) {
    if ((shard[at] & ~ENTRY_MASK) === tag) return shard[at] & ENTRY_MASK;
  }
  return 0;
}

export function readCode(shard: Shard, slots: number, key: NameKey, hash: number): number {
  const entry = findEntry(shard, slots, key, hash);
  return entry === 0 ? ABSENT : shard[entry] >>> 8;
}

/** Sets a name's code. False when the shard has no room for it. */
export function writeCode(shard: Shard, key: NameKey, hash: number, code: number): boolean {
  const head = (code << 8) | key.length;
  const entry = findEntry(shard, slotsIn(shard), key, hash);
  if (entry !== 0) {
    count(shard, head, Number(code !== ABSENT) - Number(shard[entry] >>> 8 !== ABSENT));
    Atomics.store(shard, entry, head);
    return true;
  }
  if (code === ABSENT) return true;
  if (shard[Header.UsedSlots] + 1 > shard[Header.Slots] * MAX_LOAD) return false;
  if (shard[Header.NextFree] + entryWords(head) > shard.length) return false;
  append(shard, head, key.words, 0, hash);
  return true;
}

function count(shard: Shard, head: number, change: number): void {
  shard[Header.LiveNames] += change;
  shard[Header.LiveWords] += change * entryWords(head);
}

function append(shard: Shard, head: number, name: Int32Array, start: number, hash: number): void {
  const entry = shard[Header.NextFree];
  const size = entryWords(head);
  shard[entry] = head;
  for (let word = 1; word < size; word++) shard[entry + word] = name[start + word - 1];
  const end = Header.Size + shard[Header.Slots];
  let at = homeSlot(slotsIn(shard), hash);
  while (shard[at] !== 0) at = at + 1 === end ? Header.Size : at + 1;
  Atomics.store(shard, at, tagOf(hash, name[start]) | entry);
  shard[Header.NextFree] += size;
  shard[Header.UsedSlots]++;
  count(shard, head, 1);
}

function forEachEntry(shard: Shard, visit: (entry: number) => void): void {
  const end = shard[Header.NextFree];
  for (let entry = Header.Size + shard[Header.Slots]; entry < end; entry += entryWords(shard[entry])) {
    if (shard[entry] >>> 8 !== ABSENT) visit(entry);
  }
}

/** A copy without the removed names, `growth` times their size, with room for at least one more of any length. */
export function rebuildShard(shard: Shard, seed: Seed, growth: number): Shard {
  const copy = createShard(shard[Header.LiveNames] * growth, shard[Header.LiveWords] * growth + 65);
  forEachEntry(shard, (entry) => {
    const head = shard[entry];
    append(copy, head, shard, entry + 1, hashWords(shard, entry + 1, entryWords(head) - 1, seed));
  });
  return copy;
}

/** Loads each name into `key` in turn. */
export function forEachName(shard: Shard, key: NameKey, visit: (key: NameKey, code: number) => void): void {
  forEachEntry(shard, (entry) => {
    key.length = shard[entry] & 0xff;
    for (let word = 0; word < key.wordCount; word++) key.words[word] = shard[entry + 1 + word];
    key.labelLength = 0;
    while (key.labelLength < key.length && key.bytes[key.labelLength] !== DOT) key.labelLength++;
    visit(key, shard[entry] >>> 8);
  });
}
