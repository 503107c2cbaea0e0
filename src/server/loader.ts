import { ROOT } from '../core/snapshots/snapshot.js';
import type { DatasetPatch } from '../core/dataset.js';
import { ConnectionError, DataError, messageOf } from '../core/errors.js';
import { Job } from '../core/job.js';
import { describeFailure } from '../core/log.js';
import type { Feed, FeedContext, Load } from '../sources/feed.js';
import type { FileFeed } from '../sources/files/feed.js';
import type { StateFolder } from '../zones/state/folder.js';
import { watchAges } from '../zones/age-watch.js';
import { ZoneManager } from '../zones/manager.js';
import { acceptRefusals, describeLeftovers, sweep, type Accepted } from '../zones/refusals.js';
import { firstOf } from '../zones/review.js';
import type { Config } from './config/schema.js';
import { Feeds } from './feeds.js';
import { Rulebook } from './rulebook.js';

export interface LoaderHost extends Pick<
  FeedContext,
  'counters' | 'log' | 'stopping' | 'onProgress' | 'admin'
> {
  config(): Config;
  /** Resolves once every listener has the patch. */
  send(patch: DatasetPatch): Promise<void>;
  /** In place of the threads that read files. */
  readFile?: FileFeed['read'];
}

/** What a load has refused, or could not read. */
interface Failure {
  error: unknown;
  feed?: Feed;
}

/** Brings the zones in line with the config: at the start, and in the same way at each reload. */
export class Loader {
  readonly manager: ZoneManager;
  readonly feeds: Feeds;
  readonly rulebook: Rulebook;
  state: StateFolder | undefined;

  private readonly sweeping: Job;
  private readonly ageing: Job;
  private hasStarted = false;
  /** Until the start has begun to load its feeds, it is not known which zones there are. */
  private readonly onBegun: () => void;

  constructor(private readonly host: LoaderHost) {
    const { counters, log, stopping, onProgress, admin } = host;
    const manager = new ZoneManager((patch) => {
      if (this.hasStarted && manager.unswept.size > 0) this.sweeping.wake();
      return host.send(patch);
    });
    this.manager = manager;
    const maxLoss = (): number => host.config().maxLoss;
    const context = { manager, counters, log, stopping, onProgress, admin, maxLoss };
    this.feeds = new Feeds(() => host.config(), context, host.readFile);
    this.rulebook = new Rulebook(context);
    this.sweeping = new Job({
      work: () => this.sweep(false),
      onProblem: (error) => {
        if (error) log.error(describeFailure(error), 'the names of a source that has gone stay taken');
      },
      stopping,
    });
    this.ageing = watchAges(manager, log, stopping);
    this.onBegun = manager.rounds.addUnread(manager.rounds.begin());
  }

  /** What a start can find wrong before it binds a port. */
  async prepare(): Promise<void> {
    const config = this.host.config();
    await this.rulebook.compilePatterns(config);
    await this.rulebook.readTables(config, () => undefined);
    this.applyConfig();
    await this.feeds.arrange();
  }

  /** Rejects if the server must not serve. Otherwise it gives what was refused, if anything was. */
  async start(): Promise<DataError | undefined> {
    const { manager, feeds, host } = this;
    const { state, force } = host.config();
    if (state !== undefined && state !== 'off') {
      const { StateFolder } = await import('../zones/state/folder.js');
      this.state = new StateFolder(state, manager, host.log, host.stopping);
      await this.state.restore();
    }
    const loading = this.loadFeeds({ round: manager.rounds.current, force, isStart: true });
    this.onBegun();
    // An origin that cannot be reached does not stop a start: its zones are off sale until it can.
    const failures = (await loading).filter(({ error }) => !(error instanceof ConnectionError));
    for (const { feed, error } of failures) {
      const canFallBack = feed === feeds.files && this.hasRestoredZone();
      if (!(error instanceof DataError) || (feed?.waiting && !canFallBack)) throw error;
    }
    this.hasStarted = true;
    return this.conclude(failures, force);
  }

  /** In place of a start: reads the files, and has each remote feed try its settings and read its names. */
  async check(): Promise<void> {
    const { feeds } = this;
    const load = { round: this.manager.rounds.current, force: this.host.config().force, isStart: true };
    for (const feed of feeds.remote) feed.open(load.round);
    const loading = feeds.files.load({ ...load, force: false });
    this.onBegun();
    await loading;
    await this.ageing.run();
    for (const feed of feeds.remote) await feed.named(feed.check());
    for (const feed of feeds.remote) await feed.load(load);
  }

