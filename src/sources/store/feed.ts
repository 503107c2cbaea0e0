import { COUNTER } from '../../core/counters.js';
import { DataError, messageOf, StoreError } from '../../core/errors.js';
import { backOffMs, type Job } from '../../core/job.js';
import type { StoreFollower } from '../../store/live/queue.js';
import { DEFAULT_MAX_AGE_MS, Feed, type Doubts, type FeedContext, type Load, maxLossFor } from '../feed.js';
import type { DataFileOptions } from '../../formats/data-files.js';
import { runThread } from '../../core/threads.js';
import type { SourceHandle } from '../../zones/source-handle.js';
import { firstOf } from '../../zones/review.js';
import { dataFilesOf } from '../files/settings.js';
import type { StoreKind } from './follower.js';
import type { ImportSummary } from '../../store/import/options.js';
import type { ImportTask } from '../../store/import/worker.js';
import { FileAges } from './file-ages.js';
import { StoreReader } from '../../store/reader.js';
import { Store } from '../../store/store.js';
import { Tracker } from './tracker.js';
import { Unconfirmed } from './unconfirmed.js';

/** Under the keys of the config. The files are imported at each load. */
export interface StoreSettings extends DataFileOptions {
  /** As for an import. */
  replace: boolean;
  /** Whether taken names are served with their details. */
  details: boolean;
  maxWriteAge?: number;
}

export const STORE_FEED = 'store';
const IMPORT_WORKER = new URL('../../../dist/store/import/worker.js', import.meta.url);

/** The full registry: names loaded from the database, and then its change log. */
export class StoreFeed extends Feed implements StoreFollower {
  doubts: Doubts = { skipped: 0 };
  /** Usable from the start. Its queries fail until the database is open. */
  readonly reader = new StoreReader({
    all: (sql, parameters) => this.opened().database.all(sql, parameters),
  });

  private store: Store | undefined;
  private tracker: Tracker | undefined;
  private sources!: Record<StoreKind, SourceHandle>;
  private readonly importing: Job<void, Load>;
  private readonly polling: Job<void, Load>;
  /** The zone whose refused files the next import lets through. */
  private accepting: string | undefined;
  private summary: ImportSummary | undefined;
  /** The files that have been read whole. A bad file that is not among them keeps its zones off sale. */
  private wholeFiles = new Set<string>();
  /** Why the last import stopped. What its files have is then not known. */
  private importError: unknown;
  private readonly unconfirmed: Unconfirmed;

  constructor(
    private readonly db: string,
    private readonly settings: () => StoreSettings,
    context: FeedContext,
  ) {
    super(STORE_FEED, context);
    this.unconfirmed = new Unconfirmed(context.manager, this.name);
    this.importing = this.addJob({
      work: (load) => this.import(load),
      restMs: (failures) => (this.importError instanceof StoreError ? backOffMs(failures) : Infinity),
    });
    this.polling = this.addJob({
      work: () => this.poll(),
      // A short max-staleness must not run out between two polls.
      restMs: () => Math.min(this.opened().database.pollMs, this.sources.names.maxAgeMs / 4),
      onProblem: (error) => (error ? this.fail(error) : context.log.info('the database is back')),
    });
  }

  get waiting(): boolean {
    return !this.tracker?.follower;
  }

  get failing(): boolean {
    return (this.importError ?? this.polling.problem ?? this.tracker?.reloading.problem) !== undefined;
  }

  get zones(): ReadonlyMap<string, boolean> {
    return this.tracker?.follower?.zones ?? new Map();
  }

