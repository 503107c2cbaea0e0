import { Line } from './line.js';
import { inQuery, momentOf, type Layout } from './queries.js';
import { RowReader } from './rows.js';
import { rowsOf, type SqlSession } from './session.js';
import type { SqlTask } from './task.js';

/** The checksum of millions of names may take this long. */
const TIMEOUT_MS = 120_000;

/** Within a snapshot: the zones that `closed` gives. */
export async function readClosed(
  session: SqlSession,
  layout: Layout | undefined,
  reader: RowReader,
): Promise<string[]> {
  const zones: string[] = [];
  if (layout)
    await inQuery(
      'closed',
      session.read(layout, undefined, (rows) => zones.push(...reader.readZones(rows, layout))),
    );
  return zones;
}

/** Runs `reserved` and `closed` between full syncs. Their rows have no timestamps, so a checksum shows a change. */
export class ListPoller {
  /** The checksum of the reserved names that were last read. `forget` replaces the object, so a poll under way cannot set it. */
  private known: { digest?: string } = {};
  private readonly line: Line;

  constructor(
    private readonly options: SqlTask,
    stopping: AbortSignal,
  ) {
    const { reserved, closed, heartbeat } = options.queries;
    this.line = new Line(options.source, { reserved, closed, heartbeat }, stopping);
  }

  /** Returns the closed zones, and the time, by our clock, up to which those and the reservations are now known. */
  poll(onReserved: (name: string) => void): Promise<{ asOf: number; closed: string[] }> {
    return this.line.use(TIMEOUT_MS, async ({ session, layouts, heard }) => {
      const began = Date.now();
      const reader = new RowReader(this.options);
      const { reserved } = layouts;
      const { lagMs } = await momentOf(session, layouts);
      const readReserved = async (layout: Layout): Promise<void> => {
        const { known } = this;
        const digest = String(await rowsOf(session, session.digestQuery(layout)));
        if (digest === known.digest) return;
        await session.read(layout, undefined, (rows) => {
          heard();
          reader.read(rows, layout, onReserved);
        });
        known.digest = digest;
      };
      return session.inSnapshot(async () => {
        if (reserved) await inQuery('reserved', readReserved(reserved));
        return { asOf: began - lagMs, closed: await readClosed(session, layouts.closed, reader) };
      });
    });
  }

  /** Makes the next poll read all reserved names. Call it when a full sync has replaced those of the earlier polls. */
  forget(): void {
    this.known = {};
  }

  close(): void {
    this.line.close();
  }
}
