import { monotonicNow } from '../core/clock.js';
import { TIMES } from '../core/times.js';

export interface Trouble {
  kind: 'quota-spent' | 'quota-low' | 'unpriced';
  reason: string;
  /** How often it has happened, and when last, by `monotonicNow`. */
  count: number;
  lastAt: number;
}

/** What goes wrong with an upstream that is up. A trouble lasts until it has not happened for a while. */
export class Troubles {
  private readonly byReason = new Map<string, Trouble>();

  /** `onBegun` hears of each trouble once. */
  constructor(private readonly onBegun: (trouble: Trouble) => void) {}

  get current(): Trouble[] {
    const since = monotonicNow() - TIMES.troubleQuietMs;
    for (const [reason, { lastAt }] of this.byReason) if (lastAt < since) this.byReason.delete(reason);
    return [...this.byReason.values()];
  }

  note(kind: Trouble['kind'], reason: string): void {
    const trouble = this.current.find((known) => known.reason === reason) ?? {
      kind,
      reason,
      count: 0,
      lastAt: 0,
    };
    trouble.count++;
    trouble.lastAt = monotonicNow();
    this.byReason.set(reason, trouble);
    if (trouble.count === 1) this.onBegun(trouble);
  }
}
