import { randomInt } from 'node:crypto';
import { Claims, type Change, type ClaimsImage, type ClaimsPatch } from './claims/claims.js';
import { RESERVED_CODE, VARIANT_CODE, type NameState } from './claims/codes.js';
import { LabelFault, MAX_NAME, NameKey } from './names/key.js';
import { DIGEST, indexNamesOf, type Inspection } from './rules/label-rules.js';
import { matchesAscii } from './rules/patterns.js';
import { PriceList, type PriceListImage } from './rules/premium.js';
import { Variants, type VariantCounter, type VariantsImage } from './rules/variants.js';
import type { TablePatch } from './table/name-table.js';
import { ABSENT } from './table/shard.js';
import { faultVerdict, VerdictId, verdictOf, type Untaken } from './verdict.js';
import { NO_ZONE, Zones, type Rules, type ServedZone, type Zone } from './zones.js';

/** All of a dataset but its claims. */
interface Frame {
  id: number;
  zones: readonly ServedZone[];
  rules: Rules;
  /** The first that has a name decides. */
  priceLists: PriceListImage[];
  /** When the data last changed, in wall-clock milliseconds. */
  updatedAt: number;
  /** For each zone, the wall-clock time after which none of its names is called available. */
  freshUntil: Float64Array;
  /** Raised whenever a name that hashes there changes, which outdates cached results. */
  stamps: Int32Array;
}

/** What another thread needs to read a dataset. */
export type DatasetImage = Frame & { claims: ClaimsImage; variants?: VariantsImage };
export type DatasetPatch = ClaimsPatch & { updatedAt: number; variants?: TablePatch };

/** What the writer has made beside the claims. */
export interface Additions {
  /** For the same claims, and filled. */
  variants?: VariantCounter;
  /** Those of feeds. */
  priceLists?: PriceListImage[];
}

const STAMPS = 1 << 16;

/** The served zones and their names, and the rules by which any name is judged. */
export class Dataset {
  readonly id: number;
  readonly zones: Zones;
  updatedAt: number;

  private readonly freshUntil: Float64Array;
  private readonly key = new NameKey();
  private readonly indexKey = new NameKey();
  private readonly priceLists: PriceList[];
  /** By the number of the price, counted through all lists. */
  private readonly offers: (Untaken | undefined)[] = [];

  private constructor(
    readonly claims: Claims,
    private readonly frame: Frame,
    private readonly variants: Variants | undefined,
    /** Only on the thread that made the dataset. */
    private readonly counter?: VariantCounter,
  ) {
    this.priceLists = frame.priceLists.map((image) => PriceList.from(image));
    this.id = frame.id;
    this.zones = new Zones(frame.zones, frame.rules);
    this.updatedAt = frame.updatedAt;
    this.freshUntil = frame.freshUntil;
  }

  /** A dataset that calls no name of a zone available until `trustUntil` says that it may. */
  static create(
    claims: Claims,
    zones: readonly ServedZone[],
    rules: Rules,
    updatedAt: number,
    { variants, priceLists = [] }: Additions = {},
  ): Dataset {
    const frame = {
      id: randomInt(2 ** 30),
      zones,
      rules,
      priceLists: rules.prices ? [rules.prices, ...priceLists] : priceLists,
      updatedAt,
      freshUntil: new Float64Array(new SharedArrayBuffer(8 * zones.length)).fill(-Infinity),
      stamps: new Int32Array(new SharedArrayBuffer(4 * STAMPS)),
    };
    return new Dataset(claims, frame, variants?.variants, variants);
  }

  static from({ claims, variants, ...frame }: DatasetImage): Dataset {
    return new Dataset(Claims.from(claims), frame, variants && Variants.from(variants));
  }

  get image(): DatasetImage {
    return {
      ...this.frame,
      updatedAt: this.updatedAt,
      claims: this.claims.image,
      variants: this.variants?.image,
    };
  }

  trustUntil(zone: number, time: number): void {
    this.freshUntil[zone] = time;
  }

  /**
   * The one place that can say "available". `zone` is where `zones.locate` found the name, and `clock[0]` the
   * wall-clock time.
   */
  judge(key: NameKey, zone: number, clock: Float64Array): VerdictId {
    if (zone === NO_ZONE) return VerdictId.NotServed;
    const policy = this.zones.list[zone];
    if (key.length === policy.name.length) return RESERVED_CODE as number;
    const code = this.claims.names.get(key);
    if (key.length > key.labelLength + 1 + policy.name.length)
      return this.claims.codes.hasRegistration(code) ? code : VerdictId.TooDeep;
    if (code !== ABSENT) return code;
    const inspection = inspect(key, policy);
    if (this.isReservedByRule(key, policy) || inspection?.matchesPattern) return RESERVED_CODE as number;
    const refusal = refuse(key, policy, inspection);
    if (refusal !== VerdictId.Available) return refusal;
    if (policy.blockVariants && this.isVariant(key, policy, inspection)) return VARIANT_CODE as number;
    return clock[0] <= this.freshUntil[zone] ? this.offer(key) : VerdictId.Stale;
  }

