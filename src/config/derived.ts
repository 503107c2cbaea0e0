// The parts of the config that each layer takes, in that layer's own terms.

import type { Rules } from '../dchk/dataset.js';
import type { RatePolicy } from '../limits/policy.js';
import type { SourceOptions } from '../sources/sources.js';
import type { Config } from './schema.js';

/** A node cut off from its database cannot know what was registered since. Files say nothing of their schedule. */
const DATABASE_STALENESS_MS = 300_000;
/** A class that names no quota of octets gets room for a plain one-name reply for each name. */
const OCTETS_PER_NAME = 512;

export function stalenessOf({ maxStaleness, db }: Config): number {
  return maxStaleness ?? (db ? DATABASE_STALENESS_MS : Infinity);
}

export function rulesOf({ policies, aliases }: Config): Rules {
  return { policies, aliases };
}

export function sourcesOf({
  files,
  reserved,
  zones,
  skipInvalid,
  encoding,
  dateOrder,
}: Config): SourceOptions {
  return { files, reserved, zones, skipInvalid, encoding, dateOrder };
}

export function ratePolicyOf({ rateLimit }: Config): RatePolicy {
  const { namesPerSecond, bytesPerSecond, classes, ...rest } = rateLimit;
  return {
    ...rest,
    quota: { namesPerSecond, bytesPerSecond },
    classes: Object.values(classes).map((entry) => ({
      networks: entry.networks,
      quota: {
        namesPerSecond: entry.namesPerSecond,
        bytesPerSecond:
          entry.bytesPerSecond ?? Math.min(1e9, Math.max(1000, entry.namesPerSecond * OCTETS_PER_NAME)),
      },
    })),
  };
}

/** Settings that a running server cannot take on. */
export const FIXED_AT_START = [
  'lwz',
  'beep',
  'http',
  'admin',
  'workers',
  'engine',
  'dialect',
  'db',
  'upstream',
  'sibling',
  'details',
  'cacheSize',
] as const satisfies readonly (keyof Config)[];
