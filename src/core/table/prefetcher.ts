import { memoryHints } from '../addon.js';
import type { NameKey } from '../names/key.js';
import type { NameTable } from './name-table.js';
import { codeAt, createShard, findEntry, holds, homeSlot, likelyEntry, tagOf, type Shard } from './shard.js';

const CAPACITY = 512;
/** How far a probe, and an entry, usually reach. */
const PROBE_OCTETS = 52;
const ENTRY_OCTETS = 12;
const NO_SHARD = createShard(0, 0, 0, 0);

/** Some shards, each with its count of slots and its place in memory. */
export interface ShardList {
  readonly shards: readonly Shard[];
  readonly slotCounts: ArrayLike<number>;
  readonly addresses: Float64Array;
}

/**
 * A lookup in a large table is two cache misses, one after the other. This has the processor fetch the slots of many
 * names at once, and then their entries.
 */
export class Prefetcher {
  private readonly hints = memoryHints();
  private count = 0;
  private readonly shards = new Array<Shard>(CAPACITY).fill(NO_SHARD);
  private readonly slotCounts = new Int32Array(CAPACITY);
  private readonly homes = new Int32Array(CAPACITY);
  private readonly entries = new Int32Array(CAPACITY);
  private readonly tags = new Int32Array(CAPACITY);
  private readonly addresses = new Float64Array(CAPACITY);

  /** For the first `length` octets of the key. */
  add(table: NameTable, key: NameKey, length: number): void {
    this.addHashed(table, table.positionOf(table.hash(key, length)), key);
  }

  /** Returns a ticket for `codeOf`, or -1 if it is full. */
  addHashed(list: ShardList, position: number, { hash, packed }: NameKey): number {
    const { count } = this;
    if (count === CAPACITY) return -1;
    const slots = list.slotCounts[position];
    const home = homeSlot(slots, hash);
    this.shards[count] = list.shards[position];
    this.slotCounts[count] = slots;
    this.homes[count] = home;
    this.tags[count] = tagOf(hash, packed[0]);
    this.addresses[count] = list.addresses[position] + 4 * home;
    return this.count++;
  }

  /** The tickets hold until the next name is added. */
  run(): void {
    const { count, shards, slotCounts, homes, entries, tags, addresses, hints } = this;
    hints.prefetch(addresses, count, PROBE_OCTETS);
    for (let name = 0; name < count; name++) {
      const entry = likelyEntry(shards[name], slotCounts[name], homes[name], tags[name]);
      entries[name] = entry;
      // For a name with no entry, the slot is fetched again.
      addresses[name] += 4 * Math.max(0, entry - homes[name]);
    }
    hints.prefetch(addresses, count, ENTRY_OCTETS);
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
}
