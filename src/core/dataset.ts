import { StatusId } from './status/name-status.js';
import { Snapshot, type SnapshotTables } from './snapshots/snapshot.js';
import { Directory } from './directory.js';
import { LabelFault, MAX_NAME, NameKey } from './names/key.js';
import { premiumIn } from './premium-prices.js';
import { DIGEST, indexLabelsOf, type Inspection } from './rules/label-rules.js';
import { matchesAscii } from './rules/patterns.js';
import type { Offer } from './rules/prices.js';
import {
  statusIn,
  Evidence,
  layerWith,
  listingIn,
  mapLayers,
  ServedZone,
  type ZonePlan,
} from './served-zone.js';
import { mapList, SharedLists, type ListPlan } from './shared-lists.js';
import { NameTable } from './table/name-table.js';
import { retire } from './table/reclaim.js';
import { faultVerdict, VerdictId, verdictOf, type Available, type Untaken } from './verdict.js';
import { Zones } from './zones.js';

/** What a thread has to be told. All else it sees in shared memory. */
export interface DatasetPatch {
  /** Raised whenever a name whose first label hashes there changes, which outdates cached results. */
  stamps: Int32Array;
  /** Grows with each patch that has zones or lists. */
  version: number;
  /** When the data last changed, in wall-clock milliseconds. */
  updatedAt: number;
  /** The new and the changed snapshots by their numbers, each with the octets that its change has freed. */
  snapshots: [number, SnapshotTables, freed: number][];
  /** The numbers of the snapshots that no zone uses any longer. */
  dropped: number[];
  /** With no plan, the zone is no longer served. */
  zones: [name: string, ZonePlan<number> | undefined, version: number][];
  /** Whether names under no served zone go to an upstream. */
  forwards: boolean;
  aliases?: string[];
  /** The shared lists by their sources. With no plan, a list has gone. */
  lists: [id: string, ListPlan<number> | undefined][];
  /** Grows with each patch that has lists. */
  listsVersion: number;
}

const STAMPS = 1 << 16;

export function createStamps(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * STAMPS));
}

export function stampPosition({ bytes, labelLength }: NameKey): number {
  let hash = 0;
  for (let at = 0; at < labelLength; at++) hash = (Math.imul(hash, 41) + bytes[at]) | 0;
  return Math.imul(hash, 0x9e3779b1) >>> 16;
}

/** The served zones and their names, and the rules by which any name is judged. Each thread has its own. */
export class Dataset {
  readonly zones = new Zones();
  version = 0;
  updatedAt = 0;
  forwards = false;

  private readonly snapshots = new Map<number, Snapshot>();
  private readonly lists = new SharedLists();
  private listsVersion = 0;
  /** The latest plan of each zone and list, for `image`. */
  private readonly plans = new Map<string, DatasetPatch['zones'][number]>();
  private readonly listPlans = new Map<string, ListPlan<number>>();
  private aliases: string[] | undefined;
  private knownDirectory: Directory | undefined;
  private readonly indexKey = new NameKey();

  constructor(private readonly stamps: Int32Array) {}

  get directory(): Directory {
    if (this.knownDirectory?.generation !== NameTable.generation)
      this.knownDirectory = new Directory(this.zones.list);
    return this.knownDirectory;
  }

  /** The patch for a thread that has nothing yet. */
  get image(): DatasetPatch {
    const { stamps, version, listsVersion, updatedAt, forwards, aliases } = this;
    const snapshots: DatasetPatch['snapshots'] = [...this.snapshots].map(([number, { tables }]) => [
      number,
      tables,
      0,
    ]);
    return {
      stamps,
      version,
      updatedAt,
      forwards,
      snapshots,
      dropped: [],
      zones: [...this.plans.values()],
      lists: [...this.listPlans],
      listsVersion,
      aliases,
    };
  }

