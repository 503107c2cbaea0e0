import { mergeTexts, type StatusText } from '../../core/status/status.js';
import { SerialQueue } from '../../core/steps.js';
import { openSession } from './drivers.js';
import { earliestSince, markAt, type Mark } from './mark.js';
import { checkQueries, layoutOf, type Layout } from './queries.js';
import { RowReader } from './rows.js';
import type { Moment, SqlSession } from './session.js';
import type { WholeTask } from './whole.js';

/** Takes names with all that their rows state. */
export type OnChanges = (names: ReadonlyMap<string, StatusText>) => void;

/** So many changed names are in memory at once. */
const GROUP_NAMES = 20_000;
/** Allows for stamps in whole seconds. */
const SHORT_OVERLAP_MS = 2000;
/** After a mass update the overlap holds many rows. Reading them again may take a tenth of the time. */
const OVERLAP_SHARE = 0.1;

/** The feed's standing connection. Its calls run one after another, and one that fails makes the next connect again. */
export class Poller {
  private readonly queue = new SerialQueue();
  private session: SqlSession | undefined;
  private layout: Layout | undefined;
  /** Of the last poll, and of the last one that went back by the whole overlap. */
  private marks: { last: Mark; thorough: Mark } | undefined;
  private thoroughDueAt = 0;

  constructor(
    private readonly options: WholeTask & { overlapMs: number },
    private readonly stopping: AbortSignal,
  ) {}

  /** Checks the queries, and returns a mark that no change from now on lies before. */
  check(): Promise<Mark> {
    return this.use(async (session) => {
      await checkQueries(session, this.options.queries);
      const mark = markAt(await session.now());
      return (this.marks ??= { last: mark, thorough: mark }).last;
    });
  }

  /** Reads the changes since the last poll. Returns the time, by our clock, up to which all are now known. */
  poll(onChanges: OnChanges): Promise<{ asOf: number; warnings: string[] }> {
    return this.use(async (session) => {
      const began = Date.now();
      const moment = await session.now();
      const { last = markAt(moment), thorough = last } = this.marks ?? {};
      const { overlapMs } = this.options;
      const isThorough = performance.now() >= this.thoroughDueAt;
      const since = isThorough
        ? Math.min(earliestSince(thorough, moment), earliestSince(last, moment)) - overlapMs
        : earliestSince(last, moment) - Math.min(overlapMs, SHORT_OVERLAP_MS);
      const start = performance.now();
      const warnings = await this.readChanges(session, since, onChanges);
      const mark = markAt(moment, last);
      this.marks = { last: mark, thorough: isThorough ? mark : thorough };
      if (isThorough) this.thoroughDueAt = start + (performance.now() - start) / OVERLAP_SHARE;
      return { asOf: began - moment.lagMs, warnings };
    });
  }

  /** Reads the changes since a mark, and then calls `finish` before any other poll can run. */
  async catchUp<T>(
    mark: Mark,
    onChanges: OnChanges,
    finish: (asOf: number) => Promise<T>,
  ): Promise<{ finished: Promise<T> }> {
    return this.use(async (session) => {
      const began = Date.now();
      const moment: Moment = await session.now();
      await this.readChanges(session, earliestSince(mark, moment) - this.options.overlapMs, onChanges);
      return { finished: finish(began - moment.lagMs) };
    });
  }

  close(): void {
    this.session?.close();
    this.session = this.layout = undefined;
  }

  private async readChanges(session: SqlSession, since: number, onChanges: OnChanges): Promise<string[]> {
    const reader = new RowReader(this.options);
    const names = new Map<string, StatusText>();
    const onName = (name: string, stated: StatusText): void => {
      const earlier = names.get(name);
      if (earlier === undefined && names.size >= GROUP_NAMES) {
        onChanges(names);
        names.clear();
      }
      names.set(name, earlier === undefined ? stated : mergeTexts(earlier, stated));
    };
    try {
      await session.inSnapshot(async () => {
        const layout = (this.layout ??= await layoutOf(
          session,
          'changes',
          this.options.queries.changes ?? '',
        ));
        await session.read(layout.query, since, (rows) => reader.read(rows, layout, onName));
      });
    } finally {
      onChanges(names);
    }
    return reader.warnings;
  }

  private use<T>(work: (session: SqlSession) => Promise<T>): Promise<T> {
    return this.queue.run(async () => {
      try {
        return await work((this.session ??= await openSession(this.options.source, this.stopping)));
      } catch (error) {
        this.close();
        throw error;
      }
    });
  }
}
