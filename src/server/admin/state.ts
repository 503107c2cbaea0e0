import type { Counters } from '../../core/counters.js';
import type { Dataset } from '../../core/dataset.js';
import { REASONS } from '../../core/reasons.js';
import type { Trust } from '../../data/trust.js';

export interface FeedState {
  name: string;
  /** Infinity if it has no zone. */
  asOf: number;
  failing: boolean;
  heldNames: number;
}

/** A server at one moment, as the probes and the metrics see it. */
export interface ServerState {
  stopping: boolean;
  loaded: boolean;
  dataset: Dataset | undefined;
  trust: Pick<Trust, 'zones' | 'worst'>;
  feeds: FeedState[];
  skipped: number;
  warnings: number;
  heldNames: number;
  counters: Counters;
  /** By front, a block for each of its threads. */
  frontCounters: ReadonlyMap<string, Counters[]>;
  engine: string | undefined;
  udpAddress: string | undefined;
  beepConnections: number;
  /** Undefined without a sibling. */
  siblingUp: boolean | undefined;
}

/** Why taken names cannot be answered, if they cannot. */
export function whyNotLoaded({ stopping, loaded }: ServerState): string | undefined {
  return stopping ? 'stopping' : loaded ? undefined : REASONS.unknown['not-loaded'];
}

/** Why some zone is off sale, if one is. */
export function whyNotReady(state: ServerState): string | undefined {
  return whyNotLoaded(state) ?? (state.trust.worst.freshUntil < Date.now() ? 'the data is stale' : undefined);
}