  async load(load: Load): Promise<void> {
    const onRead = load.isStart ? this.context.manager.rounds.addUnread(load.round) : undefined;
    await this.importing.run(load).finally(onRead);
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

  async sync(): Promise<void> {
    if (!this.tracker) throw new StoreError('the database is not open yet');
    await this.tracker.sync();
  }

  noteFailed(names: readonly string[], reason: string): void {
    this.unconfirmed.add(names, reason);
    this.tracker?.withhold();
  }

  async noteStored(names: readonly string[]): Promise<void> {
    // If this poll fails, a later one puts the zones back on sale.
    if (await this.unconfirmed.settle(names, this.zones)) await this.polling.run().catch(() => undefined);
  }

  override async close(): Promise<void> {
    await this.store?.close();
    await Promise.all([super.close(), this.tracker?.reloading.ended()]);
  }

  protected override openSources(since: number): void {
    const source = {
      label: 'the database',
      since,
      isTransient: true,
      maxAgeMs: { usual: DEFAULT_MAX_AGE_MS },
    };
    this.sources = {
      names: this.openSource({ ...source, kind: 'names' }),
      reserved: this.openSource({ ...source, kind: 'reserved' }),
    };
  }

  private opened(): Store {
    if (!this.store) throw new StoreError('the database is not open yet');
    return this.store;
  }

  private problemOf(zone: string): string | undefined {
    if (this.importError) return `the files could not be imported: ${messageOf(this.importError)}`;
    const unread = this.summary?.badFiles.find(
      ({ path, zones }) => !this.wholeFiles.has(path) && (zones?.includes(zone) ?? true),
    );
    return unread ? `${unread.path} has not been read whole yet` : this.unconfirmed.problemOf(zone);
  }

  private async import(load: Load | undefined): Promise<void> {
    const { files, reserved } = this.settings();
    const hasFiles = files.length + reserved.length > 0;
    try {
      const summary = hasFiles || (await this.lacksDatabase()) ? await this.importFiles(load) : undefined;
      await this.follow();
      this.conclude(summary);
    } catch (error) {
      this.importError = hasFiles ? error : undefined;
      this.tracker?.withhold();
      throw error;
    }
    // A stop may have come before the database was open.
    if (this.tracker) await this.polling.run().catch(() => undefined);
  }

  /** A server that names zones may start before the first import. It then makes a database that has none. */
  private async lacksDatabase(): Promise<boolean> {
    if (this.store || this.settings().zones.length === 0) return false;
    return Store.use(this.db, 'read', () => Promise.resolve(false)).catch(() => true);
  }

  private conclude(summary: ImportSummary | undefined): void {
    const { wholeFiles = [], badFiles = [], skipped = 0, heldNames = 0 } = summary ?? {};
    const wereWhole = badFiles.map(({ path }) => path).filter((path) => this.wholeFiles.has(path));
    this.wholeFiles = new Set([...wholeFiles, ...wereWhole]);
    this.summary = summary;
    this.doubts = { skipped, heldNames };
    this.importError = undefined;
    this.tracker?.withhold();
  }

  private importFiles(load: Load | undefined): Promise<ImportSummary> {
    const settings = this.settings();
    const { db, accepting, context } = this;
    this.accepting = undefined;
    const maxLoss = maxLossFor(load, context);
    // At the start a refused file stops the server, since nothing says that its zones are whole.
    const task = {
      ...dataFilesOf(settings),
      db,
      replace: settings.replace,
      maxLoss,
      accepting,
      salvage: !this.waiting,
      byServer: true,
      admin: context.admin(),
    };
    return runThread<ImportTask, ImportSummary>(IMPORT_WORKER, task, context);
  }

  private async follow(): Promise<void> {
    const { manager, log, stopping } = this.context;
    const { db } = this;
    if (this.tracker) return this.tracker.settle();
    const store = await Store.open(db, 'read');
    this.store = store;
    if (stopping.aborted) return store.close();
    this.tracker = new Tracker(store, {
      manager,
      handles: this.sources,
      fileAges: new FileAges(manager, this.name, () => this.settings().files),
      location: db,
      stopping,
      details: this.settings().details,
      maxWriteAgeMs: () => this.settings().maxWriteAge ?? Infinity,
      problemOf: (zone) => this.problemOf(zone),
      onTaken: (name) => this.unconfirmed.delete(name),
      onFailure: (error) => this.fail(error),
    });
    await this.tracker.settle();
    for (const { zone, opens, snapshots } of this.sources.names.current)
      if (opens && snapshots[0].size === 0)
        log.warn(`the database has no name under ${zone}, so all of it is available`);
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
