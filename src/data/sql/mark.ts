// A row is stamped when its transaction begins or writes, and seen only once that commits.

import type { Moment } from './session.js';

/** How far the changes have been read, by the database's clock. */
export interface Mark {
  time: number;
  /** The transactions that were open then, each with a time before which it had not begun. */
  open: ReadonlyMap<string, number>;
}

export function markAt({ time, transactions }: Moment, previous?: Mark): Mark {
  const bound = previous?.time ?? time;
  return { time, open: new Map(transactions.map((id) => [id, previous?.open.get(id) ?? bound])) };
}

/** The earliest stamp that a row can have which was committed between a mark and a later moment. */
export function earliestSince(mark: Mark, { time, transactions }: Moment): number {
  const stillOpen = new Set(transactions);
  const ended = [...mark.open].filter(([id]) => !stillOpen.has(id));
  return ended.reduce((earliest, [, began]) => Math.min(earliest, began), Math.min(mark.time, time));
}
