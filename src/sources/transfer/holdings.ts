// A transfer speaks of records, and we keep only names. So each name has a count of the records that hold it.

import { DataError } from '../../core/errors.js';
import { ancestorsOf, parentOf, toAscii } from '../../core/names/name.js';
import { Class, Type, type Message, type ResourceRecord } from '../../protocol/dns/message.js';

/** How many records, how many of them the name's own NS, and the sum of their hashes. All may be negative, as a change. */
export type Holding = [records: number, nameServers: number, hashes: number];

export const enum Held {
  No,
  /** It has records at or below it, but no delegation. */
  InUse,
  Delegated,
}

/** These follow from the other records, and two signers of one zone make different ones. */
const DERIVED: ReadonlySet<number> = new Set([Type.RRSIG, Type.NSEC, Type.NSEC3]);
/** The usual types with a name that may be compressed, and the octets before it. */
const NAME_AFTER: Record<number, number | undefined> = {
  [Type.NS]: 0,
  [Type.CNAME]: 0,
  [Type.PTR]: 0,
  [Type.MX]: 2,
};

/** Undefined if it does not add up, as after the deletion of a record that was never there. */
export function heldBy([records, nameServers, hashes]: Holding): Held | undefined {
  if (nameServers < 0 || records < nameServers || (records === 0 && hashes !== 0)) return undefined;
  return records === 0 ? Held.No : nameServers > 0 ? Held.Delegated : Held.InUse;
}

export function addTo(
  holding: Holding,
  [records, nameServers, hashes]: Holding | Int32Array,
  sign = 1,
): Holding {
  holding[0] += sign * records;
  holding[1] += sign * nameServers;
  holding[2] = (holding[2] + sign * hashes) | 0;
  return holding;
}

/** Says which names a record holds, by the rules for a zone file. */
export class Holders {
  private readonly zones: ReadonlySet<string>;
  private readonly suffix: string;
  /** The records of one owner mostly come together. */
  private last = { owner: '', names: [] as string[], isOwn: false };

  /** `zones` has the zone, and those below it whose names stand in it. */
  constructor(
    private readonly zone: string,
    zones: readonly string[],
  ) {
    this.zones = new Set(zones);
    this.suffix = `.${zone}`;
  }

  visit(record: ResourceRecord, message: Message, onHolder: (name: string, holding: Holding) => void): void {
    const { name: owner, type } = record;
    if (DERIVED.has(type) || record.class !== Class.IN || !owner.endsWith(this.suffix)) return;
    if (type === Type.NS && this.zones.has(owner))
      throw new DataError(
        `${owner} is delegated, so its names are not in ${this.zone}: give it a feed of its own`,
      );
    if (owner !== this.last.owner) this.last = { owner, ...this.holdersOf(owner) };
    const { names, isOwn } = this.last;
    const hash = hashOf(record, message);
    // A deep delegation may be a registration in a zone that another feed serves.
    const first = type === Type.NS || this.zones.has(parentOf(names[0] ?? '')) ? 0 : names.length - 1;
    for (let at = Math.max(0, first); at < names.length; at++)
      onHolder(names[at], [1, Number(type === Type.NS && isOwn && at === 0), hash]);
  }

  /** The valid names from the owner up to the one directly under a zone. */
  private holdersOf(owner: string): { names: string[]; isOwn: boolean } {
    if (this.zones.has(parentOf(owner)) && toAscii(owner) === owner) return { names: [owner], isOwn: true };
    const chain = [owner, ...ancestorsOf(owner)];
    const below = chain.slice(
      0,
      chain.findIndex((name) => this.zones.has(name)),
    );
    const names = below.map((name) => toAscii(Buffer.from(name, 'latin1').toString()));
    return { names: names.filter((name) => name !== undefined), isOwn: names[0] !== undefined };
  }
}

/** FNV-1a of the owner, the type and the data, whatever their case and compression. A TTL is no part of it. */
function hashOf(record: ResourceRecord, message: Message): number {
  const { name, type, dataStart, end } = record;
  const before = NAME_AFTER[type];
  let hash = hashText(0x811c9dc5 ^ type, name);
  for (let at = dataStart; at < (before === undefined ? end : dataStart + before); at++)
    hash = mix(hash, message.bytes[at]);
  if (before === undefined) return hash;
  const data = message.dataOf(record);
  data.skip(before);
  return hashText(hash, data.name());
}

function hashText(hash: number, text: string): number {
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

function mix(hash: number, octet: number): number {
  return Math.imul(hash ^ octet, 0x01000193);
}
