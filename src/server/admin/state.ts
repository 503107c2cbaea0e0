import type { Counters } from '../../core/counters.js';
import { REASONS } from '../../core/reasons.js';
import { ROOT } from '../../core/snapshots/snapshot.js';
import type { Feed } from '../../sources/feed.js';
import { isTooOld, NO_SOURCE, RELOADING } from '../../zones/health.js';
import type { ZoneManager } from '../../zones/manager.js';
import type { Ports } from '../ports.js';
import type { Progress } from '../progress.js';
import type { Upstreams } from '../upstreams.js';

/** What the probes, the status and the metrics read of the server. */
export interface ServerState {
  readonly isStopping: boolean;
  readonly isDraining: boolean;
  readonly configProblem: string | undefined;
  readonly isUnsaved: boolean;
  readonly manager: ZoneManager;
  readonly feeds: Feed[];
  readonly upstreams: Upstreams;
  readonly ports: Ports;
  readonly progress: Progress;
  readonly counters: Counters;
  noteLoaded(): boolean;
}

export type Sample = [labels: Record<string, string>, value: number];

/** It is a counter if its name ends in `_total`, and otherwise a gauge. */
export interface Metric {
  help: string;
  labels?: string[];
  /** A value that is not finite is left out. */
  read(server: ServerState): number | Promise<number> | Sample[];
}

/** Why no traffic should come, if none should. */
export function whyNotLoaded(server: ServerState, isDraining = server.isDraining): string | undefined {
  if (server.isStopping) return 'stopping';
  if (isDraining) return 'draining';
  return server.noteLoaded() ? undefined : REASONS.unknown['not-loaded'];
}

/** Why the local data of some zone is not loaded or not fresh, if that is so. */
export function whyStale({ manager }: ServerState): string | undefined {
  const isStale = (zone: string): boolean => {
    const health = manager.health(zone);
    const { problem = RELOADING } = health;
    return problem !== NO_SOURCE && (!problem.endsWith(RELOADING) || isTooOld(health));
  };
  return manager.served.some(isStale) ? 'the data is stale' : undefined;
}

/** Of one feed, or else of all. */
export function countNames({ zones }: ZoneManager, kind: 'names' | 'registered', feed = ROOT): number {
  return [...zones.values()].reduce((sum, { counts }) => sum + (counts.get(feed)?.[kind] ?? 0), 0);
}
