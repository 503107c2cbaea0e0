import { DOT, NameKey } from './names/key.js';
import { ancestorsOf, toAscii } from './names/name.js';
import type { ServedZone } from './served-zone.js';

/** A name that is or was a served zone, a suffix of one, or an alias. */
interface Place {
  name: string;
  number: number;
  /** How many served zones lie under it. */
  inner: number;
  isAlias: boolean;
}

/** A place's row: the first four words of its name, and its length. */
const enum Row {
  Length = 4,
  Size,
}
const ROW_OCTETS = 16;
/** By how many octets of a word belong to the name, from -12 on. */
const MASKS = Int32Array.from({ length: 29 }, (_, n) => 2 ** (8 * Math.max(0, Math.min(4, n - 12))) - 1);

/** The served zones, and which of them a name is in. Finding one allocates nothing. */
export class Zones {
  private readonly places = new Map<string, Place>();
  /** One more than a place's number, or 0. Open-addressed, and at most a quarter full. */
  private slots = new Int32Array(8);
  private rows = new Int32Array(2 * Row.Size);
  private readonly numbered: Place[] = [];
  /** The zone of each place, by its number. An array of its own keeps them close in memory. */
  private readonly served: (ServedZone | undefined)[] = [];
  private readonly key = new NameKey();

  /** By their numbers. */
  get list(): ServedZone[] {
    return this.served.flatMap((zone) => zone ?? []);
  }

  /** In order. */
  get names(): string[] {
    return this.list.map(({ name }) => name).sort();
  }

  named(name: string): ServedZone | undefined {
    const place = this.places.get(name);
    return place && this.served[place.number];
  }

  numberOf(name: string): number {
    return this.placeOf(name).number;
  }

  /** With no zone, the name is no longer served. */
  set(name: string, zone: ServedZone | undefined): void {
    const place = this.placeOf(name);
    const change = Number(!!zone) - Number(!!this.served[place.number]);
    const outer = ancestorsOf(name);
    this.served[place.number] = zone;
    for (const other of outer) this.placeOf(other).inner += change;
    for (const { number, inner } of [name, ...outer].map((other) => this.placeOf(other)))
      if (this.served[number]) this.served[number].hasInner = inner > 0;
  }

  setAliases(aliases: readonly string[]): void {
    for (const place of this.places.values()) place.isAlias = false;
    for (const alias of aliases) this.placeOf(alias).isAlias = true;
  }

  /** The name's parent if that is served; else the name itself; else the nearest zone above it. */
  locate(key: NameKey): ServedZone | undefined {
    let zone = this.zoneAt(key, key.labelLength + 1) ?? this.zoneAt(key, 0);
    for (let at = key.labelLength + 1; zone === undefined && at < key.length; at++)
      if (key.bytes[at] === DOT) zone = this.zoneAt(key, at + 1);
    return zone;
  }

  /** The number of the name's parent if that is served, or -1. */
  parentOf(key: NameKey): number {
    const number = this.find(key, key.labelLength + 1);
    return number < 0 || this.served[number] === undefined ? -1 : number;
  }

  at(number: number): ServedZone | undefined {
    return this.served[number];
  }

  /** Whether a name under this zone is a served zone itself, or leads to one. */
  isInner(key: NameKey, zone: ServedZone): boolean {
    return zone.hasInner && this.leadsToZone(this.find(key, 0));
  }

  /** Whether a key is a served zone, a suffix of one or an alias. */
  isAuthority(key: NameKey): boolean {
    const number = this.find(key, 0);
    return this.leadsToZone(number) || (number >= 0 && this.numbered[number].isAlias);
  }

  /** The same for an authority as it is written: maybe empty, in Unicode, or with a port. */
  servesAuthority(authority: string): boolean {
    const name = toAscii(authority.replace(/:\d+$/, ''));
    return authority === '' || (name !== undefined && this.isAuthority(this.key.set(name)));
  }

  private zoneAt(key: NameKey, start: number): ServedZone | undefined {
    const number = start < key.length ? this.find(key, start) : -1;
    return number < 0 ? undefined : this.served[number];
  }

  private leadsToZone(number: number): boolean {
    return number >= 0 && (this.served[number] !== undefined || this.numbered[number].inner > 0);
  }

  /** The number of the place for the key from `start` on, or -1. With `newNumber`, a missing one gets a row. */
  private find(key: NameKey, start: number, newNumber = -1): number {
    const { slots, rows } = this;
    const { view } = key;
    const length = key.length - start;
    const held = Math.min(length, ROW_OCTETS);
    const a = view.getInt32(start, true) & MASKS[held + 12];
    const b = view.getInt32(start + 4, true) & MASKS[held + 8];
    const c = view.getInt32(start + 8, true) & MASKS[held + 4];
    const d = view.getInt32(start + 12, true) & MASKS[held];
    // Only the operator's own names go in, so the hash needs no key.
    const hash =
      Math.imul(a, 0x9e3779b1) +
      Math.imul(b, 0x85ebca6b) +
      Math.imul(c, 0xc2b2ae35) +
      Math.imul(d, 0x27d4eb2f);
    const mask = slots.length - 1;
    for (let slot = (Math.imul(hash ^ (hash >>> 15), 0x21f0aaad) >>> 10) & mask; ; slot = (slot + 1) & mask) {
      const number = slots[slot] - 1;
      if (number < 0 && newNumber >= 0) {
        slots[slot] = newNumber + 1;
        rows.set([a, b, c, d, length], Row.Size * newNumber);
      }
      if (number < 0) return -1;
      const at = Row.Size * number;
      const differs = (rows[at] ^ a) | (rows[at + 1] ^ b) | (rows[at + 2] ^ c) | (rows[at + 3] ^ d);
      if (differs !== 0 || rows[at + Row.Length] !== length) continue;
      if (length === held || endsWith(key, this.numbered[number].name)) return number;
    }
  }

  private placeOf(name: string): Place {
    const known = this.places.get(name);
    if (known) return known;
    const place = { name, number: this.places.size, inner: 0, isAlias: false };
    this.places.set(name, place);
    this.numbered.push(place);
    this.served.push(undefined);
    const isFull = 4 * this.places.size > this.slots.length;
    if (isFull) {
      this.slots = new Int32Array(2 * this.slots.length);
      this.rows = new Int32Array(2 * this.rows.length);
    }
    for (const added of isFull ? this.numbered : [place])
      this.find(this.key.set(added.name), 0, added.number);
    return place;
  }
}

function endsWith({ bytes, length }: NameKey, name: string): boolean {
  for (let at = 0; at < name.length; at++)
    if (name.charCodeAt(at) !== bytes[length - name.length + at]) return false;
  return true;
}
