import { ClaimsBuilder } from '../../core/claims/builder.js';
import { Claims, type ClaimsImage } from '../../core/claims/claims.js';
import { ConnectionError } from '../../core/errors.js';
import { parentOf } from '../../core/names/name.js';
import { PriceList, type PriceListImage } from '../../core/rules/premium.js';
import { runSteps } from '../../core/steps.js';
import type { RemoteOptions } from '../remote/feed.js';
import { openSession } from './drivers.js';
import { layoutOf, type Queries } from './queries.js';
import { RowReader } from './rows.js';
import type { SqlSession, SqlSource } from './session.js';

export interface WholeTask extends RemoteOptions {
  source: SqlSource;
  queries: Queries;
}

export interface WholeRead {
  claims: ClaimsImage;
  /** With a query for them, unless the read broke off. */
  prices?: PriceListImage;
  /** The time of the snapshot, by the database's clock and by ours. */
  time: number;
  asOf: number;
  /** The feed's zones in which no name is registered. */
  emptyZones: string[];
  skipped: number;
  warnings: string[];
  /** Why it broke off, if it did. What it had read by then is still taken. */
  fault?: string;
}

/** Reads all names and reservations from one snapshot. */
export async function readWhole(task: WholeTask): Promise<WholeRead> {
  const session = await openSession(task.source);
  try {
    const began = Date.now();
    const { time, lagMs } = await session.now();
    const claims = Claims.create();
    const reader = new RowReader(task);
    const empty = new Set(task.zones);
    let fault: string | undefined;
    const readAll = async (): Promise<PriceListImage | undefined> => {
      await fill(session, task, claims, reader, empty);
      return task.queries.premium === undefined
        ? undefined
        : readPrices(session, task.queries.premium, reader);
    };
    const prices = await session.inSnapshot(readAll).catch((error: unknown): undefined => {
      if (!(error instanceof ConnectionError) || claims.size === 0) throw error;
      fault = `the read broke off: ${error.message}`;
    });
    await runSteps(claims.seal());
    const { skipped, warnings } = reader;
    return {
      claims: claims.image,
      prices,
      time,
      asOf: began - lagMs,
      emptyZones: [...empty],
      skipped,
      warnings,
      fault,
    };
  } finally {
    session.close();
  }
}

async function fill(
  session: SqlSession,
  task: WholeTask,
  claims: Claims,
  reader: RowReader,
  empty: Set<string>,
): Promise<void> {
  for (const source of ['names', 'reserved'] as const) {
    const query = task.queries[source];
    if (query === undefined) continue;
    const layout = await layoutOf(session, source, query);
    const builder = new ClaimsBuilder(claims, task.name, source);
    const onName = (name: string, stated: string): void => {
      if (source === 'reserved') return builder.reserve(name);
      builder.register(name, stated, false);
      if (empty.size > 0) empty.delete(parentOf(name));
    };
    await session.read(query, undefined, (rows) => builder.batch(() => reader.read(rows, layout, onName)));
  }
}

async function readPrices(session: SqlSession, query: string, reader: RowReader): Promise<PriceListImage> {
  const [layout, list] = [await layoutOf(session, 'premium', query), PriceList.create()];
  await session.read(query, undefined, (rows) => reader.readPrices(rows, layout, list));
  return list.seal();
}
