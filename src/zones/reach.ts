import { ROOT } from '../core/snapshots/snapshot.js';
import type { SourceState } from './source-state.js';
import type { Zone } from './zone.js';

/** Stands for the parents of a source that has too many to list. */
const ANY_PARENT = '*';

const NONE: ReadonlySet<SourceState> = new Set();

/**
 * Which sources bear on which zones, beside their own. The file of `example` may have names in `co.example`, and a
 * reserved list or a price list, which belongs to the root, may have names in any zone.
 */
export class Reach {
  /** The lists that have a problem and may bear on any zone. While there is one, no zone is on sale. */
  readonly blocking = new Set<SourceState>();
  private readonly byParent = new Map<string, Set<SourceState>>();
  private readonly parents = new Map<SourceState, string[]>();

  constructor(private readonly zones: ReadonlyMap<string, Zone>) {}

  /** The lists with bare labels, which count in every zone. */
  get withLabels(): ReadonlySet<SourceState> {
    return this.under(ROOT);
  }

  /** All that bear on a zone: the lists, its own sources, and those of outer zones. */
  sourcesFor(
    zone: string,
    shared: Iterable<SourceState> = [...this.withLabels, ...this.blocking],
  ): SourceState[] {
    const broad = [...this.under(ANY_PARENT)].filter((state) => isInside(zone, state.zone));
    const others = [...new Set([...shared, ...this.under(zone), ...broad])];
    return [
      ...others.filter((state) => state.zone === ROOT),
      ...(this.zones.get(zone)?.sources ?? []),
      ...others.filter((state) => state.zone !== ROOT),
    ];
  }

  /** All that a source bears on. */
  zonesFor(state: SourceState): string[] {
    const isShared = this.blocking.has(state) || this.withLabels.has(state);
    return isShared ? [...this.zones.keys()].filter((name) => name !== ROOT) : this.zonesNamedBy(state);
  }

  /** A source's own zone, and those inside it in which it has whole names. */
  zonesNamedBy(state: SourceState): string[] {
    const parents = this.parents.get(state) ?? [];
    const candidates = parents.includes(ANY_PARENT) ? [...this.zones.keys()] : parents;
    const inner = candidates.filter((name) => isInside(name, state.zone));
    return [state.zone, ...inner].filter((name) => name !== ROOT && this.zones.has(name));
  }

  add(state: SourceState): void {
    const all = state.snapshots.flatMap(({ parents, hasTooManyParents }) => {
      if (!hasTooManyParents) return [...parents];
      return parents.has(ROOT) ? [ANY_PARENT, ROOT] : [ANY_PARENT];
    });
    const parents = [...new Set(all)];
    if (parents.length > 0) this.parents.set(state, parents);
    for (const parent of parents)
      this.byParent.set(parent, (this.byParent.get(parent) ?? new Set<SourceState>()).add(state));
    const mayBearOnAny = !state.accepted || this.withLabels.has(state);
    if (state.zone === ROOT && state.problem && mayBearOnAny) this.blocking.add(state);
  }

  delete(state: SourceState): void {
    for (const parent of this.parents.get(state) ?? []) {
      this.byParent.get(parent)?.delete(state);
      if (this.under(parent).size === 0) this.byParent.delete(parent);
    }
    this.parents.delete(state);
    this.blocking.delete(state);
  }

  private under(parent: string): ReadonlySet<SourceState> {
    return this.byParent.get(parent) ?? NONE;
  }
}

function isInside(inner: string, outer: string): boolean {
  return outer === ROOT || inner.endsWith(`.${outer}`);
}
