import { policyOf, type Rules } from '../core/policy.js';
import { ROOT } from '../core/snapshots/snapshot.js';
import { after, ageOf, earliest, NEVER, type Moment } from './moment.js';
import type { SourceState } from './source-state.js';
import type { Source } from './source.js';
import type { Zone } from './zone.js';

/** Whether a zone is on sale, and until when. It is worked out from the states of its sources, and stored nowhere. */
export interface Health {
  /** Why it is off sale, whatever the time. */
  problem: string | undefined;
  freshUntil: Moment;
  /** The time of its oldest source. */
  asOf: Moment;
  writtenAt: number | undefined;
  /** The source that is the first to pass its `max-staleness`. */
  stalest: { state: SourceState; maxAge: number } | undefined;
}

/** A weekly export is still on sale. */
export const FILE_MAX_AGE_MS = 7 * 24 * 3_600_000;

/** Two problems that leave a server ready: it is meant, or it passes by itself. */
export const RELOADING = 'the zone is being loaded again';
export const NO_SOURCE = 'it has no source any longer';

/** Of a source's own setting and the zone's, the shorter holds. */
export function maxAgeOf({ maxAgeMs }: Pick<Source, 'maxAgeMs'>, zone: string, rules: Rules): number {
  const set = [maxAgeMs?.own, policyOf(rules, zone).maxStaleness].filter((age) => age !== undefined);
  return set.length > 0 ? Math.min(...set) : (rules.maxStaleness ?? maxAgeMs?.usual ?? FILE_MAX_AGE_MS);
}

/** `states` are all that bear on the zone: its own, those of outer zones that have names in it, and the shared lists. */
export function healthOf(zone: Zone, states: readonly SourceState[], rules: Rules): Health {
  const health: Health = {
    problem: policyOf(rules, zone.name).problem,
    freshUntil: NEVER,
    asOf: NEVER,
    writtenAt: undefined,
    stalest: undefined,
  };
  for (const state of states) {
    const { source, problem, accepted, asOf, expiry } = state;
    if (problem) health.problem ??= `${source.label}: ${problem}`;
    // Lists of reserved names and of prices do not age, nor do names that a source has outside its zones.
    if (!(accepted ?? problem) || source.kind !== 'names' || state.zone === ROOT) continue;
    const maxAge = maxAgeOf(source, zone.name, rules);
    const staleAt = after(asOf, maxAge);
    if (staleAt.steady < health.freshUntil.steady) health.stalest = { state, maxAge };
    health.asOf = earliest(health.asOf, asOf);
    health.freshUntil = earliest(health.freshUntil, earliest(staleAt, expiry));
    health.writtenAt ??= accepted?.writtenAt;
  }
  if (!zone.isServed) health.problem = NO_SOURCE;
  else if (!zone.isOpened) health.problem ??= zone.whyLacking;
  else if (!zone.upstream && zone.opening.length === 0)
    health.problem ??= 'no source of it has been read whole';
  return health;
}

export function isTooOld({ freshUntil }: Health): boolean {
  return ageOf(freshUntil) > 0;
}

export function whyTooOld(health: Health): string | undefined {
  if (!isTooOld(health)) return undefined;
  const { state, maxAge = Infinity } = health.stalest ?? {};
  const age = state ? ageOf(state.asOf) : 0;
  if (!state || age <= maxAge) return 'its data is older than it may be';
  if (state.asOf.wall === 0) return `the age of ${state.source.label} is not known, and max-staleness is set`;
  return `${state.source.label} is ${formatDuration(age)} old, more than max-staleness (${formatDuration(maxAge)})`;
}

export function whyOffSale(health: Health): string | undefined {
  return health.problem ?? whyTooOld(health);
}

/** An age for people. Undefined for what does not age. */
export function secondsOf(ms: number): number | undefined {
  return Number.isFinite(ms) ? Math.max(0, Math.round(ms / 1000)) : undefined;
}

const UNITS = { day: 86_400_000, hour: 3_600_000, minute: 60_000, second: 1000 };

/** In the largest unit of which it has two. */
function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, length]) => ms >= 2 * length) ?? ['second', 1000];
  return (ms / size).toLocaleString('en-US', {
    style: 'unit',
    unit,
    unitDisplay: 'long',
    maximumFractionDigits: 1,
  });
}
