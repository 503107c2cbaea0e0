import type { Counters } from '../core/counters.js';
import type { Log } from '../core/log.js';
import type { ZoneManager } from '../zones/manager.js';

/** A load that was asked for: the start, or a reload. */
export interface Load {
  /** As the zone manager numbers it. */
  round: number;
  /** Whether this one load may release all that it lacks. */
  force: boolean;
  isStart: boolean;
}

/** A place that names come from. It opens an `SourceHandle` for each of its sources. No feed knows of another. */
export interface Feed {
  /** As the metrics name it. */
  readonly name: string;
  /** Whether its last try at its origin failed, or was refused. */
  readonly failing: boolean;
  /** It has nothing to answer from. Then a failure stops the start, unless it is one of the connection. */
  readonly waiting: boolean;
  /** Of what it last read. */
  readonly doubts: { skipped: number; warnings?: number; badFiles?: number; heldNames?: number };
  /** Runs at the start, and again on each reload. It rejects if any snapshot is refused. */
  load(load: Load): Promise<void>;
  /** An operator has let a refused snapshot of it through. */
  accepted?(): void;
  /** Call it once `stopping` has fired. */
  close(): Promise<void>;
}

/** What the server lends to every feed. */
export interface FeedContext {
  readonly manager: ZoneManager;
  readonly counters: Counters;
  readonly log: Log;
  /** Fires when the server stops. */
  readonly stopping: AbortSignal;
  /** `share` is from 0 to 1. */
  readonly onProgress: (what: string, share: number) => void;
  /** The share of a zone that a snapshot may release. */
  readonly maxLoss: () => number;
  /** The address of the admin port, for messages. */
  readonly admin: () => string;
}

/** A node that is cut off from its origin cannot know what was sold since. */
export const DEFAULT_MAX_AGE_MS = 300_000;
