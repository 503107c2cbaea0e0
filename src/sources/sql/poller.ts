import { mergeTexts, type StatusText } from '../../core/status/status.js';
import { TIMES } from '../../core/times.js';
import { Line, type OpenLine } from './line.js';
import { afterSnapshot, earliestSince, markAt, type Mark } from './mark.js';
import { findUnfitColumn, inQuery, layoutsOf, momentOf, type Layout, type Queries } from './queries.js';
import { RowReader } from './rows.js';
import type { Moment } from './session.js';
import type { SqlTask } from './task.js';

/** Receives changed names, each with the merged statuses of its rows. */
export type OnChanges = (names: ReadonlyMap<string, StatusText>) => void;

/** So many changed names are in memory at once. */
const GROUP_NAMES = 20_000;
/** Allows for stamps in whole seconds. */
const SHORT_OVERLAP_MS = 2000;
/** After a mass update the overlap holds many rows. Reading them again may take a tenth of the time. */
const OVERLAP_SHARE = 0.1;

/** Runs `changes`, and keeps track of how far it has got. */
export class Poller {
  private readonly line: Line;
  /** Of the last poll, and of the last one that went back by the whole overlap. */
  private marks: { last: Mark; thorough: Mark } | undefined;
  private thoroughDueAt = 0;

  constructor(
    private readonly options: SqlTask & { overlapMs: number },
    stopping: AbortSignal,
  ) {
    const { changes, heartbeat } = options.queries;
    this.line = new Line(options.source, { changes, heartbeat }, stopping);
  }

  /** Checks these queries, and returns a mark that is before every change from now on. `unfit` says why polls cannot work. */
  check(queries: Queries): Promise<{ mark: Mark; unfit?: string }> {
    return this.line.use(4 * TIMES.sqlPatienceMs, async ({ session }) => {
      const mark = markAt(await momentOf(session, await layoutsOf(session, queries)));
      const unfit = await session.inSnapshot(() => findUnfitColumn(session, queries.changes ?? ''));
      this.marks ??= { last: mark, thorough: mark };
      return { mark: this.marks.last, unfit };
    });
  }

  /** Reads the changes since the last poll. Returns the time, by our clock, up to which all are now known. */
  poll(onChanges: OnChanges): Promise<{ asOf: number; warnings: string[] }> {
    return this.line.use(TIMES.sqlPatienceMs, async (line) => {
      const began = Date.now();
      const moment = await momentOf(line.session, line.layouts);
      const { last = markAt(moment), thorough = last } = this.marks ?? {};
      const { overlapMs } = this.options;
      const isThorough = performance.now() >= this.thoroughDueAt;
      const since = isThorough
        ? Math.min(earliestSince(thorough, moment), earliestSince(last, moment)) - overlapMs
        : earliestSince(last, moment) - Math.min(overlapMs, SHORT_OVERLAP_MS);
      const start = performance.now();
      const warnings = await this.readChanges(line, since, onChanges, TIMES.sqlPatienceMs);
      const mark = markAt(moment, last);
      this.marks = { last: mark, thorough: isThorough ? mark : thorough };
      if (isThorough) this.thoroughDueAt = start + (performance.now() - start) / OVERLAP_SHARE;
      return { asOf: began - moment.lagMs, warnings };
    });
  }

  /**
   * Reads the changes that a full sync, begun after `mark`, has missed. Then it calls `finish` before any other poll can run.
   * `earlier` is the time of the full sync before.
   */
  catchUp<T>(
    { mark, snapshot, earlier }: { mark: Mark; snapshot: Moment; earlier: number },
    onChanges: OnChanges,
    finish: (asOf: number) => Promise<T>,
  ): Promise<{ finished: Promise<T> }> {
    return this.line.use(4 * TIMES.sqlPatienceMs, async (line) => {
      const began = Date.now();
      const moment = await momentOf(line.session, line.layouts);
      const since = Math.min(earliestSince(afterSnapshot(mark, snapshot, earlier), moment), snapshot.time);
      await this.readChanges(line, since - this.options.overlapMs, onChanges);
      this.marks = {
        last: afterSnapshot(this.marks?.last ?? mark, snapshot, earlier),
        thorough: afterSnapshot(this.marks?.thorough ?? mark, snapshot, earlier),
      };
      return { finished: finish(began - moment.lagMs) };
    });
  }

  close(): void {
    this.line.close();
  }

  private async readChanges(
    { session, layouts, heard }: OpenLine,
    since: number,
    onChanges: OnChanges,
    limitMs?: number,
  ): Promise<string[]> {
    const reader = new RowReader(this.options);
    const layout = layouts.changes as Layout;
    const names = new Map<string, StatusText>();
    const onName = (name: string, stated: StatusText): void => {
      const earlier = names.get(name);
      if (earlier === undefined && names.size >= GROUP_NAMES) {
        onChanges(names);
        names.clear();
      }
      names.set(name, earlier === undefined ? stated : mergeTexts(earlier, stated));
    };
    const read = (): Promise<void> =>
      session.read(layout, Math.max(since, 1000), (rows) => {
        heard();
        reader.read(rows, layout, onName);
      });
    try {
      await inQuery('changes', session.inSnapshot(read, limitMs));
    } finally {
      onChanges(names);
    }
    return reader.warnings;
  }
}
