// Version 2 has a file for each feed, with the names of all zones and feeds in two tables. Behind a header in JSON,
// each table is its suffixes in places of 64 octets, and then its shards.

import { registration, RESERVATION } from '../../core/status/name-status.js';
import { ROOT } from '../../core/snapshots/snapshot.js';
import { Snapshots } from '../../core/snapshots/snapshots.js';
import { runSteps } from '../../core/steps.js';
import { unpack } from '../../core/table/packing.js';
import { viewShard } from '../../core/table/shard.js';
import type { Freshness, Source } from '../source.js';
import { readState, type SavedZone } from './file.js';

interface Header {
  tables: { lengths: number[] }[];
  /** By code. */
  sets: { feed: string; source: string; reserved: boolean; stated: string; delegated: boolean }[][];
  zones: [string, Freshness & { delegations: boolean }][];
  sources: [string, { zones: string[]; reserved: boolean; asOf?: number }][];
}

const SHARD_HEADER = 6;
const SUFFIX_OCTETS = 64;
/** The names that were picked out of refused files. */
const UNVERIFIED = 'unverified';

/** The feed whose state a file of this name is, if it is one. */
export function feedOf(file: string): string | undefined {
  return file === 'names.state' ? 'files' : /^feed-(.+)\.state$/.exec(file)?.[1];
}

function* walk(
  [suffixes, ...shards]: SharedArrayBuffer[],
  visit: (name: string, code: number) => void,
): Generator<void> {
  const places = Buffer.from(suffixes);
  const octets = Buffer.alloc(512);
  for (const shard of shards.map(viewShard)) {
    // An entry is a code of 20 bits, a suffix of 8 and a count of words. With a suffix below 3, all 12 are the count.
    for (let entry = SHARD_HEADER + shard[0], words: number; entry < shard[2]; entry += 1 + words) {
      const suffix = (shard[entry] >> 4) & 0xff;
      const place = suffix * SUFFIX_OCTETS + 1;
      words = shard[entry] & (suffix < 3 ? 0xfff : 0xf);
      const start = octets.toString('latin1', 0, unpack(shard, entry + 1, words, octets));
      const end = suffix < 3 ? '' : `.${places.toString('latin1', place, place + places[place - 1])}`;
      visit(start + end, shard[entry] >>> 12);
    }
    yield;
  }
}

function sourceOf(feed: string, name: string, reserved: boolean): Source {
  const kind = reserved ? 'reserved' : 'names';
  const [id, label] = feed === 'files' ? [name, name] : [feed, `feed ${feed}`];
  return { id: `${kind}:${id}`, feed, kind, label, since: 0 };
}

/** One feed's part of each zone. */
export async function readVersion2(path: string, feed: string): Promise<SavedZone[]> {
  const { header, tables } = await readState(path, 2, async (reader) => {
    const found = { header: await reader.json<Header>(), tables: [] as SharedArrayBuffer[][] };
    for (const { lengths } of found.header.tables) {
      const buffers: SharedArrayBuffer[] = [];
      for (const length of lengths) buffers.push(await reader.shared(length));
      found.tables.push(buffers);
    }
    return found;
  });
  const zones = new Map(header.zones);
  const known = new Map(header.sources);
  const bySource = new Map([...known].map(([name, { zones: own }]) => [name, new Snapshots(new Set(own))]));
  for (const [name, { zones: own }] of known) own.forEach((zone) => bySource.get(name)?.of(zone));
  const statuses = header.sets.map((set) => set.filter((status) => status.feed === feed));
  for (const { source } of statuses.flat())
    if (!bySource.has(source)) bySource.set(source, new Snapshots(zones));
  for (const table of tables)
    await runSteps(
      walk(table, (name, code) => {
        for (const { source, reserved, stated, delegated } of statuses[code])
          bySource.get(source)?.add(name, reserved ? RESERVATION : registration(stated, delegated));
      }),
    );

  const saved: SavedZone[] = [];
  for (const [name, snapshots] of bySource) {
    await runSteps(snapshots.seal());
    const { reserved = false, asOf: modifiedAt, zones: own = [] } = known.get(name) ?? {};
    for (const [zone, snapshot] of snapshots.byZone) {
      const coverage = zone === ROOT ? undefined : zones.get(zone);
      // The header does not say which of a zone's files is its zone file, but the statuses do.
      const delegations = !!coverage?.delegations && snapshot.values.includes(registration('', true));
      const serial = delegations ? coverage?.serial : undefined;
      const part = {
        asOf: modifiedAt ?? 0,
        ...coverage,
        snapshot,
        modifiedAt,
        delegations,
        serial,
        opens: own.includes(zone),
      };
      const source = sourceOf(feed, name, reserved);
      const state =
        name === UNVERIFIED ? { source, pending: [part] } : { source, accepted: part, pending: [] };
      saved.push({ zone, states: [state] });
    }
  }
  return saved;
}