  /** The writer gives its `own` snapshots, in which it sees each change at once. */
  applyPatch(patch: DatasetPatch, own?: (number: number) => Snapshot): void {
    const { snapshots, zones } = this;
    if (patch.zones.length + patch.snapshots.length > 0) this.knownDirectory = undefined;
    for (const [number, tables, freed] of patch.snapshots) {
      if (own || !snapshots.has(number)) snapshots.set(number, own?.(number) ?? new Snapshot(tables));
      else snapshots.get(number)?.follow(tables, freed);
    }
    const snapshotAt = (number: number): Snapshot => snapshots.get(number) as Snapshot;
    for (const [name, plan, version] of patch.zones) {
      this.plans.set(name, [name, plan, version]);
      const resolved = plan && { ...plan, layers: mapLayers(plan.layers, snapshotAt) };
      zones.set(name, resolved && new ServedZone(resolved, zones.numberOf(name), version));
    }
    for (const [id, plan] of patch.lists) {
      if (plan) this.listPlans.set(id, plan);
      else this.listPlans.delete(id);
      this.lists.set(id, plan && mapList(plan, snapshotAt));
    }
    for (const number of patch.dropped) {
      retire(snapshots.get(number)?.byteLength ?? 0);
      snapshots.delete(number);
    }
    if (patch.aliases) zones.setAliases(patch.aliases);
    this.aliases = patch.aliases ?? this.aliases;
    this.listsVersion = patch.listsVersion;
    this.version = patch.version;
    this.forwards = patch.forwards;
    this.updatedAt = patch.updatedAt;
  }

  /**
   * The one place that can say "available". `zone` is where `zones.locate` found the name, and `clock` begins with the
   * wall-clock time and the monotonic one. Both have to agree: the first can be set back, and the second stands still
   * while the machine sleeps. Without `mayAsk`, local data has the last word. `known` is the name's status in
   * `zone.statuses`, for a caller that has looked it up already. A name that `wasTaken` is no variant of itself.
   */
  judge(
    key: NameKey,
    zone: ServedZone | undefined,
    clock: Float64Array,
    mayAsk: boolean,
    known?: StatusId,
    wasTaken?: boolean,
  ): VerdictId {
    if (zone === undefined) return VerdictId.NotServed;
    if (key.length === zone.nameLength) return StatusId.Reserved as number;
    const status = known ?? statusIn(zone.statuses, key);
    // A zone that waits for a source may have more to hold against a name than its upstream knows.
    const asks = mayAsk && zone.upstream !== undefined && zone.isWhole;
    if (key.length > key.labelLength + 1 + zone.nameLength)
      return status > StatusId.Reserved ? (status as number) : asks ? VerdictId.Ask : VerdictId.TooDeep;
    if (status !== StatusId.None) return status as number;
    const inspection = inspect(key, zone);
    if (this.isReserved(key, zone) || inspection?.matchesPattern) return StatusId.Reserved as number;
    const refusal = refuse(key, zone, inspection);
    if (refusal !== VerdictId.Available) return refusal;
    if (zone.blockVariants && !wasTaken && this.isVariant(key, zone, inspection))
      return StatusId.Variant as number;
    const listing = this.listingOf(key, zone);
    if (listing > VerdictId.Available) return listing;
    if (zone.opensAt !== undefined && clock[0] < zone.opensAt) return StatusId.Closed as number;
    if (asks) return VerdictId.Ask;
    if (clock[0] > zone.times[zone.timesAt] || clock[1] > zone.times[zone.timesAt + 1])
      return VerdictId.Stale;
    if (zone.evidence === Evidence.None) return VerdictId.Unconfirmed;
    if (listing === VerdictId.Premium) return listing;
    if (zone.standardAt(clock) !== undefined) return VerdictId.Standard;
    return zone.isEstimate ? VerdictId.Estimate : VerdictId.Available;
  }

  /** The verdict for any result of `judge` but a taken name. The same price, or the same refused name, gives the same object. */
  explain(id: VerdictId, key: NameKey, zone: ServedZone | undefined, clock: Float64Array): Untaken {
    if (!zone || id > VerdictId.NotInTable) return verdictOf(id);
    if (id === VerdictId.NotInTable) return inspect(key, zone)?.refusal ?? verdictOf(id);
    return (
      id === VerdictId.Premium ? this.premiumOf(key, zone, clock) : zone.standardAt(clock)
    ) as Available;
  }

