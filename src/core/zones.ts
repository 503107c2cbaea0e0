import { DOT, NameKey } from './names/key.js';
import { ancestorsOf, toAscii } from './names/name.js';
import type { ServedZone } from './served-zone.js';

/** A name that is or was a served zone, a suffix of one, or an alias. */
interface Place {
  octets: Uint8Array;
  number: number;
  zone: ServedZone | undefined;
  /** How many served zones lie under it. */
  inner: number;
  isAlias: boolean;
}

/** Only the operator's own names go in, so the hash needs no key. */
function hashOf(octets: Uint8Array, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 41) + octets[at]) | 0;
  return Math.imul(hash, 0x9e3779b1) >>> 12;
}

/** The served zones, and which of them a name is in. Finding one allocates nothing. */
export class Zones {
  private readonly places = new Map<string, Place>();
  /** Open-addressed, and at most a quarter full. */
  private slots = new Array<Place | undefined>(8).fill(undefined);
  private readonly numbered: Place[] = [];
  private readonly key = new NameKey();

  get list(): ServedZone[] {
    return [...this.places.values()].flatMap(({ zone }) => zone ?? []);
  }

  /** In order. */
  get names(): string[] {
    return this.list.map(({ name }) => name).sort();
  }

  numberOf(name: string): number {
    return this.placeOf(name).number;
  }

  /** With no zone, the name is no longer served. */
  set(name: string, zone: ServedZone | undefined): void {
    const place = this.placeOf(name);
    for (const outer of ancestorsOf(name)) this.placeOf(outer).inner += Number(!!zone) - Number(!!place.zone);
    place.zone = zone;
  }

  setAliases(aliases: readonly string[]): void {
    for (const place of this.places.values()) place.isAlias = false;
    for (const alias of aliases) this.placeOf(alias).isAlias = true;
  }

  /** The name's parent if that is served; else the name itself; else the nearest zone above it. */
  locate(key: NameKey): ServedZone | undefined {
    let zone = this.find(key, key.labelLength + 1)?.zone ?? this.find(key, 0)?.zone;
    for (let at = key.labelLength + 1; zone === undefined && at < key.length; at++)
      if (key.bytes[at] === DOT) zone = this.find(key, at + 1)?.zone;
    return zone;
  }

  /** Whether a name under this zone is a served zone itself, or leads to one. */
  isInner(key: NameKey, zone: ServedZone): boolean {
    return this.numbered[zone.number].inner > 0 && leadsToZone(this.find(key, 0));
  }

  /** Whether a key is a served zone, a suffix of one or an alias. */
  isAuthority(key: NameKey): boolean {
    const place = this.find(key, 0);
    return leadsToZone(place) || place?.isAlias === true;
  }

  /** The same for an authority as it is written: maybe empty, in Unicode, or with a port. */
  servesAuthority(authority: string): boolean {
    const name = toAscii(authority.replace(/:\d+$/, ''));
    return authority === '' || (name !== undefined && this.isAuthority(this.key.set(name)));
  }

  /** For the key from `start` on. */
  private find({ bytes, length }: NameKey, start: number): Place | undefined {
    const { slots } = this;
    for (let slot = hashOf(bytes, start, length); ; slot++) {
      const place = slots[slot & (slots.length - 1)];
      if (place === undefined) return undefined;
      const { octets } = place;
      let same = octets.length === length - start;
      for (let at = 0; same && at < octets.length; at++) same = octets[at] === bytes[start + at];
      if (same) return place;
    }
  }

  private placeOf(name: string): Place {
    const known = this.places.get(name);
    if (known) return known;
    const octets = new TextEncoder().encode(name);
    const place = { octets, number: this.places.size, zone: undefined, inner: 0, isAlias: false };
    this.places.set(name, place);
    this.numbered.push(place);
    const isFull = 4 * this.places.size > this.slots.length;
    if (isFull) this.slots = new Array<Place | undefined>(2 * this.slots.length).fill(undefined);
    for (const added of isFull ? this.places.values() : [place]) {
      let slot = hashOf(added.octets, 0, added.octets.length);
      while (this.slots[slot & (this.slots.length - 1)]) slot++;
      this.slots[slot & (this.slots.length - 1)] = added;
    }
    return place;
  }
}

function leadsToZone(place: Place | undefined): boolean {
  return place !== undefined && (place.zone !== undefined || place.inner > 0);
}
