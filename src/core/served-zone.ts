import { StatusId, RESERVATION, unionOf } from './status/name-status.js';
import { DatesKind } from './snapshots/dates.js';
import type { Snapshot } from './snapshots/snapshot.js';
import type { NameKey } from './names/key.js';
import type { ZonePolicy } from './policy.js';
import type { IdnTable } from './rules/idn-table.js';
import { Inspector } from './rules/label-rules.js';
import type { Patterns } from './rules/patterns.js';
import { hasAmount, stretchAt, type Stretch } from './rules/schedule.js';
import { pageOf, type SaleTimes } from './sale-times.js';
import { unshare } from './shared.js';
import { ABSENT, type NameTable } from './table/name-table.js';
import { VerdictId, type Available } from './verdict.js';

/** A snapshot to look names up in, without their last `cut` octets. In a message to a thread, `R` is the snapshot's number. */
export interface Layer<R = Snapshot> {
  snapshot: R;
  cut: number;
  /** For statuses: whether they come from a copy such as a zone file, which the registry's fresh word overrides. */
  isEstimate?: boolean;
  /** For prices: of the lists that have a name, those with the lowest number decide, and have to agree. */
  precedence?: number;
  /** For prices: it is not known which zones its labels are for, so they have no price. */
  isAmbiguous?: boolean;
}

/** The tables that bear on the names of a zone, beside the shared lists of labels. */
export interface Layers<R = Snapshot> {
  /** A name has the statuses that any of these gives it. */
  statuses: Layer<R>[];
  /** Reserved lists. They matter only for a name that is in none of `statuses`. */
  reserved: Layer<R>[];
  /** The index labels of taken names, where variants are blocked. */
  variants: Layer<R>[];
  /** Any of these may also reserve a name. */
  prices: Layer<R>[];
}

/** How much it proves that a name is in no local source. */
export const enum Evidence {
  /** The zone has only an upstream. */
  None,
  Estimate,
  /** Some source lists every registration. */
  Whole,
}

/** All that a thread needs to judge the names of one zone. */
export interface ZonePlan<R = Snapshot> {
  name: string;
  /** Whether some source holds the zone's delegations, as a zone file does. */
  delegations: boolean;
  evidence: Evidence;
  /** Present if an upstream confirms free names. It counts the names that are answered without asking. */
  upstream: Uint32Array | undefined;
  /** Whether its estimates need the main thread: for the DNS, or for the Public Suffix List. */
  hasSlowEstimates?: boolean;
  /** Whether a source says that the zone is not open. */
  isClosed: boolean;
  policy: ZonePolicy;
  /** The standard prices over time. */
  standard: Stretch[];
  layers: Layers<R>;
  /** After these, no name is called available. */
  onSaleUntil: SaleTimes;
}

/** Layers as a linked list, so that a lookup reads no memory for a kind of which the zone has none. */
export interface Link extends Required<Omit<Layer, 'isEstimate'>> {
  table: NameTable;
  next: Link | undefined;
}

export function chainOf(layers: readonly Layer[]): Link | undefined {
  const link = (
    next: Link | undefined,
    { snapshot, cut, precedence = 0, isAmbiguous = false }: Layer,
  ): Link => ({
    snapshot,
    table: snapshot.table,
    cut,
    next,
    precedence,
    isAmbiguous,
  });
  return layers.toSorted((a, b) => (a.precedence ?? 0) - (b.precedence ?? 0)).reduceRight(link, undefined);
}

/** A zone as lookups see it. */
export class ServedZone {
  // What every lookup reads comes first.
  readonly number: number;
  readonly nameLength: number;
  readonly delegations: boolean;
  readonly upstream: Uint32Array | undefined;
  /** Whether other served zones lie under it. `Zones` keeps this. */
  hasInner = false;
  readonly reserved: Link | undefined;
  readonly prices: Link | undefined;
  readonly times: Float64Array;
  readonly timesAt: number;
  readonly evidence: Evidence;
  /** Whether "available" is an estimate if nobody is asked. */
  readonly isEstimate: boolean;
  /** The verdicts for a free name that is not premium, if the zone has prices on any day. */
  private readonly standard: { verdict: Available | undefined; until: number }[] | undefined;
  readonly patterns: Patterns | undefined;
  /** Only for a zone with tables or patterns. */
  readonly inspector: Inspector | undefined;
  readonly blockVariants: boolean;
  /** By the wall clock. Until then its free names are reserved. */
  readonly opensAt: number | undefined;
  readonly idn: boolean;
  readonly emoji: boolean;
  readonly minLength: number;
  readonly maxLength: number;

  readonly name: string;
  readonly version: number;
  readonly hasSlowEstimates: boolean;
  readonly statuses: Link | undefined;
  /** Those of `statuses` that no upstream overrides. */
  readonly firmStatuses: Link | undefined;
  readonly variants: Link | undefined;
  readonly definitive: boolean | undefined;
  readonly retail: ZonePolicy['retail'];
  readonly tables: IdnTable[] | undefined;
  /** Whether an ASCII label there may be a variant of another. */
  readonly hasAsciiVariants: boolean;

