import { rulesOf, sourcesOf, stalenessOf } from '../config/derived.js';
import type { Config } from '../config/schema.js';
import type { Dataset } from '../dchk/dataset.js';
import { messageOf, StoreError } from '../errors.js';
import { COUNTER } from '../metrics/counters.js';
import { Follower } from '../store/follower.js';
import { StoreReader } from '../store/reader.js';
import { Store } from '../store/store.js';
import type { Feed, FeedHost } from './feed.js';
import { runLoader } from './loader.js';

/** The full registry: an index loaded from the database, which then follows its change log. */
export class StoreFeed implements Feed {
  asOf: number | undefined;
  skipped = 0;
  /** Usable from the start. Its queries fail until the database is open. */
  readonly reader = new StoreReader({
    all: (sql, parameters) => this.opened().database.all(sql, parameters),
  });

  private store: Store | undefined;
  private follower: Follower | undefined;
  private timer: NodeJS.Timeout | undefined;
  /** Polls and reloads run one after another, since both write the index. */
  private work: Promise<unknown> = Promise.resolve();
  private pollQueued = false;
  private failing = false;

  constructor(
    private readonly location: string,
    private config: Config,
    private readonly host: FeedHost,
  ) {}

  get dataset(): Dataset | undefined {
    return this.host.dataset;
  }

  get zones(): ReadonlyMap<string, boolean> {
    return this.follower?.zones ?? new Map();
  }

  async load(config: Config): Promise<void> {
    const { host } = this;
    if (await this.hasImport(config)) {
      const task = { type: 'import', sources: sourcesOf(config), db: this.location } as const;
      this.skipped = (await runLoader(task, host, host.stopping)).skipped;
    }
    const first = !this.store;
    const store = (this.store ??= await Store.open(this.location, 'read'));
    await this.inTurn(async () => {
      this.config = config;
      if (!this.follower) return this.loadAll(store);
      this.follower.dataset = this.follower.dataset.withRules(rulesOf(config));
      await host.publish(this.follower.dataset);
      await this.catchUp(store);
    });
    if (!first || host.stopping.aborted) return;
    // A short max-staleness must not run out between two polls.
    const interval = Math.min(store.database.pollMs, stalenessOf(config) / 4);
    this.timer = setInterval(() => this.poll(store), interval);
    store.database.listen(() => this.poll(store));
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.store?.close();
  }

  private opened(): Store {
    if (!this.store) throw new StoreError('the database is not open yet');
    return this.store;
  }

  /** Naming zones that the database already has is no import, so a node with a read-only role may do it. */
  private async hasImport({ files, reserved, zones }: Config): Promise<boolean> {
    if (files.length + reserved.length > 0) return true;
    if (zones.length === 0) return false;
    const known = await Store.use(this.location, 'read', (store) => store.zones()).catch(() => undefined);
    return !zones.every((zone) => known?.has(zone));
  }

  private inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.work.then(task);
    this.work = result.catch(() => undefined);
    return result;
  }

  private poll(store: Store): void {
    const { counters, log, stopping } = this.host;
    if (this.pollQueued || stopping.aborted) return;
    this.pollQueued = true;
    this.inTurn(() => {
      this.pollQueued = false;
      return this.catchUp(store);
    }).then(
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

  private async catchUp(store: Store): Promise<void> {
    const follower = this.follower as Follower;
    if (store.database.isReplaced()) {
      follower.dataset.trustUntil(0);
      throw new StoreError(`${store.database.label} was removed or replaced: restart the server`);
    }
    const began = Date.now();
    const outcome = await follower.catchUp().catch((error: unknown) => {
      // Some changes may have been applied before it failed.
      this.host.announceChanges();
      throw error;
    });
    if (outcome === 'lost') {
      // We now know that there are changes which we lack.
      follower.dataset.trustUntil(0);
      return this.loadAll(store);
    }
    if (outcome === 'changed') this.host.announceChanges();
    this.trust(began);
  }

  private async loadAll(store: Store): Promise<void> {
    for (;;) {
      const follower = await Follower.load(store, rulesOf(this.config));
      const began = Date.now();
      if ((await follower.catchUp()) === 'lost') continue;
      this.follower = follower;
      this.trust(began);
      return this.host.publish(follower.dataset);
    }
  }

  private trust(asOf: number): void {
    this.asOf = asOf;
    this.follower?.dataset.trustUntil(asOf + stalenessOf(this.config));
  }
}
