import type { Snapshot } from '../core/snapshots/snapshot.js';
import { createStamps, Dataset, stampPosition, type DatasetPatch } from '../core/dataset.js';
import { NameKey } from '../core/names/key.js';
import { mapLayers, type ZonePlan } from '../core/served-zone.js';
import { mapList, type ListPlan } from '../core/shared-lists.js';

/** A snapshot that the threads have. */
interface Shipped {
  number: number;
  revision: number;
  /** How often plans name it. */
  uses: number;
}

/** What has changed for lookups, with no plan for a zone that is no longer served. */
export interface News extends Pick<DatasetPatch, 'aliases' | 'updatedAt' | 'forwards'> {
  plans: Map<string, ZonePlan | undefined>;
  lists: Map<string, ListPlan | undefined>;
}

/** Keeps this thread's dataset, and makes the patches for the others. Each snapshot is sent once. */
export class PatchWriter {
  dataset: Dataset | undefined;

  private readonly stamps = createStamps();
  private readonly key = new NameKey();
  private readonly shipped = new Map<Snapshot, Shipped>();
  /** By zone or by the id of a list, the snapshots that its plan names. */
  private readonly used = new Map<string, Snapshot[]>();
  private readonly changed = new Set<Snapshot>();
  private numbers = 0;
  private version = 0;
  private listsVersion = 0;

  noteChange(name: string, snapshots: readonly Snapshot[]): void {
    Atomics.add(this.stamps, stampPosition(this.key.set(name)), 1);
    for (const snapshot of snapshots) this.changed.add(snapshot);
  }

  /** With the next patch, no result that was cached for a name under no served zone is used any longer. */
  outdateUnserved(): void {
    this.version++;
  }

  takePatch({ plans, lists, aliases, updatedAt, forwards }: News): DatasetPatch {
    const { shipped, stamps, changed } = this;
    if (plans.size + lists.size > 0 || aliases) this.version++;
    if (lists.size > 0) this.listsVersion++;
    const { version, listsVersion } = this;
    const unused: Snapshot[] = [];
    const useFor = (user: string): ((snapshot: Snapshot) => number) => {
      const snapshots: Snapshot[] = [];
      unused.push(...(this.used.get(user) ?? []));
      this.used.set(user, snapshots);
      return (snapshot) => {
        const known = shipped.get(snapshot) ?? { number: ++this.numbers, revision: 0, uses: 0 };
        shipped.set(snapshot, known);
        if (known.uses === 0) changed.add(snapshot);
        known.uses++;
        snapshots.push(snapshot);
        return known.number;
      };
    };
    const patch: DatasetPatch = {
      stamps,
      version,
      updatedAt,
      aliases,
      forwards,
      snapshots: [],
      dropped: [],
      zones: [],
      lists: [],
      listsVersion,
    };
    for (const [name, plan] of plans) {
      const use = useFor(name);
      patch.zones.push([name, plan && { ...plan, layers: mapLayers(plan.layers, use) }, version]);
    }
    for (const [id, plan] of lists) {
      const use = useFor(`list ${id}`);
      patch.lists.push([id, plan && mapList(plan, use)]);
    }
    for (const snapshot of unused) {
      const known = shipped.get(snapshot) as Shipped;
      known.uses--;
      if (known.uses > 0) continue;
      shipped.delete(snapshot);
      patch.dropped.push(known.number);
    }
    const own = new Map<number, Snapshot>();
    for (const snapshot of changed) {
      const known = shipped.get(snapshot);
      if (!known || known.revision === snapshot.revision) continue;
      patch.snapshots.push([known.number, snapshot.tables, snapshot.revision - known.revision]);
      known.revision = snapshot.revision;
      own.set(known.number, snapshot);
    }
    changed.clear();
    this.dataset ??= new Dataset(stamps);
    this.dataset.applyPatch(patch, (number) => own.get(number) as Snapshot);
    return patch;
  }
}
