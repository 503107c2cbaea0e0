import { registration, RESERVATION, type NameStatus } from '../../core/status/name-status.js';
import { cutOf } from '../../core/snapshots/snapshot.js';
import { NameKey } from '../../core/names/key.js';
import { parentOf } from '../../core/names/name.js';
import { NameTable, type TableImage } from '../../core/table/name-table.js';
import { addTo, Held, heldBy, type Holding } from './holdings.js';

export function statusFor(held: Held): NameStatus | undefined {
  return held === Held.No ? undefined : held === Held.Delegated ? registration('', true) : RESERVATION;
}

export interface LedgerImage {
  zone: string;
  table: TableImage;
  sizes: Map<string, number>;
}

/** The holding of every name in one version of a zone. */
export class Ledger {
  private readonly key = new NameKey();
  private readonly values = new Int32Array(3);

  private constructor(
    private readonly zone: string,
    /** Its names leave the zone out. */
    readonly table: NameTable,
    /** How many names lie directly under each of the feed's zones. */
    readonly sizes: Map<string, number>,
  ) {}

  static create(zone: string, zones: readonly string[]): Ledger {
    return new Ledger(zone, NameTable.create(3), new Map(zones.map((zone) => [zone, 0])));
  }

  static from({ zone, table, sizes }: LedgerImage): Ledger {
    return new Ledger(zone, new NameTable(table), sizes);
  }

  get image(): LedgerImage {
    return { zone: this.zone, table: this.table.image, sizes: this.sizes };
  }

  /** What a name would have after a change. */
  after(name: string, change: Holding): { before: Held; holding: Holding } {
    const before: Held = this.table.read(this.key.set(name), name.length - cutOf(this.zone), this.values);
    return { before, holding: before === Held.No ? change : addTo([...change], this.values) };
  }

  add(name: string, change: Holding): void {
    const { before, holding } = this.after(name, change);
    const held = heldBy(holding) ?? Held.InUse;
    this.table.set(this.key, name.length - cutOf(this.zone), held, holding);
    const zone = parentOf(name);
    const size = this.sizes.get(zone);
    if (size !== undefined)
      this.sizes.set(zone, size + Number(held !== Held.No) - Number(before !== Held.No));
  }
}
