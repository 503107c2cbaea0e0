import type { Dataset } from '../../core/dataset.js';
import type { Directory } from '../../core/directory.js';
import { Form } from '../../core/names/key.js';
import type { ServedZone } from '../../core/served-zone.js';
import { Prefetcher } from '../../core/table/prefetcher.js';
import type { Zones } from '../../core/zones.js';
import type { PacketCodec } from '../../protocol/lwz/codec.js';
import { RecordField } from '../../protocol/codec/structs.js';
import { RECORD_COUNT, RECORDS } from '../../protocol/lwz/memory.js';
import { Lookup } from './lookup.js';

/** The names of the requests in hand. All are read before any is judged, so that their cache misses overlap. */
export class Lookups {
  readonly list: Lookup[];
  count = 0;
  /** Kept so that the compiler cannot drop the reads of `touchZones`. */
  sum = 0;

  private readonly prefetcher = new Prefetcher();
  private readonly tickets = new Int32Array(RECORD_COUNT);
  /** Which seed the codec hashes with. It is switched to that of the tables, which nearly always share one. */
  private seedNumber = -1;

  constructor(private readonly codec: PacketCodec) {
    this.list = Array.from(
      { length: RECORD_COUNT },
      (_, n) => new Lookup(codec, RECORDS + n * RecordField.Size),
    );
  }

  /** Where the codec is to put the next names. */
  get nextRecord(): number {
    return RECORDS + this.count * RecordField.Size;
  }

  /** After a patch that has replaced zones or tables. */
  forget(): void {
    this.prefetcher.forget();
    for (const lookup of this.list) lookup.zone = undefined;
  }

  /** Finds each name's zone, and fetches from memory what judging it will need. */
  prefetch({ zones, directory }: Dataset): void {
    const { list, count, prefetcher, tickets } = this;
    for (let index = 0; index < count; index++) this.locate(zones, directory, index);
    prefetcher.run();
    this.touchZones();
    for (let index = 0; index < count; index++) {
      const lookup = list[index];
      const ticket = tickets[index];
      lookup.status =
        ticket < 0
          ? undefined
          : directory.statusOf(lookup.zone as ServedZone, prefetcher.codeOf(ticket, lookup.key));
    }
    const table = count > 0 && tickets[0] < 0 ? list[0].zone?.statuses?.table : undefined;
    if (table === undefined || table.seedNumber === this.seedNumber) return;
    this.codec.run.setSeed(table.seed[0], table.seed[1]);
    this.seedNumber = table.seedNumber;
  }

  private locate(zones: Zones, directory: Directory, index: number): void {
    const { prefetcher } = this;
    const lookup = this.list[index];
    const { key } = lookup;
    const parent = lookup.read(this.codec.words, this.seedNumber) ? zones.parentOf(key) : -1;
    const ticket = parent < 0 ? -1 : directory.queue(parent, key, prefetcher);
    this.tickets[index] = ticket;
    if (ticket >= 0) {
      lookup.zone = zones.at(parent);
      return;
    }
    const zone = lookup.form === Form.Plain ? zones.locate(key) : undefined;
    lookup.zone = zone;
    if (zone === undefined || key.length === zone.nameLength) return;
    for (let link = zone.statuses; link !== undefined; link = link.next)
      prefetcher.add(link.table, key, key.length - link.cut);
  }

  /** Among many zones, each is a cache miss too. */
  private touchZones(): void {
    const { list, count } = this;
    let sum = 0;
    for (let index = 0; index < count; index++) {
      const { zone } = list[index];
      if (zone !== undefined) sum ^= zone.touch();
    }
    this.sum ^= sum;
  }
}
