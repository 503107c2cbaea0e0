import { ROOT } from '../core/snapshots/snapshot.js';
import type { DatasetPatch } from '../core/dataset.js';
import { ConnectionError, DataError, messageOf } from '../core/errors.js';
import { Job } from '../core/job.js';
import { describeFailure } from '../core/log.js';
import type { Feed, FeedContext } from '../sources/feed.js';
import type { FileFeed } from '../sources/files/feed.js';
import type { StateFolder } from '../zones/state/folder.js';
import { watchAges } from '../zones/age-watch.js';
import { ZoneManager } from '../zones/manager.js';
import { acceptRefusals, describeLeftovers, sweep, type Accepted } from '../zones/refusals.js';
import { firstOf } from '../zones/review.js';
import type { SourceState, Source } from '../zones/source-state.js';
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

/** Brings the zones in line with the config: at the start, and in the same way at each reload. */
export class Loader {
  readonly manager: ZoneManager;
  readonly feeds: Feeds;
  readonly rulebook: Rulebook;
  state: StateFolder | undefined;

  private readonly sweeping: Job;
  private readonly ageing: Job;
  private hasStarted = false;
  /** Until the start has opened its feeds, it is not known which zones there are. */
  private readonly endSurvey: () => void;

  constructor(private readonly host: LoaderHost) {
    const { counters, log, stopping, onProgress, admin } = host;
    const manager = new ZoneManager((patch) => {
      if (this.hasStarted && manager.unswept.size > 0) this.sweeping.wake();
      return host.send(patch);
    });
    this.manager = manager;
    const context = {
      manager,
      counters,
      log,
      stopping,
      onProgress,
      admin,
      maxLoss: () => host.config().maxLoss,
    };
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
    this.endSurvey = manager.survey(manager.beginRound());
  }

  /** What a start can find wrong before it binds a port. */
  async prepare(): Promise<void> {
    const config = this.host.config();
    await this.rulebook.compilePatterns(config);
    await this.rulebook.readTables(config, () => undefined);
    this.manager.setRules(this.rulebook.rulesOf(config));
    await this.feeds.arrange();
  }

  /** Rejects if the server must not serve. Otherwise it gives what was refused, if anything was. */
  async start(): Promise<DataError | undefined> {
    const { manager, feeds, host } = this;
    const { state, force } = host.config();
    if (state !== undefined && state !== 'off') {
      this.state = new (await import('../zones/state/folder.js')).StateFolder(
        state,
        manager,
        host.log,
        host.stopping,
      );
      await this.state.restore();
    }
    for (const feed of feeds.remote) feed.open(manager.round);
    const loads = feeds.all.map(async (feed): Promise<[Feed, unknown][]> =>
      feed.load({ round: manager.round, force, isStart: true }).then(
        () => [],
        (error) => [[feed, error]],
      ),
    );
    this.endSurvey();
    // An origin that cannot be reached does not stop a start: its zones are off sale until it can.
    const failures = (await Promise.all(loads))
      .flat()
      .filter(([, error]) => !(error instanceof ConnectionError));
    const ambiguity = feeds.files.prices.refusal();
    if (ambiguity) failures.push([feeds.files, new DataError(ambiguity)]);
    for (const [feed, error] of failures) {
      const canFallBack = feed === feeds.files && this.hasRestoredZone();
      if (!(error instanceof DataError) || (feed.waiting && !canFallBack)) throw error;
    }
    this.hasStarted = true;
    return this.conclude(
      failures.map(([, error]) => error),
      force,
    );
  }

  /** In place of a start: reads the files, and has each remote feed try its settings and read its names. */
  async check(): Promise<void> {
    const { manager, feeds } = this;
    for (const feed of feeds.remote) feed.open(manager.round);
    const loaded = feeds.files.load({ round: manager.round, force: false, isStart: true });
    this.endSurvey();
    await loaded;
    await this.ageing.run();
    for (const feed of feeds.remote) await feed.named(feed.check());
    for (const feed of feeds.remote)
      await feed.load({ round: manager.round, force: this.host.config().force, isStart: true });
  }

