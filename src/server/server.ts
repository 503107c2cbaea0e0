import type { Logger } from 'pino';
import { COUNTER, createCounters } from '../core/counters.js';
import type { Dataset } from '../core/dataset.js';
import { ConfigError, DataError, DchkdError } from '../core/errors.js';
import { describeBug } from '../core/log.js';
import { SerialQueue } from '../core/steps.js';
import type { Rules } from '../core/zones.js';
import { DatasetWriter } from '../data/dataset-writer.js';
import type { Feed, FeedContext } from '../data/feed.js';
import { runThread } from '../data/thread.js';
import type { ChangeResult } from '../data/store/live/change.js';
import { createLimiterImage } from '../fronts/admission/limiter.js';
import { createAdminFront } from './admin/front.js';
import type { ServerState } from './admin/state.js';
import type { Config } from './config/schema.js';
import { Listeners } from './listeners.js';
import { createLog } from './log.js';
import { loadRules, RULES_WORKER, strayZoneWarnings, type LoadedRules } from './rules.js';
import type { RunningServer } from './running.js';
import { createServices, type Services } from './services.js';
import { Settings } from './settings.js';
import { FEEDS } from './wiring.js';

/** One dchkd: its settings, its data and its ports, from start to stop. */
export class Server {
  readonly log: Logger;
  readonly counters = createCounters();
  readonly listeners = new Listeners(() => this.settings);

  private settings: Settings;
  private loadedRules: LoadedRules = { rules: { policies: {}, aliases: [] }, premium: undefined };
  private feeds: Feed[] = [];
  private writer = this.createWriter();
  private services: Services | undefined;
  /** Whether every feed has loaded, and every front has the data. */
  private loaded = false;
  /** The feeds whose last load failed. */
  private failed: Feed[] = [];
  private readonly stop = new AbortController();
  private readonly loads = new SerialQueue();
  private closing: Promise<void> | undefined;

  constructor(
    config: Config,
    private readonly onProgress: FeedContext['onProgress'] = () => undefined,
  ) {
    this.settings = new Settings(config, createLimiterImage());
    this.log = createLog(config.logLevel);
  }

  get config(): Config {
    return this.settings.config;
  }

  get rules(): Rules {
    return this.loadedRules.rules;
  }

  get dataset(): Dataset | undefined {
    return this.writer.dataset;
  }

  get addresses(): RunningServer['addresses'] {
    const notify = this.feeds.find(({ notifyAddress }) => notifyAddress)?.notifyAddress;
    return { ...this.listeners.addresses, ...(notify && { notify }) };
  }

  /** The zones in which no name is called available just now. */
  get staleZones(): string[] {
    return this.writer.trust.zones
      .filter(({ freshUntil }) => freshUntil < Date.now())
      .map(({ name }) => name);
  }

