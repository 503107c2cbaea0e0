import { resolve } from 'node:path';
import { ClaimsBuilder } from '../../core/claims/builder.js';
import { Claims, type ClaimsImage } from '../../core/claims/claims.js';
import { DataError } from '../../core/errors.js';
import { NameKey } from '../../core/names/key.js';
import { toText } from '../../core/status/status.js';
import { runSteps } from '../../core/steps.js';
import { isDelegated, statedOf } from '../../protocol/dreg/domain-record.js';
import { UNVERIFIED, type Coverage } from '../feed.js';
import { readWhenQuiet } from './input/quiet.js';
import type { SourceListener, SourceRecord } from './record.js';
import type { FileReport } from './report.js';
import { Sources, type SourceOptions } from './sources.js';

export interface LoadTask extends SourceOptions {
  feed: string;
  /** The zones of the other feeds. These files cover such a zone only if they speak of it. */
  otherZones?: string[];
  /** What the last load with these options found in each file that has not changed since. */
  unchanged?: Map<string, FileReport>;
  /** The zones being served. If there are any, a fault in a file is reported and not thrown. */
  servedZones?: string[];
}

export interface Loaded {
  /** Of all files but the unchanged ones. */
  claims: ClaimsImage;
  zones: Map<string, Coverage>;
  reports: Map<string, FileReport>;
  unchanged: string[];
}

/** Reads data files into claims. Each file is a source of its own. */
export function loadFiles(task: LoadTask, listener: SourceListener): Promise<Loaded> {
  const { files, reserved, servedZones = [] } = task;
  let { unchanged } = task;
  return readWhenQuiet([...files, ...reserved], listener, async () => {
    // A second reading means that something has changed after all.
    const reuse = unchanged;
    unchanged = undefined;
    const loaded = await readOnce({ ...task, unchanged: reuse }, listener);
    // What a file means depends on the zones that the others bring.
    const sameZones =
      loaded.zones.size === servedZones.length && servedZones.every((zone) => loaded.zones.has(zone));
    return loaded.unchanged.length === 0 || sameZones
      ? loaded
      : readOnce({ ...task, unchanged: undefined }, listener);
  });
}

async function readOnce(
  { feed, unchanged, servedZones, otherZones = [], ...options }: LoadTask,
  listener: SourceListener,
): Promise<Loaded> {
  const sources = new Sources({ ...options, namesOnly: true }, listener, {
    zones: otherZones,
    unchanged,
    fallbackZones: servedZones,
  });
  const claims = Claims.create();
  const builders = new Map<string, ClaimsBuilder>();
  for await (const { path, records, unverified } of sources.read()) {
    const source = unverified ? UNVERIFIED : resolve(path);
    const builder = builders.get(source) ?? new ClaimsBuilder(claims, feed, source);
    builders.set(source, builder);
    builder.batch(() => records.forEach((record) => claim(record, builder)));
  }
  const { rules, reports } = sources;
  const key = new NameKey();
  try {
    rules.checkInferred((name) => claims.codes.hasRegistration(claims.get(key.set(name))));
    if (rules.zones.size === 0) throw new DataError('the files hold no zone to serve');
  } catch (error) {
    for (const report of reports.values()) sources.refuse(report, error);
  }
  await runSteps(claims.seal());
  const covered = [...rules.zones.keys()].filter(
    (zone) => !otherZones.includes(zone) || isSpokenOf(zone, reports),
  );
  return {
    claims: claims.image,
    zones: coverageOf(covered, reports),
    reports,
    unchanged: [...(unchanged?.keys() ?? [])],
  };
}

function isSpokenOf(zone: string, reports: ReadonlyMap<string, FileReport>): boolean {
  return [...reports.values()].some(({ zones }) => Object.hasOwn(zones, zone));
}

function coverageOf(
  zones: Iterable<string>,
  reports: ReadonlyMap<string, FileReport>,
): Map<string, Coverage> {
  const files = [...reports.values()].filter(({ reserved }) => !reserved);
  const cover = (zone: string): Coverage => {
    const own = files.filter((file) => Object.hasOwn(file.zones, zone));
    const mentions = own.map((file) => file.zones[zone]);
    return {
      delegations: mentions.some(({ delegations }) => delegations),
      serial: mentions.find(({ serial }) => serial !== undefined)?.serial,
      // Any file could have held the names of a zone that none speaks of.
      asOf: Math.min(...(own.length > 0 ? own : files).map(({ modifiedAt = 0 }) => modifiedAt)),
    };
  };
  return new Map([...zones].map((zone) => [zone, cover(zone)]));
}

function claim(record: SourceRecord, builder: ClaimsBuilder): void {
  if (record.type === 'delegation') builder.register(record.name, '', true);
  else if (record.type === 'listing') builder.register(record.name, record.stated, false);
  else if (record.type === 'reserved') builder.reserve(record.name);
  else if (record.type === 'entity' && record.name) {
    const { entity } = record;
    const facets =
      entity.kind === 'domain' ? { dreg: entity } : entity.kind === 'dchkDomain' ? { dchk: entity } : {};
    builder.register(record.name, toText(statedOf(facets)), isDelegated(facets));
  }
}
