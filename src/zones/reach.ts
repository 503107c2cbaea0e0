import { ROOT } from '../core/snapshots/snapshot.js';
import type { SourceState } from './source-state.js';

/** Stands for the parents of a source state that has too many to list. */
export const ANY_PARENT = '*';

const NONE: ReadonlySet<SourceState> = new Set();

/** Which source states have names under what, beside their own zones. Those with bare labels are under ROOT. */
export class Reach {
  private readonly byParent = new Map<string, Set<SourceState>>();
  private readonly byState = new Map<SourceState, string[]>();

  under(parent: string): ReadonlySet<SourceState> {
    return this.byParent.get(parent) ?? NONE;
  }

  parentsOf(state: SourceState): readonly string[] {
    return this.byState.get(state) ?? [];
  }

  /** The source states of outer zones, and the lists, that have names directly under a zone. */
  into(zone: string): SourceState[] {
    const isOuter = (state: SourceState): boolean => state.zone === ROOT || zone.endsWith(`.${state.zone}`);
    return [...new Set([...this.under(zone), ...[...this.under(ANY_PARENT)].filter(isOuter)])];
  }

  add(state: SourceState): void {
    const all = state.snapshots.flatMap(({ parents, hasTooManyParents }) => {
      if (!hasTooManyParents) return [...parents];
      return parents.has(ROOT) ? [ANY_PARENT, ROOT] : [ANY_PARENT];
    });
    const parents = [...new Set(all)];
    if (parents.length > 0) this.byState.set(state, parents);
    for (const parent of parents)
      this.byParent.set(parent, (this.byParent.get(parent) ?? new Set<SourceState>()).add(state));
  }

  delete(state: SourceState): void {
    for (const parent of this.parentsOf(state)) {
      this.byParent.get(parent)?.delete(state);
      if (this.under(parent).size === 0) this.byParent.delete(parent);
    }
    this.byState.delete(state);
  }
}