  /** Resolves once the loads have begun. None of them, and no later reload, waits for another. */
  async reload(
    openUpstreams?: () => Promise<{ opened: Promise<unknown> }>,
  ): Promise<{ done: Promise<void> }> {
    const { manager, feeds, rulebook, host } = this;
    const load = { round: manager.rounds.begin(), force: host.config().force, isStart: false };
    const onBegun = manager.rounds.addUnread(load.round);
    try {
      this.applyConfig();
      const upstreams = await openUpstreams?.();
      await feeds.arrange();
      const tables = rulebook.readTables(host.config(), () => this.applyConfig());
      const done = this.loadFeeds(load, [tables, upstreams?.opened]).then(async (failures) => {
        const refusal = await this.conclude(failures, load.force);
        if (refusal)
          throw (
            (failures.find(({ error }) => !(error instanceof DataError))?.error as Error | undefined) ??
            refusal
          );
      });
      return { done };
    } finally {
      onBegun();
    }
  }

  /** Lets the refused snapshots of one zone through. */
  async accept(zone: string): Promise<Accepted> {
    const outcome = await acceptRefusals(this.manager, zone);
    for (const feed of this.feeds.all) if (outcome.feeds.has(feed.name)) feed.accepted?.();
    const imported = await this.feeds.store?.acceptImport(zone);
    if (imported)
      outcome.accepted.push({
        source: 'the import',
        released: Math.max(imported.removed, imported.released.length),
        names: imported.released,
      });
    await this.state?.saving.run().catch(() => undefined);
    return outcome;
  }

  /** Call it once `stopping` has fired. */
  async close(): Promise<void> {
    await Promise.all([this.feeds.close(), this.sweeping.ended(), this.ageing.ended()]);
    if (this.hasStarted) await this.state?.close();
  }

  /** Gives the zones what the config itself says of them. */
  private applyConfig(): void {
    const { manager, rulebook } = this;
    const config = this.host.config();
    const whyLacking = (zone: string): string =>
      config.db
        ? `neither a file nor the database has it (to begin it with no names, run "dchkd import --zone ${zone}" with no file)`
        : 'no file has it yet';
    manager.setRules(rulebook.rulesOf(config));
    manager.setNamedZones(new Map(config.zones.map((zone) => [zone, whyLacking(zone)])));
    void manager.publish();
  }

  /** All loads have begun when this returns. It resolves once they and the `others` have ended. */
  private async loadFeeds(load: Load, others: (Promise<unknown> | undefined)[] = []): Promise<Failure[]> {
    const { all, files } = this.feeds;
    for (const feed of all) feed.open(load.round);
    const outcomes = await Promise.allSettled([...all.map((feed) => feed.load(load)), ...others]);
    const failures = outcomes.flatMap((outcome, position): Failure[] =>
      outcome.status === 'rejected' ? [{ error: outcome.reason, feed: all[position] }] : [],
    );
    // This shows only once all feeds have given their zones.
    const ambiguity = files.prices.refusal();
    if (ambiguity) failures.push({ error: new DataError(ambiguity), feed: files });
    return failures;
  }

  /** Whether the saved state has a zone that this start has too. */
  private hasRestoredZone(): boolean {
    const { zones, rounds } = this.manager;
    return [...zones.values()].some(
      ({ name, sources, isServed }) =>
        name !== ROOT &&
        sources.some(({ source }) => source.since <= (rounds.saved ?? 0) && !source.isTransient) &&
        (isServed || sources.some(({ isGone }) => !isGone)),
    );
  }

  private async sweep(force: boolean): Promise<void> {
    await sweep(this.manager, force ? undefined : this.host.config().maxLoss);
    const leftovers = describeLeftovers(this.manager, this.host.admin());
    if (leftovers.length > 0) throw new DataError(firstOf(leftovers));
  }

  /** Ends a load: reviews what removed sources leave behind, and saves the state. */
  private async conclude(failures: Failure[], force: boolean): Promise<DataError | undefined> {
    const { manager } = this;
    const errors = failures.map(({ error }) => error);
    for (const zone of manager.zones.values()) if (zone.hasLeftovers) manager.unswept.add(zone);
    await this.sweep(force).catch((error) => errors.push(error));
    await manager.settle();
    this.ageing.wake();
    // A state that cannot be written is logged, and tried again.
    await this.state?.saving.run().catch(() => undefined);
    return errors.length > 0 ? new DataError(errors.map(messageOf).join('; ')) : undefined;
  }
}