  /** For any verdict of `judge` that is not a claim code. The same price, or the same refused name, gives the same object. */
  explain(id: VerdictId, key: NameKey, zone: number): Untaken {
    if (id > VerdictId.NotInTable) return verdictOf(id);
    if (id === VerdictId.NotInTable) return inspect(key, this.zones.list[zone])?.refusal ?? verdictOf(id);
    return (this.offers[VerdictId.Premium - id] ??= this.premiumVerdict(VerdictId.Premium - id));
  }

  /** For a positive verdict. Undefined if this thread has not heard of the code yet. */
  stateOf(code: number, zone: number): NameState | undefined {
    return this.claims.codes.stateOf(code, this.zones.list[zone].delegations);
  }

  /** Whether a name would be reserved if nobody had registered it. */
  isReserved(key: NameKey): boolean {
    const { claims } = this;
    const zone: Zone | undefined = this.zones.list[this.zones.locate(key)];
    const isByRule = zone && (this.isReservedByRule(key, zone) || inspect(key, zone)?.matchesPattern);
    return isByRule || claims.codes.sets[claims.get(key)].some(({ reserved }) => reserved);
  }

  stampOf(key: NameKey): number {
    // The first name under a suffix changes the hashes, and so the positions, of the others.
    return (this.frame.stamps[this.stampPosition(key)] + key.hash) | 0;
  }

  /** Only the thread that made the dataset may change it. */
  apply(change: Change): void {
    this.claims.apply(change);
    this.counter?.update(change.name);
    Atomics.add(this.frame.stamps, this.stampPosition(this.key.set(change.name)), 1);
  }

  takePatch(): DatasetPatch {
    return {
      ...this.claims.takePatch(),
      updatedAt: this.updatedAt,
      variants: this.variants?.counts.takePatch(),
    };
  }

  applyPatch(patch: DatasetPatch): void {
    this.claims.applyPatch(patch);
    if (patch.variants) this.variants?.counts.applyPatch(patch.variants);
    this.updatedAt = patch.updatedAt;
  }

  private stampPosition(key: NameKey): number {
    return this.claims.names.hash(key) & (STAMPS - 1);
  }

  private isReservedByRule(key: NameKey, { patterns }: Zone): boolean {
    const { labels } = this.claims;
    if (this.zones.isInner(key) || (patterns && matchesAscii(patterns, key))) return true;
    return labels.size > 0 && labels.get(this.key.copy(key, 0, key.labelLength)) !== ABSENT;
  }

  private isVariant(key: NameKey, zone: Zone, inspection: Inspection | undefined): boolean {
    if (!this.variants) throw new Error('the variants of a zone that blocks them are not counted');
    if (!inspection && !zone.hasAsciiVariants) return this.variants.has(key, false);
    const indexNames =
      inspection?.indexNames ?? indexNamesOf(zone, key.toString().slice(0, key.labelLength), zone.name);
    for (let position = 0; position < indexNames.length; position++) {
      if (indexNames[position].length > MAX_NAME) continue;
      const index = this.indexKey.set(indexNames[position]);
      const isDigest = indexNames[position].startsWith(DIGEST);
      if (this.variants.has(index, isDigest)) return true;
      if (!isDigest && (this.claims.names.get(index) !== ABSENT || this.isReservedByRule(index, zone)))
        return true;
    }
    return false;
  }

  /** Available, and maybe at a price. */
  private offer(key: NameKey): VerdictId {
    for (
      let list = 0, first = 0;
      list < this.priceLists.length;
      first += this.priceLists[list++].prices.length
    ) {
      const position = this.priceLists[list].find(key);
      if (position >= 0) return VerdictId.Premium - first - position;
    }
    return VerdictId.Available;
  }

  private premiumVerdict(number: number): Untaken {
    let list = 0;
    while (number >= this.priceLists[list].prices.length) number -= this.priceLists[list++].prices.length;
    return { availability: 'available', premium: this.priceLists[list].prices[number] };
  }
}

function inspect(key: NameKey, { inspector }: Zone): Inspection | undefined {
  return inspector && key.international && key.name?.unicode ? inspector.inspect(key.name) : undefined;
}

/** Available, unless the label breaks the zone's policy. */
function refuse(key: NameKey, policy: Zone, inspection: Inspection | undefined): VerdictId {
  if (inspection?.refusal && policy.idn) return VerdictId.NotInTable;
  // Which scripts go together is for a table to say.
  const isVouchedFor = key.fault === LabelFault.MixedScripts && inspection && policy.tables;
  const faulty = isVouchedFor ? VerdictId.Available : faultVerdict(key.fault, policy.emoji);
  if (faulty !== VerdictId.Available) return faulty;
  if (!policy.idn && key.international) return VerdictId.NoIdn;
  if (key.characters < policy.minLength) return VerdictId.TooShort;
  return key.labelLength > policy.maxLength ? VerdictId.TooLong : VerdictId.Available;
}
