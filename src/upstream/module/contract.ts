// What a user's module is written against. The package exports these types.

import type { Prices } from '../../core/rules/prices.js';

/** What a module says of one name. Its amounts are costs, and need their `currency`. */
export interface ModuleResult {
  name: string;
  availability: 'available' | 'registered' | 'reserved' | 'invalid' | 'unknown';
  /** `false` makes "available" an estimate. Default: `true`. */
  definitive?: boolean;
  /** Present for a premium name, and `{}` if its cost is not known. Without it the name is standard. */
  premium?: Prices;
  standard?: Prices;
}

export interface ModuleChecker {
  /** `names` are in lower-case ASCII, and the results may come in any order. `signal` fires after the entry's `timeout`. */
  check(names: string[], context: { signal: AbortSignal }): Promise<ModuleResult[]>;
  /** Runs when the server stops, and when a reload replaces or removes the entry. */
  close?(): void | Promise<void>;
}

/** The default export of a module. It gets the entry's `options`. */
export type UpstreamModule<Options = Record<string, unknown>> = (
  options: Options,
) => ModuleChecker | Promise<ModuleChecker>;
