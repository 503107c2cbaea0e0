import { DOT, MAX_LABEL, NameKey } from './names/key.js';
import { ancestorsOf, toAscii, zoneOf } from './names/name.js';
import { Inspector, type LabelRules } from './rules/label-rules.js';
import type { PriceListImage } from './rules/premium.js';
import { NameTable } from './table/name-table.js';
import { ABSENT } from './table/shard.js';

export interface ZonePolicy extends LabelRules {
  /** In characters as people read them. */
  minLength: number;
  /** In octets of the ASCII form. */
  maxLength: number;
  idn: boolean;
  /** Whether a new label may hold emoji, which IDNA2008 does not allow. */
  emoji: boolean;
}

export const OPEN_POLICY: ZonePolicy = { minLength: 1, maxLength: MAX_LABEL, idn: true, emoji: false };

/** What the config adds to the data. */
export interface Rules {
  /** By zone; `*` is for all the others. */
  policies: Record<string, ZonePolicy>;
  aliases: string[];
  /** Of the premium lists. */
  prices?: PriceListImage;
}

export function policyOf({ policies }: Rules, zone: string): ZonePolicy {
  return Object.hasOwn(policies, zone) ? policies[zone] : (policies['*'] ?? OPEN_POLICY);
}

export interface ServedZone {
  name: string;
  /** Whether some source holds the zone's delegations, as a zone file does. */
  delegations: boolean;
}

export interface Zone extends ServedZone, ZonePolicy {
  /** Only for a zone with tables or patterns. */
  inspector: Inspector | undefined;
  /** Whether an ASCII label there may be a variant of another. */
  hasAsciiVariants: boolean;
}

function toZone({ name, delegations }: ServedZone, policy: ZonePolicy): Zone {
  const { minLength, maxLength, idn, emoji, tables, blockVariants = false, patterns } = policy;
  const inspector = tables || patterns ? new Inspector(policy, name) : undefined;
  const hasAsciiVariants = blockVariants && !!tables?.some(({ changesAscii }) => changesAscii);
  return {
    name,
    delegations,
    minLength,
    maxLength,
    idn,
    emoji,
    tables,
    blockVariants,
    patterns,
    inspector,
    hasAsciiVariants,
  };
}

/** The position of no zone. */
export const NO_ZONE = -1;

/** The served zones, and which of them a name is in. Finding one allocates nothing. */
export class Zones {
  readonly list: readonly Zone[];
  private readonly positions: NameTable;
  private readonly authorities: NameTable;
  /** Served zones inside other served zones, and the names between the two. */
  private readonly inner: NameTable | undefined;
  private readonly part = new NameKey();
  /** Most lookups are in the zone of the one before. */
  private readonly lastName = new NameKey();
  private lastPosition = NO_ZONE;

  constructor(served: readonly ServedZone[], rules: Rules) {
    const names = new Set(served.map(({ name }) => name));
    const suffixes = [...names].flatMap((name) => [name, ...ancestorsOf(name)]);
    const inner = suffixes.filter((name) => zoneOf(name, names));
    this.list = served.map((zone) => toZone(zone, policyOf(rules, zone.name)));
    this.positions = NameTable.of([...names]);
    this.authorities = NameTable.of([...suffixes, ...rules.aliases]);
    this.inner = inner.length > 0 ? NameTable.of(inner) : undefined;
  }

  get names(): string[] {
    return this.list.map(({ name }) => name);
  }

  /** The position of the name's parent if that is served; else its own; else that of the nearest zone above it. */
  locate(key: NameKey): number {
    let position = this.positionOf(key, key.labelLength + 1);
    if (position === NO_ZONE) position = this.positionOf(key, 0);
    for (let at = key.labelLength + 1; position === NO_ZONE && at < key.length; at++)
      if (key.bytes[at] === DOT) position = this.positionOf(key, at + 1);
    return position;
  }

  /** Whether a name is a served zone inside another, or leads to one. */
  isInner(key: NameKey): boolean {
    return this.inner !== undefined && this.inner.get(key) !== ABSENT;
  }

  /** Whether a key is a served zone, a suffix of one or an alias. */
  isAuthority(key: NameKey): boolean {
    return this.lastName.isEndOf(key, 0) || this.authorities.get(key) !== ABSENT;
  }

  /** The same for an authority as it is written: maybe empty, in Unicode, or with a port. */
  servesAuthority(authority: string): boolean {
    const name = toAscii(authority.replace(/:\d+$/, ''));
    return authority === '' || (name !== undefined && this.isAuthority(this.part.set(name)));
  }

  /** For the key from `start` on. */
  private positionOf(key: NameKey, start: number): number {
    if (start >= key.length) return NO_ZONE;
    if (this.lastName.isEndOf(key, start)) return this.lastPosition;
    const found = this.positions.get(this.part.copy(key, start, key.length));
    if (found === ABSENT) return NO_ZONE;
    this.lastName.copy(key, start, key.length);
    return (this.lastPosition = found - 1);
  }
}
