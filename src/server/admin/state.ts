import type { Checker } from '../../core/checker.js';
import { ROOT } from '../../core/snapshots/snapshot.js';
import type { Counters } from '../../core/counters.js';
import { REASONS } from '../../core/reasons.js';
import type { Feed } from '../../sources/feed.js';
import type { ZoneManager } from '../../zones/manager.js';
import { isTooOld, NO_SOURCE, RELOADING } from '../../zones/health.js';
import type { Limiter } from '../../listeners/admission/limiter.js';
import type { UpstreamEntry } from '../upstream-entry.js';

/** A server at one moment, as the probes and the metrics see it. */
export interface ServerState {
  stopping: boolean;
  draining: boolean;
  loaded: boolean;
  checker: Checker | undefined;
  limiter: Limiter;
  manager: ZoneManager;
  feeds: Feed[];
  /** Whether the state cannot be written. */
  isUnsaved: boolean;
  counters: Counters;
  /** By listener, a block for each of its threads. */
  listenerCounters: ReadonlyMap<string, Counters[]>;
  engine: string | undefined;
  udpAddress: string | undefined;
  beepConnections: number;
  upstreams: readonly UpstreamEntry[];
  upstreamOf: (zone: string) => UpstreamEntry | undefined;
}

/** Why no traffic should come, if none should. */
export function whyNotLoaded({ stopping, draining, loaded }: ServerState): string | undefined {
  return stopping ? 'stopping' : draining ? 'draining' : loaded ? undefined : REASONS.unknown['not-loaded'];
}

/** Why some zone is off sale, if one is. */
export function whyNotReady(state: ServerState): string | undefined {
  const { manager } = state;
  const isStale = (zone: string): boolean => {
    const health = manager.health(zone);
    const { problem = RELOADING } = health;
    return problem !== NO_SOURCE && (!problem.endsWith(RELOADING) || isTooOld(health));
  };
  return whyNotLoaded(state) ?? (manager.served.some(isStale) ? 'the data is stale' : undefined);
}

/** Of one feed, or else of all. */
export function countNames({ zones }: ZoneManager, kind: 'names' | 'registered', feed = ROOT): number {
  return [...zones.values()].reduce((sum, { counts }) => sum + (counts.get(feed)?.[kind] ?? 0), 0);
}
