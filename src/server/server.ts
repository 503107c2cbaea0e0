import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { COUNTER, createCounters } from '../core/counters.js';
import type { Dataset } from '../core/dataset.js';
import { ConfigError, messageOf, StoreError } from '../core/errors.js';
import { Job } from '../core/job.js';
import { describeFailure } from '../core/log.js';
import type { Rules } from '../core/policy.js';
import { REASONS } from '../core/reasons.js';
import type { Feed, FeedContext } from '../sources/feed.js';
import type { ThreadContext } from '../core/threads.js';
import type { ZoneManager } from '../zones/manager.js';
import type { Accepted } from '../zones/refusals.js';
import { SHARED_LISTS } from '../zones/review.js';
import type { ChangeResult } from '../store/live/change.js';
import { createLimiterImage } from '../listeners/admission/limiter.js';
import type { ListenerContext } from '../listeners/listener.js';
import { createAdminListener } from './admin/listener.js';
import { countNames } from './admin/state.js';
import { describeZone } from './admin/zone-status.js';
import type { Config } from './config/schema.js';
import { Loader } from './loader.js';
import { createLog } from './log.js';
import { Ports } from './ports.js';
import { Progress } from './progress.js';
import type { QuotaFile } from './quota-file.js';
import type { RunningServer } from './running.js';
import { createServices, type Services } from './services.js';
import { Settings } from './settings.js';
import { strayZoneWarnings } from './stray-zones.js';
import type { Prepared } from './upstream-entry.js';
import { prepareUpstreams, Upstreams } from './upstreams.js';

type ReadConfig = (context: ThreadContext) => Config | Promise<Config>;

/** One dchkd: its settings, its data and its ports, from start to stop. */
export class Server {
  readonly log: Logger;
  readonly counters = createCounters();
  readonly ports = new Ports(() => this.settings);

  readonly progress: Progress;
  readonly loader: Loader;
  readonly manager: ZoneManager;
  readonly upstreams: Upstreams;

  /** Gives the config for a reload that brings none of its own. */
  reread: ReadConfig = () => ({ ...this.config, force: false });

  settings: Settings;
  services: Services | undefined;
  isDraining = false;
  /** Why the config was refused at the last reload, if it was. */
  configProblem: string | undefined;

  private readonly stop = new AbortController();
  private quotaFile: QuotaFile | undefined;
  private starting: Promise<void> | undefined;
  private hasStarted = false;
  /** Whether every feed of the start has had names to answer from. One that a reload adds does not take that back. */
  private isLoaded = false;
  private readonly reloading = new Job({
    work: (readConfig: ReadConfig = this.reread) => this.reconfigure(readConfig),
    stopping: this.stop.signal,
  });
  private closing: Promise<void> | undefined;

  constructor(config: Config, showProgress?: FeedContext['onProgress']) {
    setMaxListeners(0, this.stop.signal);
    this.settings = new Settings(config, createLimiterImage());
    this.log = createLog(config.logLevel);
    this.progress = new Progress(this.log, showProgress);
    this.loader = new Loader({
      counters: this.counters,
      log: this.log,
      stopping: this.stop.signal,
      onProgress: (path, share) => this.progress.note(path, share),
      admin: () => this.addresses.admin ?? 'HOST:PORT',
      config: () => this.config,
      send: (patch) => this.ports.update(patch),
    });
    this.manager = this.loader.manager;
    this.upstreams = new Upstreams(this, this.manager);
  }

  get config(): Config {
    return this.settings.config;
  }

  get rules(): Rules {
    return this.manager.rules;
  }

  get dataset(): Dataset | undefined {
    return this.manager.dataset;
  }

  /** Those that are in use. */
  get feeds(): Feed[] {
    const { all, files } = this.loader.feeds;
    return all.filter((feed) => feed !== files || files.isInUse);
  }

  /** Whether the state cannot be written. */
  get isUnsaved(): boolean {
    return (this.loader.state?.saving.problem ?? this.quotaFile?.saving.problem) !== undefined;
  }

  get isStopping(): boolean {
    return this.stop.signal.aborted;
  }

  get addresses(): RunningServer['addresses'] {
    const notify = this.loader.feeds.notify?.address;
    return { ...this.ports.addresses, ...(notify && { notify }) };
  }

