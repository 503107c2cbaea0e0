import { registration, RESERVATION } from '../../core/claims/claim.js';
import type { ReadingImage } from '../../core/claims/reading.js';
import { Readings } from '../../core/claims/readings.js';
import { NameKey } from '../../core/names/key.js';
import { ConnectionError } from '../../core/errors.js';
import { explainPremium, type Premium } from '../../core/rules/premium.js';
import { runSteps } from '../../core/steps.js';
import { openSession } from './drivers.js';
import { layoutOf, type Layout, type Queries } from './queries.js';
import { RowReader, type RowOptions } from './rows.js';
import type { Row, SqlSource } from './session.js';

export interface WholeTask extends RowOptions {
  source: SqlSource;
  queries: Queries;
}

export interface WholeRead {
  names: ReadingImage[];
  reserved: ReadingImage[];
  prices: ReadingImage[];
  /** The time of the snapshot, by the database's clock and by ours. */
  time: number;
  asOf: number;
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
    const [zones, reader, key] = [new Set(task.zones), new RowReader(task), new NameKey()];
    const [names, reserved, prices] = [new Readings(zones), new Readings(zones), new Readings(zones)];
    const read = async (
      kind: keyof Queries,
      onRows: (rows: readonly Row[], layout: Layout) => void,
    ): Promise<void> => {
      const query = task.queries[kind];
      if (query === undefined) return;
      const layout = await layoutOf(session, kind, query);
      await session.read(query, undefined, (rows) => onRows(rows, layout));
    };
    const onName = (name: string, stated: string): void => names.add(name, registration(stated));
    const onReserved = (name: string): void => reserved.add(name, RESERVATION);
    const onPrice = (name: string, premium: Premium): void =>
      void prices.holding(name).put(key.set(name), explainPremium(premium), (first) => first);
    let fault: string | undefined;
    await session
      .inSnapshot(async () => {
        await read('names', (rows, layout) => names.batch(() => reader.read(rows, layout, onName)));
        await read('reserved', (rows, layout) => reserved.batch(() => reader.read(rows, layout, onReserved)));
        await read('premium', (rows, layout) => reader.readPrices(rows, layout, onPrice));
      })
      .catch((error: unknown) => {
        if (!(error instanceof ConnectionError) || names.byZone.size === 0) throw error;
        fault = `the read broke off: ${error.message}`;
      });
    for (const readings of [names, reserved, prices]) await runSteps(readings.seal());
    const { skipped, warnings } = reader;
    const images = { names: names.images, reserved: reserved.images, prices: prices.images };
    return { ...images, time, asOf: began - lagMs, skipped, warnings, fault };
  } finally {
    session.close();
  }
}
