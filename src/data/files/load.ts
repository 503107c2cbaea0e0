import { ClaimsBuilder } from '../../core/claims/builder.js';
import { Claims, type ClaimsImage } from '../../core/claims/claims.js';
import { DataError } from '../../core/errors.js';
import { NameKey } from '../../core/names/key.js';
import { toText } from '../../core/status/status.js';
import { runSteps } from '../../core/steps.js';
import { isDelegated, statedOf } from '../../protocol/dreg/domain-record.js';
import type { Coverage, Snapshot } from '../feed.js';
import type { SourceRecord } from './record.js';
import { Sources, type SourceListener, type SourceOptions } from './sources.js';

export type LoadTask = SourceOptions & { feed: string };
export type Loaded = Omit<Snapshot, 'claims'> & { claims: ClaimsImage; skipped: number };

/** Reads data files into claims. Each file is a source of its own. */
export async function loadFiles({ feed, ...options }: LoadTask, listener: SourceListener): Promise<Loaded> {
  const sources = new Sources({ ...options, namesOnly: true }, listener);
  const claims = Claims.create();
  for await (const { path, records } of sources.read()) {
    const builder = new ClaimsBuilder(claims, feed, path);
    for (const record of records) claim(record, builder);
  }
  const { rules } = sources;
  const key = new NameKey();
  rules.checkInferred((name) => claims.codes.hasRegistration(claims.get(key.set(name))));
  if (rules.zones.size === 0) throw new DataError('the files hold no zone to serve');
  await runSteps(claims.seal());

  const modified = (paths: Iterable<string> = sources.modified.keys()): number[] =>
    [...paths].map((path) => Math.min(sources.modified.get(path) ?? Infinity, Date.now()));
  // Any file could have held the names of a zone that none speaks of.
  const zones = [...rules.zones].map(([name, delegations]): [string, Coverage] => [
    name,
    { delegations, asOf: Math.min(...modified(rules.filesOf.get(name))) },
  ]);
  return {
    claims: claims.image,
    zones: new Map(zones),
    updatedAt: Math.max(...modified()),
    skipped: sources.skipped,
  };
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
