import { COUNTER } from '../../core/counters.js';
import { DataError, messageOf, StoreError } from '../../core/errors.js';
import { Job } from '../../core/job.js';
import { DEFAULT_MAX_AGE_MS, type Feed, type FeedContext, type Load } from '../feed.js';
import type { SourceOptions } from '../files/sources.js';
import { runThread } from '../thread.js';
import { Inlet } from '../zones/inlet.js';
import { firstOf } from '../zones/review.js';
import type { StoreKind } from './follower.js';
import type { ImportSummary } from './import/options.js';
import type { ImportTask } from './import/worker.js';
import { StoreReader } from './reader.js';
import { Store } from './store.js';
import { Tracker } from './tracker.js';

export interface StoreFeedOptions {
  db: string;
  /** Imported at each load. */
  sources: SourceOptions;
  /** As for an import. */
  replace: boolean;
  /** Whether taken names are served with their details. */
  details: boolean;
  maxWriteAgeMs?: number;
}

export const STORE_FEED = 'store';
const IMPORT_WORKER = new URL('../../../dist/data/store/import/worker.js', import.meta.url);

/** The full registry: names loaded from the database, and then its change log. */
export class StoreFeed implements Feed {
  readonly name = STORE_FEED;
  doubts = { skipped: 0, heldNames: 0 };
  /** Usable from the start. Its queries fail until the database is open. */
  readonly reader = new StoreReader({
    all: (sql, parameters) => this.opened().database.all(sql, parameters),
  });

  private store: Store | undefined;
  private tracker: Tracker | undefined;
  private inlets!: Record<StoreKind, Inlet>;
  private readonly importing: Job;
  private readonly polling: Job;
  private asked: Load | undefined;
  /** The zone whose refused files the next import lets through. */
  private accepting: string | undefined;
  private summary: ImportSummary | undefined;

  constructor(
    private readonly options: () => StoreFeedOptions,
    private readonly context: FeedContext,
  ) {
    const { stopping, log } = context;
    this.importing = new Job({ work: () => this.import(), stopping });
    this.polling = new Job({
      work: () => this.poll(),
      // A short max-staleness must not run out between two polls.
      restMs: () => Math.min(this.opened().database.pollMs, this.inlets.names.maxAgeMs / 4),
      onProblem: (error) => (error ? this.fail(error) : log.info('the database is back')),
      stopping,
    });
  }

  get waiting(): boolean {
    return !this.tracker?.follower;
  }

  get failing(): boolean {
    return (this.polling.problem ?? this.tracker?.reloading.problem) !== undefined;
  }

  get zones(): ReadonlyMap<string, boolean> {
    return this.tracker?.follower?.zones ?? new Map();
  }

  async load(load: Load): Promise<void> {
    const { book } = this.context;
    const open = (kind: StoreKind): Inlet => {
      const source = {
        id: `${kind}:${this.name}`,
        feed: this.name,
        kind,
        label: 'the database',
        since: load.round,
      };
      return new Inlet(book, { ...source, isTransient: true, maxAgeMs: { usual: DEFAULT_MAX_AGE_MS } });
    };
    this.inlets ??= { names: open('names'), reserved: open('reserved') };
    this.asked = load;
    await this.importing.run().finally(load.isStart ? book.survey(load.round) : undefined);
    const objections = this.summary?.objections ?? [];
    if (objections.length > 0) throw new DataError(firstOf(objections));
  }

  /** Imports the files again, and lets them replace this zone or, for `*`, the reserved lists. Undefined if none was refused. */
  async acceptImport(zone: string): Promise<ImportSummary | undefined> {
    if (!this.summary?.refused.includes(zone)) return undefined;
    this.accepting = zone;
    await this.importing.run();
    return this.summary;
  }

  /** Resolves once all that was committed before the call is in the answers of every front. */
  async sync(): Promise<void> {
    if (!this.tracker) throw new StoreError('the database is not open yet');
    await this.tracker.sync();
  }

  async close(): Promise<void> {
    await this.store?.close();
    await Promise.all(
      [this.importing, this.polling, this.tracker?.reloading].map(async (job) => job?.ended()),
    );
  }

  private opened(): Store {
    if (!this.store) throw new StoreError('the database is not open yet');
    return this.store;
  }

  private async import(): Promise<void> {
    const { db, sources, replace } = this.options();
    const { asked, accepting, context } = this;
    this.asked = this.accepting = undefined;
    const maxLoss = asked?.force ? undefined : context.maxLoss();
    // At the start a refused file stops the server, since nothing says that its zones are whole.
    const task = {
      ...sources,
      db,
      replace,
      maxLoss,
      accepting,
      salvage: !this.waiting,
      admin: context.admin(),
    };
    this.summary = (await hasImport(db, sources))
      ? await runThread<ImportTask, ImportSummary>(IMPORT_WORKER, task, context)
      : undefined;
    this.doubts = { skipped: this.summary?.skipped ?? 0, heldNames: this.summary?.heldNames ?? 0 };
    await this.follow();
  }

  private async follow(): Promise<void> {
    const { book, log, stopping } = this.context;
    const { db, details } = this.options();
    if (this.tracker) return this.tracker.settle();
    const store = (this.store = await Store.open(db, 'read'));
    if (stopping.aborted) return store.close();
    this.tracker = new Tracker(store, {
      book,
      inlets: this.inlets,
      location: db,
      stopping,
      details,
      maxWriteAgeMs: () => this.options().maxWriteAgeMs ?? Infinity,
      onFailure: (error) => this.fail(error),
    });
    await this.tracker.settle();
    for (const { zone, opens, readings } of this.inlets.names.current)
      if (opens && readings[0].size === 0)
        log.warn(`the database has no name under ${zone}, so all of it is available`);
    this.polling.wake();
    store.database.listen(() => this.polling.wake());
  }

  private async poll(): Promise<void> {
    const { counters } = this.context;
    try {
      await this.tracker?.sync();
      counters[COUNTER.store_polls.ok]++;
    } catch (error) {
      counters[COUNTER.store_polls.failed]++;
      throw error;
    }
  }

  private fail(error: unknown): void {
    this.context.log.warn({ reason: messageOf(error) }, 'cannot read the database; answering from memory');
  }
}

/** Naming zones that the database already has is no import, so a node with a read-only role may do it. */
async function hasImport(db: string, { files, reserved, zones }: SourceOptions): Promise<boolean> {
  if (files.length + reserved.length > 0) return true;
  if (zones.length === 0) return false;
  const known = await Store.use(db, 'read', (store) => store.zones()).catch(() => undefined);
  return !zones.every((zone) => known?.has(zone));
}
