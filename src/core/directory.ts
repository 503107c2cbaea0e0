import { memoryHints } from './addon.js';
import { StatusId } from './status/name-status.js';
import type { NameKey } from './names/key.js';
import type { ServedZone } from './served-zone.js';
import { NameTable } from './table/name-table.js';
import type { Prefetcher } from './table/prefetcher.js';
import { ABSENT, slotsIn, type Shard } from './table/shard.js';

const enum Row {
  /** The table's `seedNumber`; 0 for a zone that is not in the directory. */
  SeedNumber,
  FirstShard,
  Mask,
  /** The status that has the table's first code, which in a zone file nearly all names have. */
  FirstStatus,
  Size,
}

/**
 * The shards of each zone that has all of its names in one table, in a few arrays. Among a thousand zones, every object
 * on the way to a shard would be a cache miss. It holds until a zone changes, or a table replaces a shard.
 */
export class Directory {
  readonly generation = NameTable.generation;
  private readonly rows: Int32Array;
  readonly shards: Shard[] = [];
  readonly slotCounts: Int32Array;
  readonly addresses: Float64Array;

  constructor(zones: readonly ServedZone[]) {
    this.rows = new Int32Array(Row.Size * (1 + (zones.at(-1)?.number ?? 0)));
    for (const { statuses, nameLength, number } of zones) {
      if (statuses === undefined || statuses.next !== undefined || statuses.cut !== nameLength + 1) continue;
      const { table, snapshot } = statuses;
      this.rows.set(
        [table.seedNumber, this.shards.length, table.shards.length - 1, snapshot.statusAt(1)],
        Row.Size * number,
      );
      this.shards.push(...table.shards);
    }
    this.slotCounts = Int32Array.from(this.shards, slotsIn);
    this.addresses = Float64Array.from(this.shards, (shard) => memoryHints().addressOf(shard));
  }

  /** For a key whose first label is hashed, and stands directly under the zone. Returns the prefetcher's ticket, or -1. */
  queue(zone: number, key: NameKey, prefetcher: Prefetcher): number {
    const { rows } = this;
    const row = Row.Size * zone;
    if (rows[row + Row.SeedNumber] !== key.hashedWith) return -1;
    const position = rows[row + Row.FirstShard] + (key.hash & rows[row + Row.Mask]);
    return prefetcher.addHashed(this, position, key);
  }

  statusOf(zone: ServedZone, code: number): StatusId {
    if (code === ABSENT) return StatusId.None;
    return code === 1
      ? this.rows[Row.Size * zone.number + Row.FirstStatus]
      : (zone.statuses?.snapshot.statusAt(code) as StatusId);
  }
}