  /** Binds first, so that a taken port is known before a long load, and probes are answered during it. */
  async start(): Promise<void> {
    try {
      this.starting = this.open();
      await this.starting;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** A bad config changes nothing. With a good one, each source counts by itself. Calls that have to wait are merged. */
  async reload(readConfig = this.reread): Promise<void> {
    try {
      const { done } = await this.reloading.run(readConfig);
      await done;
    } catch (error) {
      if (!this.isStopping) throw error;
    }
  }

  /** Resolves once the changes are durable, and in the answers of every listener. */
  async apply(changes: unknown): Promise<ChangeResult[]> {
    const queue = this.services?.changes;
    if (!queue) throw new ConfigError('changes go into a database: start the server with db');
    return queue.apply(changes, this.hasStarted ? undefined : 'the server is still loading');
  }

  /** Lets the refused snapshots of one zone through. Undefined if there is no such zone. */
  async accept(zone: string): Promise<Accepted | undefined> {
    if (!this.hasStarted) throw new StoreError(REASONS.unknown['not-loaded']);
    const { manager } = this;
    const isKnown = zone === SHARED_LISTS || manager.isServed(zone) || manager.sourcesOf(zone).length > 0;
    if (!isKnown) return undefined;
    const outcome = await this.loader.accept(zone);
    for (const { source, released } of outcome.accepted)
      this.log.warn({ zone, source, released }, 'a refused snapshot was accepted');
    return outcome;
  }

  /** While it drains, the probes fail and all else goes on. */
  drain(isDraining: boolean): void {
    if (isDraining !== this.isDraining) this.log.warn(isDraining ? 'draining' : 'no longer draining');
    this.isDraining = isDraining;
  }

  close(): Promise<void> {
    this.stop.abort();
    const drained = this.services?.changes?.close();
    this.closing ??= (async () => {
      await Promise.allSettled([drained, this.starting, this.reloading.ended()]);
      await this.ports.close();
      await Promise.all([this.loader.close(), this.upstreams.close()]);
      await this.quotaFile?.close();
    })();
    return this.closing;
  }

  summary(): { names: number; zones: string[]; skipped: number } {
    const { manager, feeds } = this;
    const skipped = feeds.reduce((sum, { doubts }) => sum + doubts.skipped, 0);
    return { names: countNames(manager, 'registered'), zones: manager.served.slice(0, 20), skipped };
  }

  noteLoaded(): boolean {
    this.isLoaded ||= this.hasStarted && !this.loader.feeds.remote.some(({ waiting }) => waiting);
    return this.isLoaded;
  }

  private async open(): Promise<void> {
    const { loader, upstreams, log } = this;
    await loader.prepare();
    await this.restoreQuotas();
    const { opened } = await upstreams.apply(await prepareUpstreams(this.config));
    this.services = await createServices(this, loader.feeds.store, upstreams);
    const { checker, service, zones, details } = this.services;
    await this.ports.open(
      { checker, service, zones, details, log, healthOf: (zone) => this.healthOf(zone) },
      () => createAdminListener(this),
    );
    await opened;
    const refusal = await loader.start();
    await this.ports.started();
    this.stop.signal.throwIfAborted();
    this.hasStarted = true;
    this.noteLoaded();
    this.conclude(refusal);
  }

  private async restoreQuotas(): Promise<void> {
    const { state } = this.config;
    if (state === undefined || state === 'off') return;
    const { QuotaFile } = await import('./quota-file.js');
    this.quotaFile = new QuotaFile(state, this.upstreams.quotas, this.log, this.stop.signal);
    await this.quotaFile.restore();
  }

  /** Resolves once the loads have begun, so that the next reload need not wait for a slow source. */
  private async reconfigure(readConfig: ReadConfig): Promise<{ done: Promise<void> }> {
    await this.starting;
    let upstreams: Prepared[];
    try {
      const config = await readConfig({
        stopping: this.stop.signal,
        log: this.log,
        onProgress: () => undefined,
      });
      const { settings, ignored } = this.settings.next(config);
      await this.loader.rulebook.compilePatterns(settings.config);
      upstreams = await prepareUpstreams(settings.config, this.upstreams.entries);
      if (ignored.length > 0) this.log.warn({ keys: ignored }, 'these settings change only with a restart');
      this.settings = settings;
      this.configProblem = undefined;
    } catch (error) {
      this.configProblem = messageOf(error);
      this.countFailure(error, 'reload failed; nothing has changed');
      throw error;
    }
    this.noteLoaded();
    this.log.level = this.config.logLevel;
    if (this.config.force)
      this.log.warn('force is set, so this reload releases all that is missing: take it out of the config');
    const loading = await this.loader.reload(() => this.upstreams.apply(upstreams));
    const done = Promise.all([loading.done, this.ports.update()]).then(
      () => {
        this.conclude(undefined);
        this.counters[COUNTER.reloads.ok]++;
        this.log.info(this.summary(), 'reloaded');
      },
      (error: unknown) => {
        this.conclude(error);
        throw error;
      },
    );
    return { done };
  }

  private conclude(error: unknown): void {
    if (error)
      return this.countFailure(
        error,
        'reload failed in part; new names are off sale, and what failed releases none',
      );
    const served = this.services?.zones() ?? [];
    for (const warning of strayZoneWarnings(this.manager, served, this.config.search.zones))
      this.log.warn(warning);
  }

  private countFailure(error: unknown, message: string): void {
    if (this.isStopping) return;
    this.counters[COUNTER.reloads.failed]++;
    this.log.error(describeFailure(error), message);
  }

  private healthOf(zone: string): ReturnType<ListenerContext['healthOf']> {
    const { manager } = this;
    // Any other is the sibling's.
    const { onSale, ageSeconds } = manager.zones.has(zone)
      ? describeZone(this, zone)
      : { onSale: this.upstreams.sibling?.link?.up, ageSeconds: undefined };
    return { state: onSale ? 'on-sale' : 'off-sale', ageSeconds };
  }
}
