import type { Reading } from '../core/snapshots/snapshot.js';
import { createStamps, Dataset, stampPosition, type DatasetPatch } from '../core/dataset.js';
import { NameKey } from '../core/names/key.js';
import { mapLayers, type ZonePlan } from '../core/served-zone.js';
import { mapList, type ListPlan } from '../core/shared-lists.js';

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

/** Keeps this thread's dataset, and makes the patches for the others. Each reading is sent once. */
export class Publisher {
  dataset: Dataset | undefined;

  private readonly stamps = createStamps();
  private readonly key = new NameKey();
  private readonly shipped = new Map<Reading, Shipped>();
  /** By zone or by the id of a list, the readings that its plan names. */
  private readonly used = new Map<string, Reading[]>();
  private readonly changed = new Set<Reading>();
  private numbers = 0;
  private version = 0;
  private listsVersion = 0;

  noteChange(name: string, readings: readonly Reading[]): void {
    Atomics.add(this.stamps, stampPosition(this.key.set(name)), 1);
    for (const reading of readings) this.changed.add(reading);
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
    const unused: Reading[] = [];
    const useFor = (user: string): ((reading: Reading) => number) => {
      const readings: Reading[] = [];
      unused.push(...(this.used.get(user) ?? []));
      this.used.set(user, readings);
      return (reading) => {
        const known = shipped.get(reading) ?? { number: ++this.numbers, revision: 0, uses: 0 };
        shipped.set(reading, known);
        if (known.uses++ === 0) changed.add(reading);
        readings.push(reading);
        return known.number;
      };
    };
    const patch: DatasetPatch = {
      stamps,
      version,
      updatedAt,
      aliases,
      forwards,
      readings: [],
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
    for (const reading of unused) {
      const known = shipped.get(reading) as Shipped;
      if (--known.uses === 0 && shipped.delete(reading)) patch.dropped.push(known.number);
    }
    const own = new Map<number, Reading>();
    for (const reading of changed) {
      const known = shipped.get(reading);
      if (!known || known.revision === reading.revision) continue;
      patch.readings.push([known.number, reading.tables, reading.revision - known.revision]);
      known.revision = reading.revision;
      own.set(known.number, reading);
    }
    changed.clear();
    (this.dataset ??= new Dataset(stamps)).applyPatch(patch, (number) => own.get(number) as Reading);
    return patch;
  }
}
