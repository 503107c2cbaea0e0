import type { Database } from '../../db/database.js';
import type { ChangeResult } from './change.js';
import type { CheckedChange } from './check.js';
import { Draft } from './draft.js';
import { idsOf, objectTo, perform } from './ops.js';

/** Changes that are made in order, all or none. */
export type Batch = readonly CheckedChange[];

/** A result for each change of a batch, or the first change whose name the registry cannot take. */
export type BatchOutcome = { results: ChangeResult[] } | { index: number; reason: string };

/** Makes batches in one transaction. One that is refused has no effect on the others. */
export function commitBatches(database: Database, batches: readonly Batch[]): Promise<BatchOutcome[]> {
  const ids = new Set(batches.flatMap((batch) => batch.flatMap(idsOf)));
  return database.transaction('write', async (sql) => {
    const draft = await Draft.read(sql, ids);
    const outcomes = batches.map((batch) => attempt(draft, batch));
    await draft.write();
    return outcomes;
  });
}

function attempt(draft: Draft, batch: Batch): BatchOutcome {
  for (const [index, change] of batch.entries()) {
    const reason = objectTo(draft, change);
    if (reason) return { index, reason };
  }
  return { results: batch.map((change) => perform(draft, change)) };
}
