import { ROOT } from '../core/snapshots/snapshot.js';
import { monotonicNow } from '../core/clock.js';
import { policyOf, type Rules } from '../core/policy.js';
import type { Slot, Source } from './source-state.js';

/** Whether a zone is on sale, and until when. It is worked out from the slots, and stored nowhere. */
export interface Standing {
  /** Why it is off sale, whatever the time. */
  problem: string | undefined;
  /** By the wall clock and by the monotonic one. */
  freshUntil: [wall: number, steady: number];
  /** The time of its oldest source, likewise. */
  asOf: [wall: number, steady: number];
  writtenAt: number | undefined;
  /** The source that is the first to pass its `max-staleness`. */
  stalest: { slot: Slot; maxAge: number } | undefined;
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

/** `slots` are all that bear on the zone: its own, those of outer zones that have names in it, and the shared lists. */
export function standingOf(zone: string, slots: readonly Slot[], rules: Rules): Standing {
  const standing: Standing = {
    problem: policyOf(rules, zone).problem,
    freshUntil: [Infinity, Infinity],
    asOf: [Infinity, Infinity],
    writtenAt: undefined,
    stalest: undefined,
  };
  for (const slot of slots) {
    const { source, problem, accepted, asOf, expiry, zone: home } = slot;
    if (problem) standing.problem ??= `${source.label}: ${problem}`;
    // Lists of reserved names and of prices do not age, nor do names that a source has outside its zones.
    if (!(accepted ?? problem) || source.kind !== 'names' || home === ROOT) continue;
    const maxAge = maxAgeOf(source, zone, rules);
    if (asOf.steady + maxAge < standing.freshUntil[1]) standing.stalest = { slot, maxAge };
    (['wall', 'steady'] as const).forEach((clock, at) => {
      standing.asOf[at] = Math.min(standing.asOf[at], asOf[clock]);
      standing.freshUntil[at] = Math.min(standing.freshUntil[at], asOf[clock] + maxAge, expiry[clock]);
    });
    standing.writtenAt ??= accepted?.writtenAt;
  }
  const opening = slots.filter((slot) => slot.zone === zone && slot.opens && !slot.isGone);
  if (opening.length === 0) standing.problem = NO_SOURCE;
  else if (!opening.some(({ accepted }) => accepted?.opens))
    standing.problem ??= 'no source of it has been read whole';
  return standing;
}

/** The milliseconds since a time, by the clock that makes it more. */
export function ageOf([wall, steady]: readonly number[]): number {
  return Math.max(Date.now() - wall, monotonicNow() - steady);
}

export function isTooOld({ freshUntil }: Standing): boolean {
  return ageOf(freshUntil) > 0;
}

export function whyTooOld(standing: Standing): string | undefined {
  if (!isTooOld(standing)) return undefined;
  const { slot, maxAge = Infinity } = standing.stalest ?? {};
  const age = slot ? ageOf([slot.asOf.wall, slot.asOf.steady]) : 0;
  if (!slot || age <= maxAge) return 'its data is older than it may be';
  if (slot.asOf.wall === 0) return `the age of ${slot.source.label} is not known, and max-staleness is set`;
  return `${slot.source.label} is ${formatDuration(age)} old, more than max-staleness (${formatDuration(maxAge)})`;
}

export function whyOffSale(standing: Standing): string | undefined {
  return standing.problem ?? whyTooOld(standing);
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