  /** Binds first, so that a taken port is known before a long load, and probes are answered during it. */
  async start(): Promise<void> {
    try {
      await this.loads.run(() => this.open());
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** A bad config changes nothing. With a good one and bad data, the new settings apply to the old data. */
  reload(readConfig: () => Config): Promise<void> {
    return this.loads.run(async () => {
      if (this.stop.signal.aborted) return;
      try {
        const { settings, ignored } = this.settings.next(readConfig());
        if (ignored.length > 0) this.log.warn({ keys: ignored }, 'these settings change only with a restart');
        await this.readRules(settings.config);
        this.settings = settings;
        this.log.level = settings.config.logLevel;
        await this.listeners.update();
        await this.load();
        this.counters[COUNTER.reloads.ok]++;
        this.log.info(this.summary(), 'reloaded');
      } catch (error) {
        this.reportFailure(error);
        throw error;
      }
    });
  }

  /** Resolves once the changes are durable, and in the answers of every front. */
  async apply(changes: unknown): Promise<ChangeResult[]> {
    const queue = this.services?.changes;
    if (!queue) throw new ConfigError('changes go into a database: start the server with db');
    return queue.apply(changes, this.loaded ? undefined : 'the server is still loading');
  }

  close(): Promise<void> {
    this.stop.abort();
    const drained = this.services?.changes?.close();
    return (this.closing ??= this.loads.run(async () => {
      await drained;
      await this.listeners.close();
      await Promise.all([...this.feeds.map(async (feed) => feed.close?.()), this.services?.link?.close()]);
    }));
  }

  summary(): { names: number; zones: string[]; skipped: number } {
    return {
      names: this.dataset?.claims.count(({ reserved }) => !reserved) ?? 0,
      zones: this.dataset?.zones.names.slice(0, 20) ?? [],
      skipped: this.doubts('skipped'),
    };
  }

  private doubts(kind: keyof NonNullable<Feed['doubts']>): number {
    return this.feeds.reduce((sum, { doubts }) => sum + (doubts?.[kind] ?? 0), 0);
  }

  private createWriter(): DatasetWriter {
    return new DatasetWriter(this.feeds, {
      rules: () => this.rules,
      publish: (patch) => this.listeners.update(patch),
    });
  }

  private get context(): FeedContext {
    const { counters, log, onProgress } = this;
    return { counters, log, onProgress, stopping: this.stop.signal };
  }

  private async readRules(config: Config): Promise<void> {
    this.loadedRules = await loadRules(
      config,
      (task) => runThread(RULES_WORKER, task, this.context),
      this.loadedRules,
    );
  }

  private async open(): Promise<void> {
    const { context, log } = this;
    await this.readRules(this.config);
    this.feeds = (await Promise.all(FEEDS.map((open) => open(() => this.settings, context)))).flat();
    this.writer = this.createWriter();
    const { link, checker, service, zones, details } = (this.services = await createServices(
      this,
      this.feeds,
    ));
    await this.listeners.open({ checker, service, zones, details, log }, () =>
      createAdminFront(
        () => this.state(),
        () => this.config.writeToken,
        this,
      ),
    );
    await link?.maintain();
    await this.load().catch((error: unknown) => {
      // With a saved state to fall back on, this is a reload that has failed.
      if (!this.writer.trust.complete || !(error instanceof DataError)) throw error;
      this.reportFailure(error);
    });
    this.loaded = true;
  }

  /** A feed that fails does not keep the others from loading. */
  private async load(): Promise<void> {
    const { feeds, writer } = this;
    const outcomes = await Promise.allSettled(feeds.map((feed) => feed.load(writer.sinkFor(feed))));
    this.failed = feeds.filter((_, position) => outcomes[position].status === 'rejected');
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    await writer.refresh();
    for (const warning of strayZoneWarnings(this.loadedRules, this.services?.zones() ?? []))
      this.log.warn(warning);
  }

  private reportFailure(error: unknown): void {
    this.counters[COUNTER.reloads.failed]++;
    const fields = error instanceof DchkdError ? { reason: error.message } : describeBug(error);
    this.log.error(fields, 'reload failed; still serving the old data');
  }

  private state(): ServerState {
    const { counters, fronts, addresses } = this.listeners;
    return {
      stopping: this.stop.signal.aborted,
      loaded: this.loaded && !this.feeds.some(({ waiting }) => waiting),
      feeds: this.feeds.map((feed) => ({
        name: feed.name,
        asOf: this.writer.trust.asOf(feed),
        failing: feed.failing ?? this.failed.includes(feed),
        heldNames: feed.doubts?.heldNames ?? 0,
      })),
      dataset: this.dataset,
      trust: this.writer.trust,
      skipped: this.doubts('skipped'),
      warnings: this.doubts('warnings'),
      heldNames: this.doubts('heldNames'),
      counters: this.counters,
      frontCounters: counters,
      engine: fronts.lwz?.status?.().engine,
      udpAddress: addresses.lwz,
      beepConnections: fronts.beep?.status?.().connections ?? 0,
      siblingUp: this.services?.link?.up,
    };
  }
}
