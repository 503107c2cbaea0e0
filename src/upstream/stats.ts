import { ERROR_KINDS } from './upstream.js';

/** How a name of an upstream's zones came by its answer. */
export const OUTCOMES = ['local', 'remembered', 'shared', 'asked', 'refused'] as const;
/** Upper bounds, in seconds, of the histogram of a check's time. */
export const LATENCY_BOUNDS = [0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 5];

function zeros<Key extends string>(keys: readonly Key[]): Record<Key, number> {
  return Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;
}

/** What the metrics show of one entry of `upstreams`. */
export class UpstreamStats {
  checks = 0;
  /** The names that found the quota spent, and the free ones that got no price. */
  overQuota = 0;
  unpriced = 0;
  readonly errors = zeros(ERROR_KINDS);
  /** A count for each bound, and one for the rest. */
  readonly latency = { buckets: [...LATENCY_BOUNDS, Infinity].map(() => 0), sum: 0 };
  /** The names that local data has answered since `names` was last read. Every thread adds to it. */
  readonly local = new Uint32Array(new SharedArrayBuffer(4));
  private readonly outcomes = zeros(OUTCOMES);

  get names(): Record<(typeof OUTCOMES)[number], number> {
    this.outcomes.local += Atomics.exchange(this.local, 0, 0);
    return this.outcomes;
  }

  observe(seconds: number): void {
    this.latency.buckets[LATENCY_BOUNDS.filter((bound) => seconds > bound).length]++;
    this.latency.sum += seconds;
  }
}
