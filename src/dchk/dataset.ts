import { randomInt } from 'node:crypto';
import { ABSENT, NameIndex, type IndexImage, type IndexPatch } from '../index/name-index.js';
import { MAX_LABEL, NameKey } from '../names/key.js';
import { ancestorsOf, toAscii, zoneOf } from '../names/name.js';
import { RESERVED_CODE, StatusCodes, type Standing } from '../status/codes.js';
import { Verdict } from './verdict.js';

export interface ZonePolicy {
  /** In characters as people read them. */
  minLength: number;
  /** In octets of the ASCII form. */
  maxLength: number;
  idn: boolean;
}

export interface Zone extends ZonePolicy {
  name: string;
}

export const OPEN_POLICY: ZonePolicy = { minLength: 1, maxLength: MAX_LABEL, idn: true };

/** What the config adds to the data. */
export interface Rules {
  /** By zone; `*` is for all the others. */
  policies: Record<string, ZonePolicy>;
  aliases: string[];
}

/** The loaded names, in a form that can be sent to another thread without copying them. */
export interface Contents {
  zones: string[];
  names: IndexImage;
  /** Whole names, and bare labels that are reserved in every zone. */
  reserved: IndexImage;
  standings: Standing[];
  /** When the data last changed, in wall-clock milliseconds. */
  updatedAt: number;
}

export interface DatasetImage extends Contents {
  id: number;
  rules: Rules;
  freshUntil: Float64Array;
  stamps: Int32Array;
}

/** What readers need to keep up with the writer, beyond what they see in shared memory. */
export interface DatasetPatch {
  names: IndexPatch;
  reserved: IndexPatch;
  standings: Standing[];
  updatedAt: number;
}

const STAMPS = 1 << 16;
const DOT = 0x2e;

/** The served zones and their names, and the rules by which any name is judged. */
export class Dataset {
  readonly id: number;
  readonly zones: Zone[];
  readonly names: NameIndex;
  readonly reserved: NameIndex;
  readonly codes: StatusCodes;
  updatedAt: number;
  /** The position in `zones` of the zone that the last judged name is in. */
  zone = 0;

  private readonly rules: Rules;
  private readonly zoneIndex: NameIndex;
  private readonly authorities: NameIndex;
  /** One wall-clock time, shared: after it, no name is called available. */
  private readonly freshUntil: Float64Array;
  /** Raised whenever a name that hashes there changes, which outdates cached results. */
  private readonly stamps: Int32Array;
  private readonly part = new NameKey();
  /** The name of `zone`. Most lookups are in the zone of the one before. */
  private readonly lastZone = new NameKey();

  constructor(image: DatasetImage) {
    const { zones, rules } = image;
    const policies = new Map(Object.entries(rules.policies));
    this.id = image.id;
    this.rules = rules;
    this.zones = zones.map((name) => ({ name, ...(policies.get(name) ?? policies.get('*') ?? OPEN_POLICY) }));
    this.names = new NameIndex(image.names);
    this.reserved = new NameIndex(image.reserved);
    this.codes = new StatusCodes(image.standings);
    this.updatedAt = image.updatedAt;
    this.zoneIndex = NameIndex.of(zones);
    this.authorities = NameIndex.of([...zones, ...zones.flatMap(ancestorsOf), ...rules.aliases]);
    this.freshUntil = image.freshUntil;
    this.stamps = image.stamps;
  }

  /** A dataset that calls no name available until `trustUntil` says that it may. */
  static from(contents: Contents, rules: Rules): Dataset {
    return new Dataset({
      ...contents,
      rules,
      id: randomInt(2 ** 30),
      freshUntil: new Float64Array(new SharedArrayBuffer(8)),
      stamps: new Int32Array(new SharedArrayBuffer(4 * STAMPS)),
    });
  }

  /** The same names, as fresh as they were, under other rules. It takes over as the one to write to. */
  withRules(rules: Rules): Dataset {
    return new Dataset({ ...this.image, rules, id: randomInt(2 ** 30) });
  }