  /** `number` stays with the zone's name, and `version` is that of the dataset when the plan came. */
  constructor(plan: ZonePlan, number: number, version: number) {
    const { name, delegations, evidence, upstream, isClosed, layers, onSaleUntil, policy, standard } = plan;
    this.number = number;
    this.version = version;
    this.name = name;
    this.delegations = delegations;
    this.evidence = evidence;
    this.upstream = upstream;
    this.hasSlowEstimates = plan.hasSlowEstimates ?? false;
    this.definitive = policy.definitive;
    this.retail = policy.retail;
    this.isEstimate = upstream !== undefined || !(policy.definitive ?? evidence === Evidence.Whole);
    const { isEstimate } = this;
    const dated = standard.map(({ premium: prices, until }) => {
      const verdict: Available = { availability: 'available', standard: prices, isEstimate };
      return { verdict: hasAmount(prices) ? verdict : undefined, until };
    });
    this.standard = dated.length > 0 ? dated : undefined;
    this.nameLength = name.length;
    this.statuses = chainOf(layers.statuses);
    this.firmStatuses = chainOf(layers.statuses.filter(({ isEstimate }) => !isEstimate));
    this.reserved = chainOf(layers.reserved);
    this.variants = chainOf(layers.variants);
    this.prices = chainOf(layers.prices);
    this.times = pageOf(onSaleUntil);
    this.timesAt = onSaleUntil.at;
    this.minLength = policy.minLength;
    this.maxLength = policy.maxLength;
    this.opensAt = isClosed ? Infinity : policy.opens;
    this.idn = policy.idn;
    this.emoji = policy.emoji;
    this.tables = policy.tables?.map(unshare);
    this.blockVariants = policy.blockVariants ?? false;
    this.patterns = policy.patterns && unshare(policy.patterns);
    this.inspector = this.tables || this.patterns ? new Inspector(this, name) : undefined;
    this.hasAsciiVariants = this.blockVariants && !!this.tables?.some(({ changesAscii }) => changesAscii);
  }

  /** Whether all of its sources are loaded and whole, however old they are. */
  get isWhole(): boolean {
    return this.times[this.timesAt] !== -Infinity;
  }

  /** Brings into the cache what judging needs, by reading its first, a middle and its last field. */
  touch(): number {
    return this.number ^ this.timesAt ^ this.maxLength;
  }

  get hasStandardPrices(): boolean {
    return this.standard?.some(({ verdict }) => verdict) ?? false;
  }

  /** The names in its largest source. */
  get size(): number {
    let size = 0;
    for (let link = this.statuses; link !== undefined; link = link.next)
      if (link.cut === this.nameLength + 1) size = Math.max(size, link.table.size);
    return size;
  }

  /** The verdict for a free name that is not premium, if the zone has prices at this time. */
  standardAt(clock: ArrayLike<number>): Available | undefined {
    return this.standard && stretchAt(this.standard, clock).verdict;
  }

  /** Fills `dates` if the name's details are those. */
  datesOf(key: NameKey, dates: Int32Array): DatesKind {
    let kind = DatesKind.Nothing;
    for (let link = this.statuses; kind === DatesKind.Nothing && link !== undefined; link = link.next)
      kind = link.snapshot.dateTable?.read(key, key.length - link.cut, dates) ?? kind;
    return kind;
  }
}

export function mapLayers<A, B>(layers: Layers<A>, convert: (snapshot: A) => B): Layers<B> {
  const map = (list: Layer<A>[]): Layer<B>[] =>
    list.map((layer) => ({ ...layer, snapshot: convert(layer.snapshot) }));
  const { statuses, reserved, variants, prices } = layers;
  return { statuses: map(statuses), reserved: map(reserved), variants: map(variants), prices: map(prices) };
}

/** What these layers say of a name between them. */
export function statusIn(chain: Link | undefined, key: NameKey): StatusId {
  let status = StatusId.None;
  for (let link = chain; link !== undefined; link = link.next) {
    const code = link.table.get(key, key.length - link.cut);
    if (code !== ABSENT)
      status =
        status === StatusId.None
          ? link.snapshot.statusAt(code)
          : unionOf(status, link.snapshot.statusAt(code));
  }
  return status;
}

/** What the price lists make of the first `length` octets of a name: they are premium, reserved, or in none of them. */
export function listingIn(chain: Link | undefined, key: NameKey, length: number): VerdictId {
  let verdict = VerdictId.Available;
  for (let link = chain; link !== undefined; link = link.next) {
    const code = link.table.get(key, length - link.cut);
    if (code === ABSENT) continue;
    if (link.snapshot.values[code] === RESERVATION) return StatusId.Reserved as number;
    verdict = VerdictId.Premium;
  }
  return verdict;
}

/** The first layer that has a name, or the first `length` octets of it. */
export function layerWith(chain: Link | undefined, key: NameKey, length = key.length): Link | undefined {
  let link = chain;
  while (link !== undefined && link.table.get(key, length - link.cut) === ABSENT) link = link.next;
  return link;
}
