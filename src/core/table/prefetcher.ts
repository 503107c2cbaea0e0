import type { NameKey } from '../names/key.js';
import type { NameTable } from './name-table.js';
import { codeAt, createShard, findEntry, holds, homeSlot, likelyEntry, tagOf, type Shard } from './shard.js';

const CAPACITY = 512;
/** How far a probe, and an entry, usually reach. */
const PROBE_WORDS = 14;
const ENTRY_WORDS = 4;
const NO_SHARD = createShard(0, 0, 0, 0);

/**
 * A lookup in a large table is two cache misses, one after the other. Reading the same places for many names in
 * tight loops lets the processor wait for all of them at once.
 */
export class Prefetcher {
  /** Kept so that the compiler cannot drop the reads. */
  sum = 0;
  private count = 0;
  private readonly shards = new Array<Shard>(CAPACITY).fill(NO_SHARD);
  private readonly slotCounts = new Int32Array(CAPACITY);
  private readonly homes = new Int32Array(CAPACITY);
  private readonly entries = new Int32Array(CAPACITY);
  private readonly tags = new Int32Array(CAPACITY);

  /** For the first `length` octets of the key. As `addHashed`. */
  add(table: NameTable, key: NameKey, length: number): number {
    const position = table.positionOf(table.hash(key, length));
    return this.addHashed(table.shards[position], table.slotCounts[position], key);
  }

  /** Returns a ticket for `codeOf`, or -1 if it is full. */
  addHashed(shard: Shard, slots: number, { hash, packed }: NameKey): number {
    const { count } = this;
    if (count === CAPACITY) return -1;
    this.shards[count] = shard;
    this.slotCounts[count] = slots;
    this.homes[count] = homeSlot(slots, hash);
    this.tags[count] = tagOf(hash, packed[0]);
    return this.count++;
  }

  /** The tickets hold until the next name is added. */
  run(): void {
    const { count, shards, slotCounts, homes, entries, tags } = this;
    this.touch(homes, PROBE_WORDS);
    for (let name = 0; name < count; name++)
      entries[name] = likelyEntry(shards[name], slotCounts[name], homes[name], tags[name]);
    // For a name with no entry, the slot is read again.
    for (let name = 0; name < count; name++) homes[name] = Math.max(homes[name], entries[name]);
    this.touch(homes, ENTRY_WORDS);
    this.count = 0;
  }

  /** What `NameTable.get` gave at the time of `run`. */
  codeOf(ticket: number, key: NameKey): number {
    const shard = this.shards[ticket];
    const entry = this.entries[ticket];
    return codeAt(
      shard,
      entry === 0 || holds(shard, entry, key) ? entry : findEntry(shard, this.slotCounts[ticket], key),
    );
  }

  /** True only if the table lacked the name at the time of `run`. */
  isAbsent(ticket: number): boolean {
    return this.entries[ticket] === 0;
  }

  /** A shard that is replaced must not be kept alive from here. */
  forget(): void {
    this.shards.fill(NO_SHARD);
  }

  /** Reads the first and last of `words` at each place, since they may lie in two cache lines. */
  private touch(places: Int32Array, words: number): void {
    const { count, shards } = this;
    let sum = 0;
    for (let name = 0; name < count; name++) {
      const shard = shards[name];
      sum ^= shard[places[name]] ^ shard[Math.min(places[name] + words, shard.length) - 1];
    }
    this.sum ^= sum;
  }
}
