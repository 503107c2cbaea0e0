import type { Snapshots } from '../core/snapshots/snapshots.js';
import { COUNTER } from '../core/counters.js';
import { ConfigError, ConnectionError, DataError, messageOf } from '../core/errors.js';
import { Job, type JobOptions } from '../core/job.js';
import { describeFailure } from '../core/log.js';
import type { Feed, FeedContext, Load } from './feed.js';
import { SourceHandle } from '../zones/source-handle.js';
import { describeRefusals } from '../zones/refusals.js';
import type { Part, Source } from '../zones/source-state.js';
import type { Terms } from '../zones/zone.js';

/** A feed whose options change is closed, and opened again. */
export interface RemoteOptions {
  name: string;
  /** The zones whose names it has. */
  zones: string[];
  maxAgeMs?: number;
}

/** What the feeds that follow another system share: the start, their sources, and saying what fails. */
export abstract class RemoteFeed<Options extends RemoteOptions> implements Feed {
  readonly name: string;
  doubts = { skipped: 0, warnings: 0 };

  /** Runs first, and on each reload. */
  protected abstract readonly snapshot: Job;
  protected readonly context: FeedContext;
  protected readonly zones: ReadonlySet<string>;
  protected names!: SourceHandle;
  /** The load that the next read answers. */
  private asked: Load | undefined;
  private readonly stop = new AbortController();
  private readonly jobs: Job[] = [];
  private readonly handles: SourceHandle[] = [];

  constructor(
    protected readonly options: Options,
    context: FeedContext,
  ) {
    this.name = options.name;
    this.zones = new Set(options.zones);
    this.context = { ...context, stopping: AbortSignal.any([context.stopping, this.stop.signal]) };
  }

  get waiting(): boolean {
    return !this.handles[0]?.isLoaded;
  }

  get failing(): boolean {
    return this.waiting || this.jobs.some(({ problem }) => problem !== undefined);
  }

  /** Shows quickly that the settings are right, and reads no names. It has a load if a start is to follow. */
  abstract check(load?: Load): Promise<void>;

  /** Makes its zones served, unless that is done. They are off sale until it has read them. */
  open(round: number): void {
    if (this.handles.length === 0) this.openHandles(round);
  }

  /** With a saved state, a start waits only to hear that the settings are right. */
  async load(load: Load): Promise<void> {
    this.asked = load;
    const isRestored = load.isStart && !this.waiting;
    await this.named(isRestored ? this.check(load).finally(() => this.snapshot.wake()) : this.snapshot.run());
  }

  accepted(): void {
    this.snapshot.wake();
  }

  /** What it held stays taken until that has been reviewed, or another feed of its name has taken it over. */
  async close(): Promise<void> {
    if (!this.context.stopping.aborted) for (const handle of this.handles) handle.close();
    this.stop.abort();
    await Promise.all(this.jobs.map((job) => job.ended()));
  }

  /** Settles as `work` does, with the feed's name in its error. */
  async named(work: Promise<void>): Promise<void> {
    await work.catch((error: unknown) => {
      const Kind = [ConfigError, ConnectionError, DataError].find((kind) => error instanceof kind);
      const label = `feed ${this.name}`;
      throw Kind && !messageOf(error).startsWith(label) ? new Kind(`${label}: ${messageOf(error)}`) : error;
    });
  }

  protected abstract openHandles(round: number): void;

  protected openHandle(kind: Source['kind'], since: number, usual = Infinity): SourceHandle {
    const { name, zones, maxAgeMs: own } = this.options;
    const source = {
      id: `${kind}:${name}`,
      feed: name,
      kind,
      label: `feed ${name}`,
      since,
      maxAgeMs: { own, usual },
    };
    return this.handles[this.handles.push(new SourceHandle(this.context.manager, source, zones)) - 1];
  }

  protected createJob(work: () => Promise<void>, restMs: JobOptions<void>['restMs']): Job {
    const { log, counters, stopping } = this.context;
    const feed = this.name;
    const job = new Job({
      work: () =>
        work().catch((error: Error) => (counters[COUNTER.feed_updates.failed]++, Promise.reject(error))),
      restMs,
      onProblem: (error) => {
        if (error) log.error({ feed, ...describeFailure(error) }, 'the feed failed; taken names stay taken');
        else if (!this.failing) log.info({ feed }, 'the feed works again');
      },
      stopping,
    });
    return this.jobs[this.jobs.push(job) - 1];
  }

  /** Call it as a read begins. Only the one that was asked for can be forced. */
  protected takeLoad(): Load | undefined {
    const { asked } = this;
    this.asked = undefined;
    return asked;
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