  get image(): DatasetImage {
    const { id, rules, freshUntil, stamps, updatedAt } = this;
    const indexes = { names: this.names.image, reserved: this.reserved.image };
    const zones = this.zones.map(({ name }) => name);
    return { id, rules, freshUntil, stamps, updatedAt, zones, ...indexes, standings: this.codes.standings };
  }

  get byteLength(): number {
    return this.names.byteLength + this.reserved.byteLength;
  }

  trustUntil(time: number): void {
    this.freshUntil[0] = time;
  }

  isFresh(now: number): boolean {
    return now <= this.freshUntil[0];
  }

  /** The one place that can say "available". `clock[0]` is the wall-clock time. */
  judge(key: NameKey, clock: Float64Array): Verdict {
    if (!this.findZone(key, key.labelLength + 1)) return this.judgeOutsider(key);
    const code = this.names.get(key);
    if (code !== ABSENT) return code;
    if (this.isReserved(key)) return RESERVED_CODE as number;
    const zone = this.zones[this.zone];
    if (!key.sound) return Verdict.Unsound;
    if (!zone.idn && key.international) return Verdict.NoIdn;
    if (key.characters < zone.minLength) return Verdict.TooShort;
    if (key.labelLength > zone.maxLength) return Verdict.TooLong;
    return clock[0] <= this.freshUntil[0] ? Verdict.Available : Verdict.Stale;
  }

  /** Whether the name, or its first label, is on a reserved list. */
  isReserved(key: NameKey): boolean {
    const { reserved } = this;
    if (reserved.size === 0) return false;
    return reserved.get(key) !== ABSENT || reserved.get(this.part.copy(key, 0, key.labelLength)) !== ABSENT;
  }

  /** Whether a key is a served zone, a suffix of one or an alias. */
  isAuthority(key: NameKey): boolean {
    return this.lastZone.isEndOf(key, 0) || this.authorities.get(key) !== ABSENT;
  }

  /** The same for an authority as it is written: maybe empty, in Unicode, or with a port. */
  servesAuthority(authority: string): boolean {
    const name = toAscii(authority.replace(/:\d+$/, ''));
    return authority === '' || (name !== undefined && this.isAuthority(this.part.set(name)));
  }

  stampOf(key: NameKey): number {
    return this.stamps[this.names.hash(key) & (STAMPS - 1)];
  }

  /** Sets or, with ABSENT, removes a name. Only the thread that made the dataset may. */
  change(index: NameIndex, key: NameKey, code: number): void {
    index.set(key, code);
    Atomics.add(this.stamps, this.names.hash(key) & (STAMPS - 1), 1);
  }

  takePatch(): DatasetPatch {
    const { names, reserved, codes, updatedAt } = this;
    return {
      names: names.takePatch(),
      reserved: reserved.takePatch(),
      standings: codes.standings,
      updatedAt,
    };
  }

  applyPatch(patch: DatasetPatch): void {
    this.codes.extend(patch.standings);
    this.names.applyPatch(patch.names);
    this.reserved.applyPatch(patch.reserved);
    this.updatedAt = patch.updatedAt;
  }

  /** Whether the key from `start` on is a served zone. */
  private findZone(key: NameKey, start: number): boolean {
    if (start >= key.length) return false;
    if (this.lastZone.isEndOf(key, start)) return true;
    const found = this.zoneIndex.get(this.part.copy(key, start, key.length));
    if (found === ABSENT) return false;
    this.zone = found - 1;
    this.lastZone.copy(key, start, key.length);
    return true;
  }

  /** A name that is not directly under a served zone. */
  private judgeOutsider(key: NameKey): Verdict {
    if (this.findZone(key, 0)) return RESERVED_CODE as number;
    for (let at = key.labelLength + 1; at < key.length; at++) {
      if (key.bytes[at] === DOT && this.findZone(key, at + 1)) return this.names.get(key) || Verdict.TooDeep;
    }
    return Verdict.Unserved;
  }
}

/** Served zones inside other served zones, and the names between the two: none of them is for sale. */
export function innerZones(zones: readonly string[]): string[] {
  const served = new Set(zones);
  return zones.flatMap((zone) => [zone, ...ancestorsOf(zone)]).filter((name) => zoneOf(name, served));
}
