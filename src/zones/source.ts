// What a source says of itself, and what it offers a zone. The saved state has these under the same keys.

import type { Snapshot } from '../core/snapshots/snapshot.js';
import type { Edition } from './review.js';

/** A file, a query of a feed, a transfer, or a table of the store. Its `id` is the same after a restart. */
export interface Source {
  id: string;
  /** As the metrics name it. */
  feed: string;
  kind: 'names' | 'reserved' | 'prices';
  /** As messages name it. */
  label: string;
  /** The round of loading in which it came. A source of a later round may stand in for it. */
  since: number;
  /** Whether its prices are the standard ones of zones. */
  isStandard?: boolean;
  /** For a file of premium names: the zone that its name suggests. */
  namedFor?: string;
  /** Whether it needs no saved state, as the store does not. */
  isTransient?: boolean;
  /** Its own `max-staleness`, and what holds if nobody sets one. Without this, it ages as a file does. */
  maxAgeMs?: { own?: number; usual: number };
}

/** How current a snapshot is. All times are by the wall clock. */
export interface Freshness extends Edition {
  /** When the source's knowledge was current at its origin. */
  asOf: number;
  /** The zone is off sale after this, however current the source is. */
  expiresAt?: number;
  /** When the origin last wrote to the zone, if that is not `asOf`. */
  writtenAt?: number;
  /** Why the source knows the snapshot to lack changes. */
  problem?: string;
  /** Whether it lacks the names that are registered and not delegated, as a zone file does. */
  isEstimate?: boolean;
  /** Whether the registry takes no ordinary registrations in the zone. */
  isClosed?: boolean;
}

/** What a source offers one zone. */
export interface Part extends Freshness {
  snapshot: Snapshot;
  /** Whether it makes the zone a served one. */
  opens?: boolean;
  /** Whether it holds the zone's delegations, as a zone file does. */
  delegations?: boolean;
  /** What the source wants to remember after a restart, as plain data. */
  note?: unknown;
}
