import { NameKey } from '../names/key.js';
import { zoneOf } from '../names/name.js';
import { Prefetcher } from '../table/prefetcher.js';
import { mergeClaims, type Claim } from '../status/name-status.js';
import type { Outline } from './dates.js';
import { cutOf, Reading, ROOT, type ReadingImage } from './snapshot.js';

/** A source's new claim on a name. With none, it lets the name go. */
export interface Change {
  name: string;
  claim: Claim | undefined;
  outline?: Outline;
}

interface ZoneSet {
  has(zone: string): boolean;
}

/** So many names wait in a batch, so that their cache misses overlap. */
const GROUP = 32;

const keys = Array.from({ length: GROUP }, () => new NameKey());
const prefetcher = new Prefetcher();

/** The zone in whose reading a source with these zones keeps a name. */
export function homeOf(name: string, zones: ZoneSet): string {
  return zoneOf(name, zones) ?? ROOT;
}

/** All that one source says, in a reading for each of its zones. */
export class Readings {
  readonly byZone: Map<string, Reading>;
  private readonly values: Claim[] = [];
  private readonly targets: Reading[] = [];
  private waiting = 0;
  private batching = false;
  private last: Reading | undefined;

  constructor(
    private readonly zones: ZoneSet,
    images: readonly ReadingImage[] = [],
  ) {
    this.byZone = new Map(images.map((image) => [image.zone, new Reading(image)]));
  }

  get images(): ReadingImage[] {
    return [...this.byZone.values()].map(({ image }) => image);
  }

  /** An empty one if the source has no name there. */
  of(zone: string): Reading {
    if (!this.byZone.has(zone)) this.byZone.set(zone, new Reading({ zone }));
    return this.byZone.get(zone) as Reading;
  }

  /** The one that has the name, or would have it. */
  holding(name: string): Reading {
    const { last } = this;
    const isChild = last && name.indexOf('.') === name.length - cutOf(last.zone) && name.endsWith(last.zone);
    return isChild ? last : (this.last = this.of(homeOf(name, this.zones)));
  }

  /** Faster for many names. Those that `work` adds are in the readings once this returns. */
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
  add(name: string, claim: Claim): void {
    keys[this.waiting].set(name);
    this.targets[this.waiting] = this.holding(name);
    this.values[this.waiting++] = claim;
    if (!this.batching || this.waiting === GROUP) this.flush();
  }

  apply({ name, claim, outline }: Change): void {
    if (outline) this.holding(name).setOutline(name, outline);
    this.holding(name).set(name, claim);
  }

  /** Ends bulk loading. */
  *seal(): Generator<void> {
    for (const reading of this.byZone.values()) yield* reading.seal();
  }

  private flush(): void {
    const { values, targets, waiting } = this;
    this.waiting = 0;
    for (let at = 0; waiting > 1 && at < waiting; at++)
      prefetcher.add(targets[at].table, keys[at], keys[at].length - cutOf(targets[at].zone));
    prefetcher.run();
    for (let at = 0; at < waiting; at++) targets[at].put(keys[at], values[at], mergeClaims);
  }
}
