import { ClaimId, unionOf } from './claims/claim.js';
import { Outlined } from './claims/outlines.js';
import type { Reading } from './claims/reading.js';
import type { NameKey } from './names/key.js';
import type { ZonePolicy } from './policy.js';
import type { IdnTable } from './rules/idn-table.js';
import { Inspector } from './rules/label-rules.js';
import type { Patterns } from './rules/patterns.js';
import { unshare } from './shared.js';
import { ABSENT } from './table/shard.js';

/** A table to look a name up in, less so many octets at the name's end. Between threads, a reading goes by a number. */
export interface Layer<R = Reading> {
  reading: R;
  cut: number;
}

/** The tables that bear on the names of a zone. */
export interface Layers<R = Reading> {
  /** The claims of all of these make up a name's statuses. */
  claims: Layer<R>[];
  /** These matter only for a name that has no such claim. */
  reserved: Layer<R>[];
  /** The index labels of taken names, where variants are blocked. */
  variants: Layer<R>[];
  /** The first that has a name decides. */
  prices: Layer<R>[];
}

/** What a name that is in no local source comes to. */
export const enum Evidence {
  /** The zone has only an upstream. */
  None,
  Estimate,
  /** Some source lists every registration. */
  Whole,
}

/** All that a thread needs to judge the names of one zone. */
export interface ZonePlan<R = Reading> {
  name: string;
  /** Whether some source holds the zone's delegations, as a zone file does. */
  delegations: boolean;
  evidence: Evidence;
  /** Present if an upstream confirms free names. It counts the names that are answered without asking. */
  upstream: Uint32Array | undefined;
  policy: ZonePolicy;
  layers: Layers<R>;
  /** In shared memory: the time after which no name is called available, by the wall clock and by the monotonic one. */
  onSaleUntil: Float64Array;
}

/** A zone as lookups see it. */
export class ServedZone {
  readonly name: string;
  readonly delegations: boolean;
  readonly evidence: Evidence;
  readonly upstream: Uint32Array | undefined;
  readonly definitive: boolean | undefined;
  /** Whether "available" is an estimate if nobody is asked. */
  readonly isEstimate: boolean;
  readonly layers: Layers;
  readonly onSaleUntil: Float64Array;
  readonly minLength: number;
  readonly maxLength: number;
  readonly idn: boolean;
  readonly emoji: boolean;
  readonly tables: IdnTable[] | undefined;
  readonly blockVariants: boolean;
  readonly patterns: Patterns | undefined;
  /** Only for a zone with tables or patterns. */
  readonly inspector: Inspector | undefined;
  /** Whether an ASCII label there may be a variant of another. */
  readonly hasAsciiVariants: boolean;

  /** `number` stays with the zone's name, and `version` is that of the dataset when the plan came. */
  constructor(
    { name, delegations, evidence, upstream, layers, onSaleUntil, policy }: ZonePlan,
    readonly number: number,
    readonly version: number,
  ) {
    this.name = name;
    this.delegations = delegations;
    this.evidence = evidence;
    this.upstream = upstream;
    this.definitive = policy.definitive;
    this.isEstimate = upstream !== undefined || !(policy.definitive ?? evidence === Evidence.Whole);
    this.layers = layers;
    this.onSaleUntil = onSaleUntil;
    this.minLength = policy.minLength;
    this.maxLength = policy.maxLength;
    this.idn = policy.idn;
    this.emoji = policy.emoji;
    this.tables = policy.tables?.map(unshare);
    this.blockVariants = policy.blockVariants ?? false;
    this.patterns = policy.patterns && unshare(policy.patterns);
    this.inspector = this.tables || this.patterns ? new Inspector(this, name) : undefined;
    this.hasAsciiVariants = this.blockVariants && !!this.tables?.some(({ changesAscii }) => changesAscii);
  }

  /** Fills `dates` if the name's details are those. */
  outlineOf(key: NameKey, dates: Int32Array): Outlined {
    const { claims } = this.layers;
    let kind = Outlined.Nothing;
    for (let at = 0; kind === Outlined.Nothing && at < claims.length; at++)
      kind = claims[at].reading.outlines?.read(key, key.length - claims[at].cut, dates) ?? kind;
    return kind;
  }
}

export function mapLayers<A, B>(layers: Layers<A>, convert: (reading: A) => B): Layers<B> {
  const map = (list: Layer<A>[]): Layer<B>[] =>
    list.map(({ reading, cut }) => ({ reading: convert(reading), cut }));
  const { claims, reserved, variants, prices } = layers;
  return { claims: map(claims), reserved: map(reserved), variants: map(variants), prices: map(prices) };
}

/** What these layers say of a name between them. */
export function claimIn(layers: readonly Layer[], key: NameKey): ClaimId {
  let claim = ClaimId.None;
  for (let at = 0; at < layers.length; at++) {
    const { reading, cut } = layers[at];
    const code = reading.table.get(key, key.length - cut);
    if (code !== ABSENT)
      claim = claim === ClaimId.None ? reading.claimAt(code) : unionOf(claim, reading.claimAt(code));
  }
  return claim;
}

/** The first layer that has a name. */
export function layerWith(layers: readonly Layer[], key: NameKey): Layer | undefined {
  for (let at = 0; at < layers.length; at++)
    if (layers[at].reading.table.get(key, key.length - layers[at].cut) !== ABSENT) return layers[at];
  return undefined;
}
