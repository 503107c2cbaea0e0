import { zoneOf } from '../names/name.js';
import type { NameStatus } from '../status/name-status.js';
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

/** Which of a source's snapshots holds a name: that of the nearest zone above it, or ROOT. */
export function homeOf(name: string, zones: ZoneSet): string {
  return zoneOf(name, zones) ?? ROOT;
}

/** All that one source says, in a snapshot for each of its zones. */
export class Snapshots {
  readonly byZone: Map<string, Snapshot>;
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

  /** As on `Snapshot`: the name is there once `seal` has run. */
  add(name: string, status: NameStatus): void {
    this.holding(name).add(name, status);
  }

  apply({ name, status, domainDates }: Change): void {
    if (domainDates) this.holding(name).setDates(name, domainDates);
    this.holding(name).set(name, status);
  }

  /** Ends bulk loading. */
  *seal(): Generator<void> {
    for (const snapshot of this.byZone.values()) yield* snapshot.seal();
  }
}
