import { Claims } from '../../core/claims/claims.js';
import { COUNTER } from '../../core/counters.js';
import { messageOf, StoreError } from '../../core/errors.js';
import { SerialQueue } from '../../core/steps.js';
import type { Feed, FeedContext, FeedSink } from '../feed.js';
import type { SourceOptions } from '../files/sources.js';
import { runThread } from '../files/thread.js';
import { Follower, STORE_FEED } from './follower.js';
import type { ImportTask } from './import-worker.js';
import type { ImportSummary } from './import.js';
import { StoreReader } from './reader.js';
import { Store } from './store.js';

export interface StoreFeedOptions {
  db: string;
  /** Imported at each load. */
  sources: SourceOptions;
  maxAgeMs?: number;
}

/** A node cut off from its database cannot know what was registered since. */
const DEFAULT_MAX_AGE_MS = 300_000;
const IMPORT_WORKER = new URL('../../../dist/data/store/import-worker.js', import.meta.url);

/** The full registry: names loaded from the database, and then its change log. */
export class StoreFeed implements Feed {
  readonly name = STORE_FEED;
  doubts = { skipped: 0 };
  /** Usable from the start. Its queries fail until the database is open. */
  readonly reader = new StoreReader({
    all: (sql, parameters) => this.opened().database.all(sql, parameters),
  });

  private store: Store | undefined;
  private follower: Follower | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly polls = new SerialQueue();
  private pollQueued = false;
  private failing = false;

  constructor(
    private readonly options: () => StoreFeedOptions,
    private readonly context: FeedContext,
  ) {}

  get maxAgeMs(): number {
    return this.options().maxAgeMs ?? DEFAULT_MAX_AGE_MS;
  }

  get zones(): ReadonlyMap<string, boolean> {
    return this.follower?.zones ?? new Map();
  }

  async load(sink: FeedSink): Promise<void> {
    const { db, sources } = this.options();
    if (await hasImport(db, sources)) {
      const task = { ...sources, db, replace: false };
      this.doubts.skipped = (
        await runThread<ImportTask, ImportSummary>(IMPORT_WORKER, task, this.context)
      ).skipped;
    }
    const first = !this.store;
    const store = (this.store ??= await Store.open(db, 'read'));
    await this.polls.run(() => this.catchUp(store, sink));
    if (!first || this.context.stopping.aborted) return;
    // A short max-staleness must not run out between two polls.
    this.timer = setInterval(
      () => this.poll(store, sink),
      Math.min(store.database.pollMs, this.maxAgeMs / 4),
    );
    store.database.listen(() => this.poll(store, sink));
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.store?.close();
  }

  private opened(): Store {
    if (!this.store) throw new StoreError('the database is not open yet');
    return this.store;
  }

  private poll(store: Store, sink: FeedSink): void {
    const { counters, log, stopping } = this.context;
    if (this.pollQueued || stopping.aborted) return;
    this.pollQueued = true;
    this.polls
      .run(() => {
        this.pollQueued = false;
        return this.catchUp(store, sink);
      })
      .then(
        () => {
          counters[COUNTER.store_polls.ok]++;
          if (this.failing) log.info('the database is back');
          this.failing = false;
        },
        (error) => {
          counters[COUNTER.store_polls.failed]++;
          if (!this.failing && !stopping.aborted)
            log.warn({ reason: messageOf(error) }, 'cannot read the database; answering from memory');
          this.failing = true;
        },
      );
  }

  private async catchUp(store: Store, sink: FeedSink): Promise<void> {
    if (store.database.isReplaced()) {
      sink.suspend();
      throw new StoreError(`${store.database.label} was removed or replaced: restart the server`);
    }
    let began = Date.now();
    const lagMs = (await store.database.lagMs?.()) ?? 0;
    if (!(await this.follower?.catchUp((changes, updatedAt) => sink.apply(changes, updatedAt)))) {
      sink.suspend();
      began = await this.loadAll(store, sink);
    }
    sink.confirm(began - lagMs);
  }

  /** Returns the time as of which the names are current. */
  private async loadAll(store: Store, sink: FeedSink): Promise<number> {
    for (;;) {
      const claims = Claims.create();
      const follower = await Follower.load(store, claims);
      const asOf = Date.now();
      if (!(await follower.catchUp((changes) => changes.forEach((change) => claims.apply(change))))) continue;
      const zones = new Map([...follower.zones].map(([name, delegations]) => [name, { delegations, asOf }]));
      const served = sink.replace({ claims, zones, updatedAt: follower.updatedAt });
      const before = this.follower;
      // dreg1 goes by the follower's zones, and is asked as soon as the first front has the names.
      this.follower = follower;
      await served.catch((error: unknown) => {
        this.follower = before;
        throw error;
      });
      return asOf;
    }
  }
}

/** Naming zones that the database already has is no import, so a node with a read-only role may do it. */
async function hasImport(db: string, { files, reserved, zones }: SourceOptions): Promise<boolean> {
  if (files.length + reserved.length > 0) return true;
  if (zones.length === 0) return false;
  const known = await Store.use(db, 'read', (store) => store.zones()).catch(() => undefined);
  return !zones.every((zone) => known?.has(zone));
}
