import type { NameKey } from '../names/key.js';
import type { NameTable } from './name-table.js';
import { homeSlot, likelyEntry, tagOf } from './shard.js';

const CAPACITY = 256;
/** How far a probe, and an entry, usually reach. */
const PROBE_WORDS = 14;
const ENTRY_WORDS = 4;

/**
 * A lookup in a large table is two cache misses, one after the other. Reading the same places for many names in
 * tight loops lets the processor wait for all of them at once. It changes no answer.
 */
export class Prefetcher {
  /** Kept so that the compiler cannot drop the reads. */
  sum = 0;
  private count = 0;
  private readonly positions = new Int32Array(CAPACITY);
  private readonly places = new Int32Array(CAPACITY);
  private readonly tags = new Int32Array(CAPACITY);

  add(table: NameTable, key: NameKey): void {
    if (this.count === CAPACITY) return;
    const hash = table.hash(key);
    const position = (this.positions[this.count] = table.positionOf(hash));
    this.places[this.count] = homeSlot(table.slotCounts[position], hash);
    this.tags[this.count++] = tagOf(hash, key.packed[0]);
  }

  run({ shards, slotCounts }: NameTable): void {
    const { count, positions, places, tags } = this;
    this.touch(shards, PROBE_WORDS);
    for (let name = 0; name < count; name++) {
      const position = positions[name];
      // For a name with no entry, the slot is read again.
      places[name] =
        likelyEntry(shards[position], slotCounts[position], places[name], tags[name]) || places[name];
    }
    this.touch(shards, ENTRY_WORDS);
    this.count = 0;
  }

  /** Reads the first and last of `words` at each place, since they may lie in two cache lines. */
  private touch(shards: NameTable['shards'], words: number): void {
    const { count, positions, places } = this;
    let sum = 0;
    for (let name = 0; name < count; name++) {
      const shard = shards[positions[name]];
      sum ^= shard[places[name]] ^ shard[Math.min(places[name] + words, shard.length) - 1];
    }
    this.sum ^= sum;
  }
}
