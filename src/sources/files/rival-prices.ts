// Lookups give no price where two lists disagree. This finds such entries, for the warning.

import { Snapshot } from '../../core/snapshots/snapshot.js';
import { schedulesDisagree } from '../../core/rules/schedule.js';
import type { FileSource } from './file-source.js';

export interface PriceTable {
  file: FileSource;
  snapshot: Snapshot;
}

/** Two files, the first entry that they disagree on, and how many there are. */
export interface Rivals {
  files: FileSource[];
  entry: string;
  count: number;
}

/** Only tables with names under the same parent can have an entry in common. */
function overlapping(tables: readonly PriceTable[]): PriceTable[] {
  const parentsOf = ({ snapshot }: PriceTable): string[] =>
    snapshot.zone ? [snapshot.zone, ...snapshot.parents] : [...snapshot.parents];
  const counts = new Map<string, number>();
  for (const parent of tables.flatMap(parentsOf)) counts.set(parent, (counts.get(parent) ?? 0) + 1);
  return tables.filter((table) => parentsOf(table).some((parent) => counts.get(parent) !== 1));
}

/** Adds to `found` the files that disagree today, or on a later day. */
export function* findRivals(all: readonly PriceTable[], found: Map<string, Rivals>): Generator<void> {
  const tables = overlapping(all);
  const now = Date.now();
  /** For each entry, the positions of the tables that gave it a new value. */
  const seen = new Snapshot({});
  for (const [position, { file, snapshot }] of tables.entries()) {
    yield* snapshot.table.walk((key, code) => {
      const entry = snapshot.nameOf(key);
      const value = snapshot.values[code];
      const earlier = seen.get(entry)?.split(',').map(Number) ?? [];
      const values = earlier.map((at) => tables[at].snapshot.get(entry) as string);
      if (values.includes(value)) return;
      const rival = earlier.find((_, at) => schedulesDisagree(values[at], value, now));
      if (rival === undefined) {
        seen.set(entry, [...earlier, position].join());
        return;
      }
      const files = [tables[rival].file, file];
      const pair = files.map(({ path }) => path).join('\0');
      const rivals = found.get(pair) ?? { files, entry, count: 0 };
      rivals.count++;
      found.set(pair, rivals);
    });
  }
}
