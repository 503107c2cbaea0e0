import { COUNTER } from '../core/counters.js';
import { ConfigError, ConnectionError, DataError, messageOf } from '../core/errors.js';
import type { Job, JobOptions } from '../core/job.js';
import { describeFailure } from '../core/log.js';
import type { Snapshots } from '../core/snapshots/snapshots.js';
import { describeRefusals } from '../zones/refusals.js';
import type { SourceHandle } from '../zones/source-handle.js';
import type { Part, Source } from '../zones/source.js';
import type { Terms } from '../zones/zone.js';
import { Feed, type Doubts, type FeedContext, type Load } from './feed.js';

/** A feed whose options change is closed, and opened again. */
export interface RemoteOptions {
  name: string;
  /** The zones whose names it has. */
  zones: string[];
  maxStaleness?: number;
}

/** A feed that follows another system. Its zones are in its settings, and it goes on trying when that system fails. */
export abstract class RemoteFeed<Options extends RemoteOptions = RemoteOptions> extends Feed {
  doubts: Doubts = { skipped: 0 };

  /** Reads all of the origin's names, if that is due. Each load runs it. */
  protected abstract readonly syncing: Job<void, Load>;
  protected readonly zones: ReadonlySet<string>;
  protected names!: SourceHandle;

  constructor(
    protected readonly options: Options,
    context: FeedContext,
  ) {
    super(options.name, context);
    this.zones = new Set(options.zones);
  }

  get waiting(): boolean {
    return !this.handles[0]?.isLoaded;
  }

  get failing(): boolean {
    return this.waiting || this.jobs.some(({ problem }) => problem !== undefined);
  }

  /** Shows quickly that the settings are right, and reads no names. It has a load if a start is to follow. */
  abstract check(load?: Load): Promise<void>;

  /** With a saved state, a start waits only to hear that the settings are right. */
  async load(load: Load): Promise<void> {
    const isRestored = load.isStart && !this.waiting;
    await this.named(
      isRestored ? this.check(load).finally(() => this.syncing.wake(load)) : this.syncing.run(load),
    );
  }

  override accepted(): void {
    this.syncing.wake();
  }

  /** Settles as `work` does, with the feed's name in its error. */
  async named(work: Promise<void>): Promise<void> {
    await work.catch((error: unknown) => {
      const Kind = [ConfigError, ConnectionError, DataError].find((kind) => error instanceof kind);
      const label = `feed ${this.name}`;
      throw Kind && !messageOf(error).startsWith(label) ? new Kind(`${label}: ${messageOf(error)}`) : error;
    });
  }

  /** `usual` is its `max-staleness` if nobody sets one. */
  protected openKind(kind: Source['kind'], since: number, usual = Infinity): SourceHandle {
    const { name, zones, maxStaleness } = this.options;
    return this.openSource(
      { kind, label: `feed ${name}`, since, maxAgeMs: { own: maxStaleness, usual } },
      zones,
    );
  }

  /** A job whose failures are counted, and logged when they begin and end. */
  protected repeat(
    work: (load?: Load) => Promise<void>,
    restMs: JobOptions<void>['restMs'],
  ): Job<void, Load> {
    const { log, counters } = this.context;
    const feed = this.name;
    return this.addJob({
      work: (load) =>
        work(load).catch((error: unknown) => {
          counters[COUNTER.feed_updates.failed]++;
          throw error;
        }),
      restMs,
      onProblem: (error) => {
        if (error) log.error({ feed, ...describeFailure(error) }, 'the feed failed; taken names stay taken');
        else if (!this.failing) log.info({ feed }, 'the feed works again');
      },
    });
  }

  /** Each of the feed's zones gets a part, even one in which it has no name. It opens the zone, unless `freshnessOf` says otherwise. */
  protected offerNames(
    snapshots: Snapshots,
    freshnessOf: (zone: string) => Omit<Part, 'snapshot'>,
    terms: Omit<Terms, 'hasElsewhere'>,
  ): Promise<void> {
    this.context.stopping.throwIfAborted();
    this.context.manager.updatedAt.set(this.name, Date.now());
    for (const zone of this.zones) snapshots.of(zone);
    const parts = [...snapshots.byZone].map(([zone, snapshot]) => ({
      opens: this.zones.has(zone),
      ...freshnessOf(zone),
      snapshot,
    }));
    return this.names.offer(parts, terms);
  }

  protected refusalOf(handle: SourceHandle): string | undefined {
    return describeRefusals(this.context.manager, handle.current, this.context.admin());
  }
}