  /** Resolves once the loads have begun. None of them, and no later reload, waits for another. */
  async reload(
    openUpstreams?: () => Promise<{ opened: Promise<unknown> }>,
  ): Promise<{ done: Promise<void> }> {
    const { manager, feeds, rulebook, host } = this;
    const load = { round: manager.beginRound(), force: host.config().force, isStart: false };
    const applyRules = (): void => {
      manager.setRules(rulebook.rulesOf(host.config()));
      void manager.publish();
    };
    const endSurvey = manager.survey(load.round);
    try {
      applyRules();
      const { opened } = (await openUpstreams?.()) ?? { opened: Promise.resolve() };
      await feeds.arrange();
      for (const feed of feeds.remote) feed.open(load.round);
      const loads = [
        opened,
        rulebook.readTables(host.config(), applyRules),
        ...feeds.all.map((feed) => feed.load(load)),
      ];
      const done = Promise.allSettled(loads).then(async (outcomes) => {
        const errors = outcomes.flatMap((outcome) =>
          outcome.status === 'rejected' ? [outcome.reason as Error] : [],
        );
        const ambiguity = feeds.files.prices.refusal();
        if (ambiguity) errors.push(new DataError(ambiguity));
        const refusal = await this.conclude(errors, load.force);
        if (refusal) throw errors.find((error) => !(error instanceof DataError)) ?? refusal;
      });
      return { done };
    } finally {
      endSurvey();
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

  /** A misspelt zone leaves the real one without its rules or prices, or out of the searches. */
  strayZoneWarnings(served: readonly string[], searched: string[]): string[] {
    const known = new Set([...served, '*', ROOT]);
    const lists = [...this.manager.sources.values()].filter(
      ({ source, isOpen }) => isOpen && source.feed === this.feeds.files.name && !source.isStandard,
    );
    const statesOf = (kind: Source['kind']): SourceState[] =>
      lists.flatMap(({ source, states }) => (source.kind === kind ? [...states.values()] : []));
    const priced = statesOf('prices').flatMap(({ zone, snapshots }) => [
      zone,
      ...snapshots.flatMap(({ parents }) => [...parents]),
    ]);
    const stray = (zones: string[]): string[] => [...new Set(zones)].filter((zone) => !known.has(zone));
    return [
      ...stray(Object.keys(this.manager.rules.policies)).map(
        (zone) => `policies: ${zone} is not a served zone, so its policy has no effect`,
      ),
      ...stray(searched).map(
        (zone) => `search.zones: ${zone} is not a served zone, so its names are unknown`,
      ),
      ...stray(priced)
        .slice(0, 5)
        .map((zone) => `premium: ${zone} is not a served zone, so the prices of its names have no effect`),
      ...stray(statesOf('reserved').map(({ zone }) => zone))
        .slice(0, 5)
        .map((zone) => `reserved: ${zone} is not a served zone, so its list has no effect`),
    ];
  }

  /** Call it once `stopping` has fired. */
  async close(): Promise<void> {
    await Promise.all([this.feeds.close(), this.sweeping.ended(), this.ageing.ended()]);
    if (this.hasStarted) await this.state?.close();
  }

  /** Whether the saved state has a zone that some source of this start has too. */
  private hasRestoredZone(): boolean {
    const { zones, savedRounds } = this.manager;
    return [...zones.keys()].some((name) => {
      const states = name === ROOT ? [] : this.manager.sourcesOf(name);
      return (
        states.some(({ source }) => source.since <= savedRounds && !source.isTransient) &&
        states.some(({ isGone }) => !isGone)
      );
    });
  }

  private async sweep(force: boolean): Promise<void> {
    await sweep(this.manager, force ? undefined : this.host.config().maxLoss);
    const leftovers = describeLeftovers(this.manager, this.host.admin());
    if (leftovers.length > 0) throw new DataError(firstOf(leftovers));
  }

  private async conclude(errors: unknown[], force: boolean): Promise<DataError | undefined> {
    const { manager } = this;
    for (const zone of manager.zones.values()) if (zone.leaving.size > 0) manager.unswept.add(zone);
    await this.sweep(force).catch((error) => errors.push(error));
    await manager.settle();
    this.ageing.wake();
    // A state that cannot be written is logged, and tried again.
    await this.state?.saving.run().catch(() => undefined);
    return errors.length > 0 ? new DataError(errors.map(messageOf).join('; ')) : undefined;
  }
}
