import { monotonicNow } from '../core/clock.js';

/** A time on the wall clock, which may be set, and on the monotonic one, which stands still while the machine sleeps. */
export interface Moment {
  wall: number;
  steady: number;
}

export const NEVER: Moment = { wall: Infinity, steady: Infinity };

/** Places a time on the monotonic clock now, so that no later step of the wall clock moves it. */
export function momentAt(wall: number): Moment {
  return { wall, steady: monotonicNow() + wall - Date.now() };
}

/** The same for something that has happened: by the monotonic clock it is no later than now. */
export function pastMomentAt(wall: number): Moment {
  return { wall, steady: monotonicNow() + Math.min(wall - Date.now(), 0) };
}

export function earliest(one: Moment, other: Moment): Moment {
  return { wall: Math.min(one.wall, other.wall), steady: Math.min(one.steady, other.steady) };
}

export function after({ wall, steady }: Moment, ms: number): Moment {
  return { wall: wall + ms, steady: steady + ms };
}

/** The milliseconds since a moment, by the clock that makes it more. */
export function ageOf({ wall, steady }: Moment): number {
  return Math.max(Date.now() - wall, monotonicNow() - steady);
}
