import { ROOT } from '../../core/claims/reading.js';
import { monotonicNow } from '../../core/clock.js';
import { policyOf, type Rules } from '../../core/policy.js';
import type { Slot, Source } from './slot.js';

/** Whether a zone is on sale, and until when. It is worked out from the slots, and stored nowhere. */
export interface Standing {
  /** Why it is off sale, whatever the time. */
  problem: string | undefined;
  /** By the wall clock and by the monotonic one. */
  freshUntil: [wall: number, steady: number];
  /** The time of its oldest source, likewise. */
  asOf: [wall: number, steady: number];
  writtenAt: number | undefined;
}

/** Two problems that leave a server ready: it is meant, or it passes by itself. */
export const RELOADING = 'the zone is being loaded again';
export const NO_SOURCE = 'it has no source any longer';

/** Of a source's own setting and the zone's, the shorter holds. */
export function maxAgeOf({ maxAgeMs }: Pick<Source, 'maxAgeMs'>, zone: string, rules: Rules): number {
  const set = [maxAgeMs?.own, policyOf(rules, zone).maxStaleness].filter((age) => age !== undefined);
  return set.length > 0 ? Math.min(...set) : (rules.maxStaleness ?? maxAgeMs?.usual ?? Infinity);
}

/** `slots` are all that bear on the zone: its own, those of outer zones that have names in it, and the shared lists. */
export function standingOf(zone: string, slots: readonly Slot[], rules: Rules): Standing {
  const standing: Standing = {
    problem: policyOf(rules, zone).problem,
    freshUntil: [Infinity, Infinity],
    asOf: [Infinity, Infinity],
    writtenAt: undefined,
  };
  for (const { source, problem, accepted, asOf, expiry, zone: home } of slots) {
    if (problem) standing.problem ??= `${source.label}: ${problem}`;
    // Lists of reserved names and of prices do not age, nor do names that a source has outside its zones.
    if (!(accepted ?? problem) || source.kind !== 'names' || home === ROOT) continue;
    const maxAge = maxAgeOf(source, zone, rules);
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

export function whyOffSale(standing: Standing): string | undefined {
  return standing.problem ?? (isTooOld(standing) ? 'its data is older than it may be' : undefined);
}

/** An age for people. Undefined for what does not age. */
export function secondsOf(ms: number): number | undefined {
  return Number.isFinite(ms) ? Math.max(0, Math.round(ms / 1000)) : undefined;
}
