import type { Change, Claims } from '../core/claims/claims.js';
import type { Counters } from '../core/counters.js';
import type { Log } from '../core/log.js';
import type { PriceListImage } from '../core/rules/premium.js';

/** A place that names come from. Any number can run at once, and none knows of the others. */
export interface Feed {
  /** What its claims are filed under. */
  readonly name: string;
  /** Past this age of what it last said of a zone, that zone is off sale. */
  readonly maxAgeMs: number;
  /** Of the last load: the invalid lines left out, the warnings, and the names that were not released. */
  readonly doubts?: { skipped: number; warnings?: number; heldNames?: number };
  /** Whether its last try at its origin failed. Without this, the outcome of `load` counts. */
  readonly failing?: boolean;
  /** It has started with no data, and goes on trying. */
  readonly waiting?: boolean;
  /** Where it is told of changes, as `HOST:PORT`. */
  readonly notifyAddress?: string;
  /** Runs at the start, and again on each reload. The feed may keep `sink`, and go on using it. */
  load(sink: FeedSink): Promise<void>;
  close?(): Promise<void>;
}

/** What a feed knows of one zone. */
export interface Coverage {
  /** Whether it holds the zone's delegations, as a zone file does. */
  delegations: boolean;
  /** When the feed's knowledge was current at its origin. */
  asOf: number;
  /** Of the zone's SOA record. */
  serial?: number;
  /** When the origin last wrote to the zone, if that is not `asOf`. */
  writtenAt?: number;
  /** The zone is off sale after this, however current the feed is. */
  expiresAt?: number;
  /** The feed is loading the zone again. Meanwhile it is off sale and grows old, but the server stays ready. */
  paused?: boolean;
}

/** What a feed knows of one of its sources. */
export interface SourceInfo {
  /** The zones that it speaks of. A list of reserved names has none. */
  zones: string[];
  reserved: boolean;
  /** Undefined if it is not known. */
  asOf?: number;
  /** It was not read again, and its claims stay as they are. */
  unchanged?: boolean;
  /** Why it is not whole. What it has is added, and it releases nothing. */
  fault?: string;
}

/** The source of names that were picked out of refused data. The next whole load drops them unquestioned. */
export const UNVERIFIED = 'unverified';

/** All that one feed knows. */
export interface Snapshot {
  claims: Claims;
  zones: ReadonlyMap<string, Coverage>;
  /** By their names in the claims. A feed with one source may leave this out. */
  sources?: ReadonlyMap<string, SourceInfo>;
  /** Its premium names. Without this, it has those that it had. */
  prices?: PriceListImage;
  /** When the data last changed. */
  updatedAt: number;
}

/** What is served of a feed after a snapshot. */
export interface Replacement extends Snapshot {
  /** Why names that the snapshot lacks are still taken. Empty if it was taken whole. */
  objections: string[];
  heldNames: number;
  /** The zones in which nothing was released. They got no younger. */
  heldZones: string[];
}

/** Where one feed reports. Each promise resolves once every front answers accordingly. */
export interface FeedSink {
  /**
   * Replaces all that the feed has said before. What it adds always counts. What it lacks is released only if the
   * snapshot is whole, no older than the last, and loses no more than the share `maxLoss`. Without that, it may lose all.
   */
  replace(snapshot: Snapshot, maxLoss?: number): Promise<Replacement>;
  /** Starts from what an earlier process served. Its zones are off sale until the next `replace`. */
  restore(snapshot: Snapshot): Promise<void>;
  /** Changes single names. While a snapshot is on its way in, they count there too. */
  apply(changes: readonly Change[], updatedAt: number): Promise<void>;
  /** All of the feed's zones but the paused ones were current at this time. */
  confirm(asOf: number): void;
  /** Changes what is known of some of the feed's zones. */
  revise(zones: ReadonlyMap<string, Partial<Coverage>>): void;
  /** The feed knows that it lacks changes. Its zones are off sale until it confirms or replaces. */
  suspend(): void;
  /** What is being served, of all feeds. It is only to be read. */
  served(): Claims | undefined;
}

/** What the server lends to every feed. */
export interface FeedContext {
  readonly counters: Counters;
  readonly log: Log;
  /** Fires when the server stops. */
  readonly stopping: AbortSignal;
  /** `share` is from 0 to 1. */
  readonly onProgress: (what: string, share: number) => void;
}
