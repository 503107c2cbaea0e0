import { MAX_LABEL } from './names/key.js';
import type { IdnTable } from './rules/idn-table.js';
import type { Patterns } from './rules/patterns.js';
import type { Prices } from './rules/prices.js';
import type { Retail } from './rules/pricing.js';
import type { Shared } from './shared.js';

export interface ZonePolicy {
  /** In characters as people read them. */
  minLength: number;
  /** In octets of the ASCII form. */
  maxLength: number;
  idn: boolean;
  /** Whether a new label may hold emoji, which IDNA2008 does not allow. */
  emoji: boolean;
  /** A new IDN has to fit one of them. */
  tables?: Shared<IdnTable>[];
  blockVariants?: boolean;
  patterns?: Shared<Patterns>;
  /** Overrides what the sources and the upstream make of "available". */
  definitive?: boolean;
  /** Of the names that are not premium. */
  prices?: Prices;
  /** How its prices are made from an upstream's costs. */
  retail?: Retail;
  /** The time of its launch, in milliseconds since 1970. */
  opens?: number;
  /** In milliseconds. */
  maxStaleness?: number;
  /** Why some of the rules are not known. That keeps the zone off sale. */
  problem?: string;
}

export const OPEN_POLICY: ZonePolicy = { minLength: 1, maxLength: MAX_LABEL, idn: true, emoji: false };

/** What the config adds to the data. */
export interface Rules {
  /** By zone; `*` is for all the others. */
  policies: Record<string, ZonePolicy>;
  aliases: string[];
  maxStaleness?: number;
}

export function policyOf({ policies }: Rules, zone: string): ZonePolicy {
  return Object.hasOwn(policies, zone) ? policies[zone] : (policies['*'] ?? OPEN_POLICY);
}
