import { COUNTER } from '../../core/counters.js';
import { DataError, messageOf, StoreError } from '../../core/errors.js';
import type { Feed, FeedContext, FeedSink } from '../feed.js';
import type { SourceOptions } from '../files/sources.js';
import { runThread } from '../thread.js';
import { STORE_FEED } from './follower.js';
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
  maxLoss: number | undefined;
  /** Whether taken names are served with their details. */
  details: boolean;
  maxAgeMs?: number;
  maxWriteAgeMs?: number;
}

/** A node cut off from its database cannot know what was registered since. */
const DEFAULT_MAX_AGE_MS = 300_000;
const IMPORT_WORKER = new URL('../../../dist/data/store/import/worker.js', import.meta.url);

/** The full registry: names loaded from the database, and then its change log. */
export class StoreFeed implements Feed {
  readonly name = STORE_FEED;
  doubts = { skipped: 0, heldNames: 0 };
  failing = false;
  /** Usable from the start. Its queries fail until the database is open. */
  readonly reader = new StoreReader({
    all: (sql, parameters) => this.opened().database.all(sql, parameters),
  });

  private store: Store | undefined;
  private tracker: Tracker | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lastPoll: Promise<void> | undefined;

  constructor(
    private readonly options: () => StoreFeedOptions,
    private readonly context: FeedContext,
  ) {}

  get maxAgeMs(): number {
    return this.options().maxAgeMs ?? DEFAULT_MAX_AGE_MS;
  }

  get zones(): ReadonlyMap<string, boolean> {
    return this.tracker?.follower?.zones ?? new Map();
  }

  async load(sink: FeedSink): Promise<void> {
    const { db, sources, replace, maxLoss } = this.options();
    // At the start a refused file stops the server, since nothing says that its zones are whole.
    const task = { ...sources, db, replace, maxLoss, salvage: this.tracker !== undefined };
    const {
      skipped = 0,
      heldNames = 0,
      objections = [],
    } = (await hasImport(db, sources))
      ? await runThread<ImportTask, ImportSummary>(IMPORT_WORKER, task, this.context)
      : {};
    this.doubts = { skipped, heldNames };
    await this.follow(sink);
    if (objections.length > 0) throw new DataError(objections.slice(0, 3).join('; '));
  }

  /** Resolves once all that was committed before the call is in the answers of every front. */
  async sync(): Promise<void> {
    if (!this.tracker) throw new StoreError('the database is not open yet');
    await this.tracker.sync();
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.store?.close();
  }

  private opened(): Store {
    if (!this.store) throw new StoreError('the database is not open yet');
    return this.store;
  }

  private async follow(sink: FeedSink): Promise<void> {
    const { log, stopping } = this.context;
    const { db, details } = this.options();
    const store = (this.store ??= await Store.open(db, 'read'));
    const tracker = (this.tracker ??= new Tracker(store, sink, {
      location: db,
      stopping,
      details,
      maxWriteAgeMs: () => this.options().maxWriteAgeMs ?? Infinity,
      onFailure: (error) => this.fail(error),
    }));
    await tracker.settle();
    if (this.timer || stopping.aborted) return;
    for (const zone of tracker.follower?.empty ?? [])
      log.warn(`the database has no name under ${zone}, so all of it is available`);
    // A short max-staleness must not run out between two polls.
    this.timer = setInterval(() => this.poll(tracker), Math.min(store.database.pollMs, this.maxAgeMs / 4));
    store.database.listen(() => this.poll(tracker));
  }

  private poll(tracker: Tracker): void {
    const { counters, log, stopping } = this.context;
    if (stopping.aborted) return;
    const round = tracker.sync();
    if (round === this.lastPoll) return;
    this.lastPoll = round;
    round.then(
      () => {
        counters[COUNTER.store_polls.ok]++;
        if (this.failing) log.info('the database is back');
        this.failing = false;
      },
      (error) => this.fail(error),
    );
  }

  private fail(error: unknown): void {
    const { counters, log, stopping } = this.context;
    counters[COUNTER.store_polls.failed]++;
    if (!this.failing && !stopping.aborted)
      log.warn({ reason: messageOf(error) }, 'cannot read the database; answering from memory');
    this.failing = true;
  }
}

/** Naming zones that the database already has is no import, so a node with a read-only role may do it. */
async function hasImport(db: string, { files, reserved, zones }: SourceOptions): Promise<boolean> {
  if (files.length + reserved.length > 0) return true;
  if (zones.length === 0) return false;
  const known = await Store.use(db, 'read', (store) => store.zones()).catch(() => undefined);
  return !zones.every((zone) => known?.has(zone));
}
