import { ROOT } from '../core/snapshots/snapshot.js';
import { monotonicNow } from '../core/clock.js';
import { policyOf, type Rules } from '../core/policy.js';
import type { SourceState, Source } from './source-state.js';

/** Whether a zone is on sale, and until when. It is worked out from the source states, and stored nowhere. */
export interface Health {
  /** Why it is off sale, whatever the time. */
  problem: string | undefined;
  /** By the wall clock and by the monotonic one. */
  freshUntil: [wall: number, steady: number];
  /** The time of its oldest source, likewise. */
  asOf: [wall: number, steady: number];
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
export function healthOf(zone: string, states: readonly SourceState[], rules: Rules): Health {
  const health: Health = {
    problem: policyOf(rules, zone).problem,
    freshUntil: [Infinity, Infinity],
    asOf: [Infinity, Infinity],
    writtenAt: undefined,
    stalest: undefined,
  };
  for (const state of states) {
    const { source, problem, accepted, asOf, expiry, zone: home } = state;
    if (problem) health.problem ??= `${source.label}: ${problem}`;
    // Lists of reserved names and of prices do not age, nor do names that a source has outside its zones.
    if (!(accepted ?? problem) || source.kind !== 'names' || home === ROOT) continue;
    const maxAge = maxAgeOf(source, zone, rules);
    if (asOf.steady + maxAge < health.freshUntil[1]) health.stalest = { state, maxAge };
    (['wall', 'steady'] as const).forEach((clock, at) => {
      health.asOf[at] = Math.min(health.asOf[at], asOf[clock]);
      health.freshUntil[at] = Math.min(health.freshUntil[at], asOf[clock] + maxAge, expiry[clock]);
    });
    health.writtenAt ??= accepted?.writtenAt;
  }
  const opening = states.filter((state) => state.zone === zone && state.opens && !state.isGone);
  if (opening.length === 0) health.problem = NO_SOURCE;
  else if (!opening.some(({ accepted }) => accepted?.opens))
    health.problem ??= 'no source of it has been read whole';
  return health;
}

/** The milliseconds since a time, by the clock that makes it more. */
export function ageOf([wall, steady]: readonly number[]): number {
  return Math.max(Date.now() - wall, monotonicNow() - steady);
}

export function isTooOld({ freshUntil }: Health): boolean {
  return ageOf(freshUntil) > 0;
}

export function whyTooOld(health: Health): string | undefined {
  if (!isTooOld(health)) return undefined;
  const { state, maxAge = Infinity } = health.stalest ?? {};
  const age = state ? ageOf([state.asOf.wall, state.asOf.steady]) : 0;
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
