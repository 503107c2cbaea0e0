import type { NameKey } from '../names/key.js';
import type { NameTable } from './name-table.js';
import { createShard, homeSlot, likelyEntry, tagOf, type Shard } from './shard.js';

const CAPACITY = 256;
/** How far a probe, and an entry, usually reach. */
const PROBE_WORDS = 14;
const ENTRY_WORDS = 4;
const NO_SHARD = createShard(0, 0, 0, 0);

/**
 * A lookup in a large table is two cache misses, one after the other. Reading the same places for many names in
 * tight loops lets the processor wait for all of them at once. It changes no answer.
 */
export class Prefetcher {
  /** Kept so that the compiler cannot drop the reads. */
  sum = 0;
  private count = 0;
  private readonly shards = Array.from({ length: CAPACITY }, (): Shard => NO_SHARD);
  private readonly slotCounts = new Int32Array(CAPACITY);
  private readonly places = new Int32Array(CAPACITY);
  private readonly tags = new Int32Array(CAPACITY);

  /** For the first `length` octets of the key. */
  add(table: NameTable, key: NameKey, length: number): void {
    const { count } = this;
    if (count === CAPACITY) return;
    const hash = table.hash(key, length);
    const position = table.positionOf(hash);
    this.shards[count] = table.shards[position];
    this.places[count] = homeSlot((this.slotCounts[count] = table.slotCounts[position]), hash);
    this.tags[this.count++] = tagOf(hash, key.packed[0]);
  }

  run(): void {
    const { count, shards, slotCounts, places, tags } = this;
    this.touch(PROBE_WORDS);
    // For a name with no entry, the slot is read again.
    for (let name = 0; name < count; name++)
      places[name] = likelyEntry(shards[name], slotCounts[name], places[name], tags[name]) || places[name];
    this.touch(ENTRY_WORDS);
    // A shard that is replaced must not be kept alive from here.
    for (let name = 0; name < count; name++) shards[name] = NO_SHARD;
    this.count = 0;
  }

  /** Reads the first and last of `words` at each place, since they may lie in two cache lines. */
  private touch(words: number): void {
    const { count, shards, places } = this;
    let sum = 0;
    for (let name = 0; name < count; name++) {
      const shard = shards[name];
      sum ^= shard[places[name]] ^ shard[Math.min(places[name] + words, shard.length) - 1];
    }
    this.sum ^= sum;
  }
}
