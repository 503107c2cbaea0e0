import { randomInt } from 'node:crypto';
import { Claims, type Change, type ClaimsImage, type ClaimsPatch } from './claims/claims.js';
import { RESERVED_CODE, type NameState } from './claims/codes.js';
import { NameKey } from './names/key.js';
import { ABSENT } from './table/shard.js';
import { faultVerdict, VerdictId } from './verdict.js';
import { NO_ZONE, Zones, type Rules, type ServedZone } from './zones.js';

/** All of a dataset but its claims. */
interface Frame {
  id: number;
  zones: readonly ServedZone[];
  rules: Rules;
  /** When the data last changed, in wall-clock milliseconds. */
  updatedAt: number;
  /** For each zone, the wall-clock time after which none of its names is called available. */
  freshUntil: Float64Array;
  /** Raised whenever a name that hashes there changes, which outdates cached results. */
  stamps: Int32Array;
}

/** What another thread needs to read a dataset. */
export type DatasetImage = Frame & { claims: ClaimsImage };
export type DatasetPatch = ClaimsPatch & { updatedAt: number };

const STAMPS = 1 << 16;

/** The served zones and their names, and the rules by which any name is judged. */
export class Dataset {
  readonly id: number;
  readonly zones: Zones;
  updatedAt: number;

  private readonly freshUntil: Float64Array;
  private readonly key = new NameKey();

  private constructor(
    readonly claims: Claims,
    private readonly frame: Frame,
  ) {
    this.id = frame.id;
    this.zones = new Zones(frame.zones, frame.rules);
    this.updatedAt = frame.updatedAt;
    this.freshUntil = frame.freshUntil;
  }

  /** A dataset that calls no name of a zone available until `trustUntil` says that it may. */
  static create(claims: Claims, zones: readonly ServedZone[], rules: Rules, updatedAt: number): Dataset {
    return new Dataset(claims, {
      id: randomInt(2 ** 30),
      zones,
      rules,
      updatedAt,
      freshUntil: new Float64Array(new SharedArrayBuffer(8 * zones.length)).fill(-Infinity),
      stamps: new Int32Array(new SharedArrayBuffer(4 * STAMPS)),
    });
  }

  static from({ claims, ...frame }: DatasetImage): Dataset {
    return new Dataset(Claims.from(claims), frame);
  }

  get image(): DatasetImage {
    return { ...this.frame, updatedAt: this.updatedAt, claims: this.claims.image };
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
    if (this.isReservedByRule(key)) return RESERVED_CODE as number;
    const faulty = faultVerdict(key.fault, policy.emoji);
    if (faulty !== VerdictId.Available) return faulty;
    if (!policy.idn && key.international) return VerdictId.NoIdn;
    if (key.characters < policy.minLength) return VerdictId.TooShort;
    if (key.labelLength > policy.maxLength) return VerdictId.TooLong;
    return clock[0] <= this.freshUntil[zone] ? VerdictId.Available : VerdictId.Stale;
  }

  /** For a positive verdict. Undefined if this thread has not heard of the code yet. */
  stateOf(code: number, zone: number): NameState | undefined {
    return this.claims.codes.stateOf(code, this.zones.list[zone].delegations);
  }

  /** Whether a name would be reserved if nobody had registered it. */
  isReserved(key: NameKey): boolean {
    const { claims } = this;
    return this.isReservedByRule(key) || claims.codes.sets[claims.get(key)].some(({ reserved }) => reserved);
  }

  stampOf(key: NameKey): number {
    // The first name under a suffix changes the hashes, and so the positions, of the others.
    return (this.frame.stamps[this.stampPosition(key)] + key.hash) | 0;
  }

  /** Only the thread that made the dataset may change it. */
  apply(change: Change): void {
    this.claims.apply(change);
    Atomics.add(this.frame.stamps, this.stampPosition(this.key.set(change.name)), 1);
  }

  takePatch(): DatasetPatch {
    return { ...this.claims.takePatch(), updatedAt: this.updatedAt };
  }

  applyPatch(patch: DatasetPatch): void {
    this.claims.applyPatch(patch);
    this.updatedAt = patch.updatedAt;
  }

  private stampPosition(key: NameKey): number {
    return this.claims.names.hash(key) & (STAMPS - 1);
  }

  private isReservedByRule(key: NameKey): boolean {
    const { labels } = this.claims;
    if (this.zones.isInner(key)) return true;
    return labels.size > 0 && labels.get(this.key.copy(key, 0, key.labelLength)) !== ABSENT;
  }
}
