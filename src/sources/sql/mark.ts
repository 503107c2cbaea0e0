// A row is stamped when its transaction begins or writes, and seen only once that commits.

import type { Moment } from './session.js';

/** How far the changes have been read, by the database's clock. */
export interface Mark {
  time: number;
  /** The transactions that were open then, by their ids, each with the earliest time at which it can have begun. */
  open: ReadonlyMap<string, { began: number; isPrepared?: boolean }>;
}

/** Stands for the transactions that the database has failed to show. Any of them may end at any time. */
const UNSEEN = '';
/** The start of a transaction that was open before the first mark. */
const LONG_AGO = 1000;

export function markAt({ time, transactions }: Moment, previous?: Mark): Mark {
  const { open: before = new Map() as Mark['open'], time: last = time } = previous ?? {};
  if (!transactions) return { time, open: new Map([[UNSEEN, { began: last }], ...before]) };
  const ids = new Set(transactions.map(({ id }) => id));
  const usual = previous ? (before.get(UNSEEN)?.began ?? last) : LONG_AGO;
  // A transaction gets a new id when it is prepared, so a prepared one may be any of those that have just ended.
  const ofPrepared = [...before]
    .filter(([id, { isPrepared }]) => !ids.has(id) && !isPrepared)
    .reduce((earliest, [, { began }]) => Math.min(earliest, began), usual);
  const open = transactions.map(
    ({ id, isPrepared }) =>
      [id, before.get(id) ?? { began: isPrepared ? ofPrepared : usual, isPrepared }] as const,
  );
  return { time, open: new Map(open) };
}

/** The earliest stamp that a row can have which was committed between a mark and a later moment. */
export function earliestSince(mark: Mark, { time, transactions = [] }: Moment): number {
  const stillOpen = new Set(transactions.map(({ id }) => id));
  const ended = [...mark.open].filter(([id]) => !stillOpen.has(id));
  return ended.reduce((earliest, [, { began }]) => Math.min(earliest, began), Math.min(mark.time, time));
}

/**
 * Moves a mark forward after a full sync. A transaction from before the first mark is dropped if it had ended by then,
 * since the snapshot has its rows. Unseen ones are followed back only to the full sync before, which was at `earlier`.
 */
export function afterSnapshot(mark: Mark, { transactions }: Moment, earlier: number): Mark {
  const isInSnapshot = (id: string): boolean =>
    transactions !== undefined && !transactions.some((other) => other.id === id || other.isPrepared);
  const open = new Map([...mark.open].filter(([id, { began }]) => began !== LONG_AGO || !isInSnapshot(id)));
  const unseen = open.get(UNSEEN);
  if (unseen) open.set(UNSEEN, { began: Math.max(unseen.began, earlier) });
  return { time: mark.time, open };
}
