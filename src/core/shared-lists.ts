import type { Snapshot } from './snapshots/snapshot.js';
import { chainOf, type Layer, type Link } from './served-zone.js';

/** What one source says outside any zone: its bare labels, and its names with their zones. `R` is as for a `Layer`. */
export interface ListPlan<R = Snapshot> {
  isPriced: boolean;
  snapshots: (Layer<R> & { hasLabels: boolean })[];
}

interface Chains {
  /** For a name under no served zone. */
  names: Link | undefined;
  reservedLabels: Link | undefined;
  pricedLabels: Link | undefined;
}

/** The lists that bear on every zone. They stand here once, so that a list costs the same for any number of zones. */
export class SharedLists {
  private readonly plans = new Map<string, ListPlan>();
  /** Made by the first lookup after a change, since a thousand lists come in a thousand patches. */
  private made: Chains | undefined;

  get chains(): Chains {
    this.made ??= this.makeChains();
    return this.made;
  }

  set(id: string, plan: ListPlan | undefined): void {
    if (plan) this.plans.set(id, plan);
    else this.plans.delete(id);
    this.made = undefined;
  }

  private makeChains(): Chains {
    const plans = [...this.plans.values()];
    const reserved = plans.flatMap(({ isPriced, snapshots }) => (isPriced ? [] : snapshots));
    const priced = plans.flatMap(({ isPriced, snapshots }) => (isPriced ? snapshots : []));
    return {
      names: chainOf(reserved),
      reservedLabels: chainOf(reserved.filter(({ hasLabels }) => hasLabels)),
      pricedLabels: chainOf(priced.filter(({ hasLabels }) => hasLabels)),
    };
  }
}

export function mapList<A, B>(plan: ListPlan<A>, convert: (snapshot: A) => B): ListPlan<B> {
  const snapshots = plan.snapshots.map((layer) => ({ ...layer, snapshot: convert(layer.snapshot) }));
  return { ...plan, snapshots };
}
