// The counting for the review: what a reading had that something else lacks.

import { RESERVATION } from '../core/status/name-status.js';
import { ROOT, type Reading } from '../core/snapshots/snapshot.js';
import type { NameKey } from '../core/names/key.js';
import { parentOf } from '../core/names/name.js';
import type { Loss } from './review.js';
import type { Slot } from './source-state.js';

const NOUNS = { names: 'names', reserved: 'reserved names', prices: 'premium names' };

/** Whether any of these readings has a name, which lies under the zones of all of them. */
export function holds(readings: readonly Reading[], name: string): boolean {
  return readings.some((reading) => reading.get(name) !== undefined);
}

export interface Successors {
  /** Readings of the same zone. */
  beside: readonly Reading[];
  /** For a name that those lack: it may have moved to another zone's reading. */
  hasElsewhere: (name: string) => boolean;
}

/** Counts the names of a slot that its successors lack. A served zone inside the slot's own is counted by itself. */
export class LossCount {
  /** Whether a name that stays has another value now. */
  hasOtherValues = false;
  private readonly byZone = new Map<string, Loss>();

  constructor(
    private readonly slot: Slot,
    private readonly isServed: (zone: string) => boolean,
  ) {}

  get losses(): Loss[] {
    return [...this.byZone.values()];
  }

  get lost(): number {
    return this.losses.reduce((sum, { lost }) => sum + lost, 0);
  }

  /** A name that several of `readings` have counts once. */
  *count(
    readings: readonly Reading[],
    { beside, hasElsewhere }: Successors,
    onLost?: (name: string) => void,
  ): Generator<void> {
    const { kind, isStandard } = this.slot.source;
    for (const [position, reading] of readings.entries()) {
      const counted = readings.slice(0, position);
      yield* reading.table.walk((key, code) => {
        if (position > 0 && counted.some(({ table }) => table.get(key))) return;
        // A name that a price list has reserved is lost to that reservation even if it keeps a price.
        const isHeld = kind === 'prices' && !isStandard && reading.values[code] === RESERVATION;
        const loss = this.lossFor(reading, key, isHeld);
        loss.before++;
        for (const { table, values } of beside) {
          const found = table.get(key);
          if (found && (!isHeld || values[found] === RESERVATION))
            return void (this.hasOtherValues ||= values[found] !== reading.values[code]);
        }
        const name = reading.nameOf(key);
        if (!isHeld && hasElsewhere(name)) return;
        loss.lost++;
        onLost?.(name);
      });
    }
  }

  private lossFor(reading: Reading, key: NameKey, isHeld: boolean): Loss {
    const { zone: own, source } = this.slot;
    const isNames = source.kind === 'names';
    const parent = isNames && key.labelLength < key.length ? parentOf(reading.nameOf(key)) : own;
    const zone = parent !== own && this.isServed(parent) ? parent : own;
    const id = isHeld ? RESERVATION : zone;
    let loss = this.byZone.get(id);
    if (loss) return loss;
    const noun = source.isStandard ? 'zones with prices' : NOUNS[isHeld ? 'reserved' : source.kind];
    loss = {
      what: noun + (zone === ROOT ? '' : ` of ${zone}`),
      before: 0,
      lost: 0,
    };
    // A stray name under no served zone cannot go on sale.
    if (!isNames || zone !== ROOT || key.labelLength === key.length) this.byZone.set(id, loss);
    return loss;
  }
}
