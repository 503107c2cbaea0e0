import { ROOT } from '../core/snapshots/snapshot.js';
import type { Slot } from './source-state.js';

/** Stands for the parents of a slot that has too many to list. */
export const ANY_PARENT = '*';

const NONE: ReadonlySet<Slot> = new Set();

/** Which slots have names under what, beside their own zones. Those with bare labels are under ROOT. */
export class Reach {
  private readonly byParent = new Map<string, Set<Slot>>();
  private readonly bySlot = new Map<Slot, string[]>();

  under(parent: string): ReadonlySet<Slot> {
    return this.byParent.get(parent) ?? NONE;
  }

  parentsOf(slot: Slot): readonly string[] {
    return this.bySlot.get(slot) ?? [];
  }

  /** The slots of outer zones, and the lists, that have names directly under a zone. */
  into(zone: string): Slot[] {
    const isOuter = (slot: Slot): boolean => slot.zone === ROOT || zone.endsWith(`.${slot.zone}`);
    return [...new Set([...this.under(zone), ...[...this.under(ANY_PARENT)].filter(isOuter)])];
  }

  add(slot: Slot): void {
    const all = slot.readings.flatMap(({ parents, hasTooManyParents }) => {
      if (!hasTooManyParents) return [...parents];
      return parents.has(ROOT) ? [ANY_PARENT, ROOT] : [ANY_PARENT];
    });
    const parents = [...new Set(all)];
    if (parents.length > 0) this.bySlot.set(slot, parents);
    for (const parent of parents)
      this.byParent.set(parent, (this.byParent.get(parent) ?? new Set<Slot>()).add(slot));
  }

  delete(slot: Slot): void {
    for (const parent of this.parentsOf(slot)) {
      this.byParent.get(parent)?.delete(slot);
      if (this.under(parent).size === 0) this.byParent.delete(parent);
    }
    this.bySlot.delete(slot);
  }
}
