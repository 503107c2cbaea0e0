import { NameKey } from '../names/key.js';
import { zoneOf } from '../names/name.js';
import { Prefetcher } from '../table/prefetcher.js';
import { mergeStatuses, type NameStatus } from '../status/name-status.js';
import type { DomainDates } from './dates.js';
import { cutOf, Snapshot, ROOT, type SnapshotImage } from './snapshot.js';

/** A source's new status for a name. With none, the source releases the name. */
export interface Change {
  name: string;
  status: NameStatus | undefined;
  domainDates?: DomainDates;
}

interface ZoneSet {
  has(zone: string): boolean;
}

/** So many names wait in a batch, so that their cache misses overlap. */
const GROUP = 32;

const keys = Array.from({ length: GROUP }, () => new NameKey());
const prefetcher = new Prefetcher();

/** Which of a source's snapshots holds a name: that of the nearest zone above it, or ROOT. */
export function homeOf(name: string, zones: ZoneSet): string {
  return zoneOf(name, zones) ?? ROOT;
}

/** All that one source says, in a snapshot for each of its zones. */
export class Snapshots {
  readonly byZone: Map<string, Snapshot>;
  private readonly values: NameStatus[] = [];
  private readonly targets: Snapshot[] = [];
  private waiting = 0;
  private batching = false;
  private last: Snapshot | undefined;

  constructor(
    private readonly zones: ZoneSet,
    images: readonly SnapshotImage[] = [],
  ) {
    this.byZone = new Map(images.map((image) => [image.zone, new Snapshot(image)]));
  }

  get images(): SnapshotImage[] {
    return [...this.byZone.values()].map(({ image }) => image);
  }

  /** An empty one if the source has no name there. */
  of(zone: string): Snapshot {
    if (!this.byZone.has(zone)) this.byZone.set(zone, new Snapshot({ zone }));
    return this.byZone.get(zone) as Snapshot;
  }

  /** The one that has the name, or would have it. */
  holding(name: string): Snapshot {
    const { last } = this;
    const isChild = last && name.indexOf('.') === name.length - cutOf(last.zone) && name.endsWith(last.zone);
    if (isChild) return last;
    this.last = this.of(homeOf(name, this.zones));
    return this.last;
  }

  /** Faster for many names. Those that `work` adds are in the snapshots once this returns. */
  batch(work: () => void): void {
    this.batching = true;
    try {
      work();
    } finally {
      this.batching = false;
      this.flush();
      prefetcher.forget();
    }
  }

  /** A name that comes again keeps all that was stated of it. */
  add(name: string, status: NameStatus): void {
    keys[this.waiting].set(name);
    this.targets[this.waiting] = this.holding(name);
    this.values[this.waiting++] = status;
    if (!this.batching || this.waiting === GROUP) this.flush();
  }

  apply({ name, status, domainDates }: Change): void {
    if (domainDates) this.holding(name).setDates(name, domainDates);
    this.holding(name).set(name, status);
  }

  /** Ends bulk loading. */
  *seal(): Generator<void> {
    for (const snapshot of this.byZone.values()) yield* snapshot.seal();
  }

  private flush(): void {
    const { values, targets, waiting } = this;
    this.waiting = 0;
    for (let at = 0; waiting > 1 && at < waiting; at++)
      prefetcher.add(targets[at].table, keys[at], keys[at].length - cutOf(targets[at].zone));
    prefetcher.run();
    for (let at = 0; at < waiting; at++) targets[at].put(keys[at], values[at], mergeStatuses);
  }
}