  /** The shop's own prices for a free name directly under its zone. */
  offerOf(key: NameKey, zone: ServedZone, clock: Float64Array): Offer {
    return { premium: this.premiumOf(key, zone, clock)?.premium, standard: zone.standardAt(clock)?.standard };
  }

  /** The verdict for a free name that a price list has. */
  private premiumOf(key: NameKey, zone: ServedZone, clock: Float64Array): Available | undefined {
    // A name's own price goes before its label's.
    const listed =
      premiumIn(zone.prices, key, key.length, clock) ??
      premiumIn(this.lists.chains.pricedLabels, key, key.labelLength, clock);
    return zone.isEstimate ? listed?.estimate : listed?.definitive;
  }

  /** What the local lists say of a name under no served zone, and with `byLabel` of its first label. */
  statusElsewhere(key: NameKey, byLabel: boolean): StatusId {
    const { names, reservedLabels } = this.lists.chains;
    const status = key.labelLength < key.length ? statusIn(names, key) : StatusId.None;
    if (status !== StatusId.None || !byLabel) return status;
    return layerWith(reservedLabels, key, key.labelLength) ? StatusId.Reserved : StatusId.None;
  }

  /** Changes whenever the answer for a name may. */
  stampOf(key: NameKey): number {
    const zone = this.zones.locate(key);
    const changes = this.stamps[stampPosition(key)];
    // All parts grow, so that no two changes cancel out.
    return zone ? (changes + zone.version + this.listsVersion) | 0 : ~(changes + this.version);
  }

  private listingOf(key: NameKey, zone: ServedZone): VerdictId {
    const byLabel = listingIn(this.lists.chains.pricedLabels, key, key.labelLength);
    if (byLabel > VerdictId.Available) return byLabel;
    const byName = listingIn(zone.prices, key, key.length);
    return byName === VerdictId.Available ? byLabel : byName;
  }

  private isReserved(key: NameKey, zone: ServedZone): boolean {
    if (this.zones.isInner(key, zone) || (zone.patterns && matchesAscii(zone.patterns, key))) return true;
    if (layerWith(zone.reserved, key) !== undefined) return true;
    return layerWith(this.lists.chains.reservedLabels, key, key.labelLength) !== undefined;
  }

  private isVariant(key: NameKey, zone: ServedZone, inspection: Inspection | undefined): boolean {
    const { statuses, variants } = zone;
    if (!inspection && !zone.hasAsciiVariants) return layerWith(variants, key) !== undefined;
    const indexNames = inspection?.indexNames ?? asciiIndexNames(key, zone);
    for (let position = 0; position < indexNames.length; position++) {
      if (indexNames[position].length > MAX_NAME) continue;
      const index = this.indexKey.set(indexNames[position]);
      if (layerWith(variants, index)) return true;
      if (
        !indexNames[position].startsWith(DIGEST) &&
        (layerWith(statuses, index) || this.isReserved(index, zone))
      )
        return true;
    }
    return false;
  }
}

function asciiIndexNames(key: NameKey, zone: ServedZone): string[] {
  return indexLabelsOf(zone, key.toString().slice(0, key.labelLength)).map(
    (index) => `${index}.${zone.name}`,
  );
}

function inspect(key: NameKey, { inspector }: ServedZone): Inspection | undefined {
  return inspector && key.international && key.name?.unicode ? inspector.inspect(key.name) : undefined;
}

/** Available, unless the label breaks the zone's policy. */
function refuse(key: NameKey, zone: ServedZone, inspection: Inspection | undefined): VerdictId {
  if (inspection?.refusal && zone.idn) return VerdictId.NotInTable;
  // Which scripts go together is for a table to say.
  const isVouchedFor = key.fault === LabelFault.MixedScripts && inspection && zone.tables;
  const faulty = isVouchedFor ? VerdictId.Available : faultVerdict(key.fault, zone.emoji);
  if (faulty !== VerdictId.Available) return faulty;
  if (!zone.idn && key.international) return VerdictId.NoIdn;
  if (key.characters < zone.minLength) return VerdictId.TooShort;
  return key.labelLength > zone.maxLength ? VerdictId.TooLong : VerdictId.Available;
}
