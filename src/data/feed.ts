import type { Change, Claims } from '../core/claims/claims.js';
import type { Counters } from '../core/counters.js';
import type { Log } from '../core/log.js';

/** A place that names come from. Any number can run at once, and none knows of the others. */
export interface Feed {
  /** What its claims are filed under. */
  readonly name: string;
  /** Past this age of what it last said of a zone, that zone is off sale. */
  readonly maxAgeMs: number;
  /** Invalid lines that the last load left out. */
  readonly skipped?: number;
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
}

/** All that one feed knows. */
export interface Snapshot {
  claims: Claims;
  zones: ReadonlyMap<string, Coverage>;
  /** When the data last changed. */
  updatedAt: number;
}

/** Where one feed reports. Each promise resolves once every front answers accordingly. */
export interface FeedSink {
  /** Replaces all that the feed has said before. With `guard`, it rejects rather than release too much. */
  replace(snapshot: Snapshot, guard?: boolean): Promise<void>;
  /** Changes single names. */
  apply(changes: readonly Change[], updatedAt: number): Promise<void>;
  /** All of the feed's zones were current at this time. */
  confirm(asOf: number): void;
  /** The feed knows that it lacks changes. Its zones are off sale until it confirms or replaces. */
  suspend(): void;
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
