import { setTimeout as sleep } from 'node:timers/promises';

/** After a refusal nothing is sent for this long, so that the quota fills again. */
const PAUSE_MS = 250;
/** Milliseconds for each name: after the first refusal, at most, and the least that is worth waiting for. */
const GAP_MS = { first: 1, most: 200, least: 0.02 };
/** The gap halves in this time. */
const RECOVERY_MS = 30_000;

/** Spaces requests out once a server has said that they come too fast, and then slowly speeds up again. */
export class Pacer {
  private gapMs = 0;
  private refusedAt = -Infinity;
  private nextAt = 0;

  /** Undefined if the names may go at once. The wait ends early on `signal`. */
  turnFor(names: number, signal: AbortSignal): Promise<void> | undefined {
    if (this.gapMs === 0) return undefined;
    const now = performance.now();
    const gap = this.gapAt(now);
    const wait = this.nextAt - now;
    if (gap < GAP_MS.least) this.gapMs = 0;
    this.nextAt = Math.max(this.nextAt, now) + names * gap;
    if (wait <= 0) return undefined;
    // A refusal in the meantime has begun a pause and a slower pace, in which this turn no longer counts.
    return sleep(wait, undefined, { signal }).then(
      () => (this.refusedAt > now ? this.turnFor(names, signal) : undefined),
      () => undefined,
    );
  }

  /** The requests that were under way together count as one refusal. */
  onRefusal(): void {
    const now = performance.now();
    if (now - this.refusedAt < PAUSE_MS) return;
    this.gapMs = Math.min(GAP_MS.most, Math.max(GAP_MS.first, 1.5 * this.gapAt(now)));
    this.refusedAt = now;
    this.nextAt = now + PAUSE_MS;
  }

  private gapAt(now: number): number {
    return this.gapMs * 2 ** ((this.refusedAt - now) / RECOVERY_MS);
  }
}
