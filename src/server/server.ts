import type { Certificates } from '../config/certificates.js';
import type { Config } from '../config/schema.js';
import type { Dataset } from '../dchk/dataset.js';
import { NOT_LOADED } from '../dchk/verdict.js';
import { DchkdError } from '../errors.js';
import { retire } from '../index/reclaim.js';
import type { IrisService } from '../iris/service.js';
import { createLimiterImage, type Limiter } from '../limits/limiter.js';
import { COUNTER, createCounters } from '../metrics/counters.js';
import type { SourceListener } from '../sources/sources.js';
import type { FeedHost } from './feed.js';
import { Listeners } from './listeners.js';
import { createLog, describeBug, type Log } from './log.js';
import type { RunningServer } from './running.js';
import { createServices, type Services } from './services.js';
import { Settings } from './settings.js';

/** One dchkd: its settings, its data and its ports, from start to stop. */
export class Server implements FeedHost {
  settings: Settings;
  dataset: Dataset | undefined;
  readonly log: Log;
  readonly counters = createCounters();
  readonly services: Services;
  readonly listeners: Listeners;

  private readonly stop = new AbortController();
  /** Loads run one after another. */
  private loading: Promise<unknown> = Promise.resolve();
  private closing: Promise<void> | undefined;

  constructor(
    config: Config,
    readonly onProgress: SourceListener['onProgress'] = () => undefined,
  ) {
    this.settings = new Settings(config, createLimiterImage());
    this.log = createLog(config.logLevel);
    this.services = createServices(this);
    this.listeners = new Listeners(this);
  }

  get config(): Config {
    return this.settings.config;
  }

  get certificates(): Certificates {
    return this.settings.certificates;
  }

  get limiter(): Limiter {
    return this.settings.limiter;
  }

  get service(): IrisService {
    return this.services.service;
  }

  get addresses(): RunningServer['addresses'] {
    return this.listeners.addresses;
  }

  get stopping(): AbortSignal {
    return this.stop.signal;
  }

  /** Why answers cannot be trusted, if they cannot. */
  get unready(): string | undefined {
    if (this.stopping.aborted) return 'stopping';
    if (!this.dataset || !this.listeners.serving) return NOT_LOADED;
    return this.dataset.isFresh(Date.now()) ? undefined : 'the data is stale';
  }

  /** Binds first, so that a taken port is known before a long load, and probes are answered during it. */
  async start(): Promise<void> {
    const starting = (async () => {
      await this.listeners.open();
      await this.services.link?.maintain();
      await this.services.feed.load(this.config);
    })();
    this.loading = starting.catch(() => undefined);
    try {
      await starting;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** A bad config changes nothing. With a good one and bad data, the new settings apply to the old data. */
  reload(readConfig: () => Config): Promise<void> {
    const reloading = this.loading.then(async () => {
      if (this.stopping.aborted) return;
      try {
        const { settings, ignored } = this.settings.next(readConfig());
        if (ignored.length > 0) this.log.warn({ keys: ignored }, 'these settings change only with a restart');
        this.settings = settings;
        this.log.level = settings.config.logLevel;
        await this.listeners.udp?.configure();
        await this.services.feed.load(settings.config);
        this.counters[COUNTER.reloads.ok]++;
        this.log.info(this.summary(), 'reloaded');
      } catch (error) {
        this.counters[COUNTER.reloads.failed]++;
        const fields = error instanceof DchkdError ? { reason: error.message } : describeBug(error);
        this.log.error(fields, 'reload failed; still serving the old data');
        throw error;
      }
    });
    this.loading = reloading.catch(() => undefined);
    return reloading;
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      this.stop.abort();
      await this.loading;
      await this.listeners.close();
      await Promise.all([this.services.feed.close(), this.services.link?.close()]);
    })());
  }

  summary(): { names: number; zones: string[]; skipped: number } {
    const zones = this.dataset?.zones.map(({ name }) => name) ?? [];
    return {
      names: this.dataset?.names.size ?? 0,
      zones: zones.slice(0, 20),
      skipped: this.services.feed.skipped,
    };
  }

  async publish(dataset: Dataset): Promise<void> {
    retire(this.dataset?.byteLength ?? 0);
    this.dataset = dataset;
    await this.listeners.udp?.configure();
    this.listeners.serving = true;
  }

  announceChanges(): void {
    const patch = this.dataset?.takePatch();
    if (patch) this.listeners.udp?.patch(patch);
  }

  onWarning(message: string): void {
    this.log.warn(message);
  }
}
