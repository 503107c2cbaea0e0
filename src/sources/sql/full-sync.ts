import { registration, RESERVATION } from '../../core/status/name-status.js';
import type { SnapshotImage } from '../../core/snapshots/snapshot.js';
import { Snapshots } from '../../core/snapshots/snapshots.js';
import { NameKey } from '../../core/names/key.js';
import { ConnectionError, messageOf } from '../../core/errors.js';
import type { Premium } from '../../core/rules/prices.js';
import { schedulesDisagree, UNCLEAR_SCHEDULE, writeSchedule } from '../../core/rules/schedule.js';
import { runSteps } from '../../core/steps.js';
import { openSession } from './drivers.js';
import { readClosed } from './lists.js';
import { inQuery, layoutOf, layoutsOf, momentOf, type Layout } from './queries.js';
import { RowReader } from './rows.js';
import type { Moment, Row } from './session.js';
import type { SqlTask } from './task.js';

export interface FullSync {
  names: SnapshotImage[];
  reserved: SnapshotImage[];
  prices: SnapshotImage[];
  closed: string[];
  /** Just before the snapshot, and that time by our clock. */
  moment: Moment;
  asOf: number;
  skipped: number;
  warnings: string[];
  /** Why it broke off, if it did. What it had read by then is still taken. */
  fault?: string;
  /** The same for the prices alone. */
  priceFault?: string;
}

/** Reads all of a feed's queries from one snapshot. The short ones go first, so that their tables are soon let go. */
export async function readFullSync(task: SqlTask): Promise<FullSync> {
  const session = await openSession(task.source);
  try {
    const { premium, ...queries } = task.queries;
    const began = Date.now();
    const layouts = await layoutsOf(session, queries);
    const moment = await momentOf(session, layouts);
    const zones = new Set(task.zones);
    const reader = new RowReader(task);
    const key = new NameKey();
    const names = new Snapshots(zones);
    const reserved = new Snapshots(zones);
    const prices = new Snapshots(zones);
    const read = async (
      layout: Layout | undefined,
      onRows: (rows: Row[], layout: Layout) => void,
    ): Promise<void> => {
      if (!layout) return;
      await inQuery(
        layout.key,
        session.read(layout, undefined, (rows) => onRows(rows, layout)).then(() => reader.endQuery()),
      );
    };
    const onName = (name: string, stated: string): void => names.add(name, registration(stated));
    const onReserved = (name: string): void => reserved.add(name, RESERVATION);
    const onPrice = (name: string, premium: Premium): void => {
      prices.holding(name).put(key.set(name), writeSchedule([{ premium, until: Infinity }]), (had, given) => {
        if (had !== UNCLEAR_SCHEDULE && !schedulesDisagree(had, given)) return had;
        reader.doubt('rival', name);
        return UNCLEAR_SCHEDULE;
      });
    };
    const readPrices = async (query: string): Promise<void> =>
      read(await layoutOf(session, 'premium', query), (rows, layout) =>
        reader.readPrices(rows, layout, onPrice),
      );
    const result: Pick<FullSync, 'closed' | 'fault' | 'priceFault'> = { closed: [] };
    await session
      .inSnapshot(async () => {
        await read(layouts.reserved, (rows, layout) => reader.read(rows, layout, onReserved));
        result.closed = await readClosed(session, layouts.closed, reader);
        if (premium)
          await readPrices(premium).catch((error) => {
            result.priceFault = messageOf(error);
          });
        await read(layouts.names, (rows, layout) => reader.read(rows, layout, onName));
      })
      .catch((error: unknown) => {
        if (!(error instanceof ConnectionError) || names.byZone.size === 0) throw error;
        result.fault = `the read broke off: ${error.message}`;
      });
    for (const snapshots of [names, reserved, prices]) await runSteps(snapshots.seal());
    const { skipped, warnings } = reader;
    const images = { names: names.images, reserved: reserved.images, prices: prices.images };
    return { ...images, ...result, moment, asOf: began - moment.lagMs, skipped, warnings };
  } finally {
    session.close();
  }
}
