import { ContentsBuilder } from '../dchk/builder.js';
import type { Contents } from '../dchk/dataset.js';
import { statedOf } from '../dreg/domain-record.js';
import { DataError } from '../errors.js';
import { zoneOf } from '../names/name.js';
import { toText } from '../status/status.js';
import { Sources, type SourceListener, type SourceOptions } from './sources.js';

export interface Loaded {
  contents: Contents;
  skipped: number;
  /** When the oldest data file was written: the data is no fresher than that. */
  asOf: number;
}

/** Reads data files into an index. */
export async function loadFiles(options: SourceOptions, listener: SourceListener): Promise<Loaded> {
  const sources = new Sources({ ...options, namesOnly: true }, listener);
  const { zones } = sources.rules;
  const builder = new ContentsBuilder();
  const hasZoneFile = (name: string): boolean => zones.get(zoneOf(name, zones) ?? '') ?? false;

  for await (const records of sources.read()) {
    for (const record of records) {
      if (record.type === 'delegation') {
        builder.register(record.name, '', false);
      } else if (record.type === 'listing') {
        builder.register(record.name, record.stated, hasZoneFile(record.name));
      } else if (record.type === 'reserved') {
        builder.reserve(record.name);
      } else if (record.type === 'entity' && record.name) {
        const { entity } = record;
        const facets =
          entity.kind === 'domain' ? { dreg: entity } : entity.kind === 'dchkDomain' ? { dchk: entity } : {};
        builder.register(
          record.name,
          toText(statedOf(facets)),
          hasZoneFile(record.name) && !('nameServer' in entity),
        );
      }
    }
  }
  sources.rules.checkInferred((name) => builder.isRegistered(name));
  if (zones.size === 0) throw new DataError('the files hold no zone to serve');
  const times = sources.modified.map((time) => Math.min(time, Date.now()));
  const contents = await builder.finish(zones.keys(), Math.max(...times));
  return { contents, skipped: sources.skipped, asOf: Math.min(...times) };
}
