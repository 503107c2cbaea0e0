// The parts of the config that each layer takes, in that layer's own terms.

import type { FileFeedOptions } from '../../sources/files/feed.js';
import type { DataFileOptions } from '../../formats/data-files.js';
import type { StoreFeedOptions } from '../../sources/store/feed.js';
import type { RatePolicy } from '../../listeners/admission/policy.js';
import type { UdpListenerOptions } from '../../listeners/udp/listener.js';
import { followedZones } from './feeds.js';
import type { Config } from './schema.js';

/** A class that names no quota of octets gets room for a plain one-name reply for each name. */
const OCTETS_PER_NAME = 512;

export function sourcesOf({
  files,
  reserved,
  zones,
  skipInvalid,
  encoding,
  dateOrder,
  nameColumn,
  withdrawnColumn,
}: Config): DataFileOptions {
  return { files, reserved, zones, skipInvalid, encoding, dateOrder, nameColumn, withdrawnColumn };
}

function unfollowedZones(config: Config): string[] {
  const followed = new Set(followedZones(config));
  return config.zones.filter((zone) => !followed.has(zone));
}

/** With a database, the data files and the reserved lists are imported, and only the prices are served from files. */
export function fileOptionsOf(config: Config): FileFeedOptions {
  const { files, reserved, ...recipe } = sourcesOf(config);
  const { premium, zonePrices } = config;
  const isServed = !config.db;
  const prices = zonePrices === undefined ? premium : [...premium, zonePrices];
  return {
    paths: { names: isServed ? files : [], reserved: isServed ? reserved : [], prices },
    zonePrices,
    recipe,
    zones: isServed ? unfollowedZones(config) : [],
  };
}

export function storeOptionsOf(config: Config): StoreFeedOptions {
  const { db = '', replace, maxWriteAge, details } = config;
  return {
    db,
    sources: sourcesOf(config),
    zones: unfollowedZones(config),
    replace,
    details,
    maxWriteAgeMs: maxWriteAge,
  };
}

export function udpOptionsOf({
  engine,
  workers,
  offload,
  dialect,
  details,
  db,
  cacheSize,
}: Config): UdpListenerOptions {
  return {
    engine,
    workers,
    offload,
    dialect,
    details: details && !!db,
    cacheBytes: cacheSize,
  };
}

export function ratePolicyOf({ rateLimit }: Config): RatePolicy {
  const { namesPerSecond, bytesPerSecond, classes, ...rest } = rateLimit;
  return {
    ...rest,
    quota: { namesPerSecond, bytesPerSecond },
    classes: Object.entries(classes).map(([name, entry]) => ({
      name,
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
  'whois',
  'epp',
  'admin',
  'workers',
  'engine',
  'offload',
  'dialect',
  'db',
  'notify',
  'state',
  'details',
  'cacheSize',
] as const satisfies readonly (keyof Config)[];
