// A number for the names of each zone that two nodes can compare, whatever their sources and the order of their names.

import { ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import { NameKey } from '../core/names/key.js';
import { zoneOf } from '../core/names/name.js';
import { runSteps } from '../core/steps.js';
import type { ZoneManager } from './manager.js';
import type { SourceState } from './source-state.js';

function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** The sum of a hash of 64 bits over some names, each without its zone. It shows accidents, and not forgery. */
export class Digest {
  names = 0;
  private high = 0;
  private low = 0;

  add({ bytes }: NameKey, length: number): void {
    let high = 0x811c9dc5 | 0;
    let low = 0x1b873593;
    for (let at = 0; at < length; at++) {
      high = Math.imul(high ^ bytes[at], 0x01000193);
      low = mix(low + bytes[at]);
    }
    this.high = (this.high + mix(high)) | 0;
    this.low = (this.low + low) | 0;
    this.names++;
  }

  toString(): string {
    return [this.high, this.low].map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
  }
}

const statusesOf = (states: SourceState[]): Snapshot[] =>
  states.flatMap(({ source, snapshots }) => (source.kind === 'prices' ? [] : snapshots));

/** The registered and reserved names of each served zone, and under ROOT the labels that are reserved in all. */
export async function digestZones(manager: ZoneManager): Promise<Map<string, Digest>> {
  const digests = new Map([ROOT, ...manager.served].map((zone) => [zone, new Digest()]));
  const holders = new Map<string, Snapshot[]>();
  const holdersOf = (zone: string): Snapshot[] => {
    if (!holders.has(zone))
      holders.set(
        zone,
        statusesOf(zone === ROOT ? manager.sourcesOf(ROOT) : manager.reach.sourcesFor(zone)).filter(
          (one) => one.zone === zone || one.hasNamesUnder(zone),
        ),
      );
    return holders.get(zone) as Snapshot[];
  };
  const whole = new NameKey();
  for (const snapshot of statusesOf([...manager.zones.keys()].flatMap((zone) => manager.sourcesOf(zone)))) {
    const own = holdersOf(snapshot.zone)[0] === snapshot ? digests.get(snapshot.zone) : undefined;
    const visit = (key: NameKey): void => {
      if (own && key.labelLength === key.length) return own.add(key, key.length);
      const name = snapshot.nameOf(key);
      const zone = name.includes('.') ? zoneOf(name, digests) : ROOT;
      // A name counts in the first snapshot that has it.
      if (
        zone !== undefined &&
        (holdersOf(zone).find((other) => other.get(name) !== undefined) ?? snapshot) === snapshot
      )
        digests.get(zone)?.add(whole.set(name), zone === ROOT ? name.length : name.length - zone.length - 1);
    };
    await runSteps(snapshot.table.walk(visit));
  }
  return digests;
}
