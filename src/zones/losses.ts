// The counting for the review: what a snapshot had that something else lacks.

import { RESERVATION } from '../core/status/name-status.js';
import { ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import type { NameKey } from '../core/names/key.js';
import { parentOf } from '../core/names/name.js';
import type { Visit } from '../core/table/name-table.js';
import type { Loss } from './review.js';
import type { SourceState } from './source-state.js';

const NOUNS = { names: 'names', reserved: 'reserved names', prices: 'premium names' };

/** Whether any of these snapshots has a name, which lies under the zones of all of them. */
export function holds(snapshots: readonly Snapshot[], name: string): boolean {
  return snapshots.some((snapshot) => snapshot.get(name) !== undefined);
}

export interface Successors {
  /** Snapshots of the same zone. */
  beside: readonly Snapshot[];
  /** For a name that those lack: it may have moved to another zone's snapshot. */
  hasElsewhere: (name: string) => boolean;
}

/** Counts the names of a source state that its successors lack. A served zone inside the source state's own is counted by itself. */
export class LossCount {
  /** Whether a name that stays has another value now. */
  hasOtherValues = false;
  private readonly byZone = new Map<string, Loss>();

  constructor(
    private readonly state: SourceState,
    private readonly isServed: (zone: string) => boolean,
  ) {}

  get losses(): Loss[] {
    return [...this.byZone.values()];
  }

  get lost(): number {
    return this.losses.reduce((sum, { lost }) => sum + lost, 0);
  }

  /** A name that several of `snapshots` have counts once. */
  *count(
    snapshots: readonly Snapshot[],
    { beside, hasElsewhere }: Successors,
    onLost?: (name: string) => void,
  ): Generator<void> {
    const { kind, isStandard } = this.state.source;
    for (const [position, snapshot] of snapshots.entries()) {
      const counted = snapshots.slice(0, position);
      const visit: Visit = (key, code) => {
        if (position > 0 && counted.some(({ table }) => table.get(key))) return;
        // A name that a price list has reserved is lost to that reservation even if it keeps a price.
        const isHeld = kind === 'prices' && !isStandard && snapshot.values[code] === RESERVATION;
        const loss = this.lossFor(snapshot, key, isHeld);
        loss.before++;
        for (const { table, values } of beside) {
          const found = table.get(key);
          if (found && (!isHeld || values[found] === RESERVATION)) {
            this.hasOtherValues ||= values[found] !== snapshot.values[code];
            return;
          }
        }
        const name = snapshot.nameOf(key);
        if (!isHeld && hasElsewhere(name)) return;
        loss.lost++;
        onLost?.(name);
      };
      if (position === 0 && beside.length > 0 && this.isAllOfOneZone(snapshot)) {
        const unchanged = yield* snapshot.walkChanges(beside[0], visit);
        if (unchanged > 0) this.lossOf(snapshot.zone, false).before += unchanged;
      } else {
        yield* snapshot.table.walk(visit);
      }
    }
  }

  /** If so, a name that stays as it was can be counted without a look at it. */
  private isAllOfOneZone({ zone, parents, hasTooManyParents }: Snapshot): boolean {
    if (this.state.source.kind !== 'names' || zone === ROOT) return false;
    return !hasTooManyParents && ![...parents].some(this.isServed);
  }

  private lossFor(snapshot: Snapshot, key: NameKey, isHeld: boolean): Loss {
    const { zone: own, source } = this.state;
    const isDeep = source.kind === 'names' && key.labelLength < key.length;
    const parent = isDeep ? parentOf(snapshot.nameOf(key)) : own;
    const zone = parent !== own && this.isServed(parent) ? parent : own;
    // A stray name under no served zone cannot go on sale, so its loss is not kept.
    if (isDeep && zone === ROOT) return { what: '', before: 0, lost: 0 };
    return this.lossOf(zone, isHeld);
  }

  private lossOf(zone: string, isHeld: boolean): Loss {
    const { source } = this.state;
    const id = isHeld ? RESERVATION : zone;
    let loss = this.byZone.get(id);
    if (loss) return loss;
    const noun = source.isStandard ? 'zones with prices' : NOUNS[isHeld ? 'reserved' : source.kind];
    loss = {
      what: noun + (zone === ROOT ? '' : ` of ${zone}`),
      before: 0,
      lost: 0,
    };
    this.byZone.set(id, loss);
    return loss;
  }
}
