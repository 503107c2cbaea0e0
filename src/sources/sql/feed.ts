import { registration, RESERVATION } from '../../core/status/name-status.js';
import { homeOf, Snapshots, type Change } from '../../core/snapshots/snapshots.js';
import { COUNTER } from '../../core/counters.js';
import { ConfigError, ConnectionError, DataError, messageOf } from '../../core/errors.js';
import { backOffMs } from '../../core/job.js';
import type { StatusText } from '../../core/status/status.js';
import { formatCount, quote } from '../../core/text.js';
import type { Part } from '../../zones/source.js';
import { DEFAULT_MAX_AGE_MS, type Load, maxLossFor } from '../feed.js';
import { RemoteFeed, type RemoteOptions } from '../remote-feed.js';
import { runThread } from '../../core/threads.js';
import type { SourceHandle } from '../../zones/source-handle.js';
import type { Terms } from '../../zones/zone.js';
import { findUnheard } from './audit.js';
import { ListPoller } from './lists.js';
import type { Mark } from './mark.js';
import { Poller } from './poller.js';
import { findSwallowing } from './text.js';
import type { FullSync } from './full-sync.js';
import type { SqlTask } from './task.js';

export interface SqlFeedOptions extends RemoteOptions, SqlTask {
  pollMs: number;
  refreshMs: number;
  /** How far `:since` is set back. */
  overlapMs: number;
}

const WORKER = new URL('../../../dist/sources/sql/worker.js', import.meta.url);
/** Two measures of one replica's lag may differ by this much. */
const LAG_PRECISION_MS = 2000;
/** Only a full sync shows that polls work, so they keep a zone on sale only until so many were due. */
const MISSED_READS = 3;
/** Between two looks at the reserved names. One that is slow takes at most a fifth of the time. */
const LISTS = { restMs: 3000, share: 0.2 };

/** A registry's own database: all of its names now and then, and its changes all the time. */
export class SqlFeed extends RemoteFeed<SqlFeedOptions> {
  protected readonly syncing = this.repeat(
    (load) => this.sync(load),
    (failures) => Math.min(this.refreshMs, failures > 0 ? backOffMs(failures) : Infinity),
  );
  private readonly polling = this.repeat(
    () => this.poll(),
    (failures, tookMs) =>
      Math.min(this.options.pollMs, this.names.maxAgeMs / 4) - (failures > 0 ? 0 : tookMs),
  );
  private readonly listing = this.repeat(
    () => this.pollLists(),
    (failures, tookMs) =>
      Math.min(Math.max(LISTS.restMs, failures > 0 ? 0 : tookMs / LISTS.share), this.names.maxAgeMs / 4),
  );
  private readonly poller = new Poller(this.options, this.context.stopping);
  private readonly lists = new ListPoller(this.options, this.context.stopping);
  private reserved!: SourceHandle;
  private prices!: SourceHandle;
  /** Of the last full sync, by the database's clock. */
  private readTime = 0;
  /** By our clock, up to when the sales and the lists are known. */
  private readonly asOf = { sales: 0, lists: this.hasLists ? 0 : Infinity };
  /** Why polls are not trusted to bring every sale. */
  private distrust: string | undefined;
  /** What the lists have been seen to say since the full sync in hand began. */
  private latest: { reserved: string[]; closed?: string[] } | undefined;
  private said = new Set<string>();

  private get reliesOnPolls(): boolean {
    return this.options.queries.changes !== undefined && this.distrust === undefined;
  }

  private get hasLists(): boolean {
    return (this.options.queries.reserved ?? this.options.queries.closed) !== undefined;
  }

  /** With no polls, a short max-staleness must not run out between two reads. */
  private get refreshMs(): number {
    return Math.min(this.options.refreshMs, this.reliesOnPolls ? Infinity : this.names.maxAgeMs / 3);
  }

  protected override openSources(round: number): void {
    const { queries, pollMs, refreshMs } = this.options;
    const usual = queries.changes
      ? Math.max(DEFAULT_MAX_AGE_MS, 4 * pollMs)
      : DEFAULT_MAX_AGE_MS + 2 * refreshMs;
    this.names = this.openKind('names', round, usual);
    this.reserved = this.openKind('reserved', round);
    this.prices = this.openKind('prices', round);
  }

  /** A start goes on with polls that cannot work, as it would with none. */
  async check(load?: Load): Promise<void> {
    const { unfit } = await this.poller.check(this.options.queries);
    if (unfit && !load) throw new ConfigError(unfit);
    this.warn(this.comments, this.said);
  }

  override accepted(): void {
    this.readTime = 0;
    super.accepted();
  }

  override async close(): Promise<void> {
    await super.close();
    this.poller.close();
    this.lists.close();
  }

  private get comments(): string[] {
    return Object.entries<string | undefined>({ ...this.options.queries }).flatMap(([key, query = '']) => {
      const { comment } = findSwallowing(query, !/^postgres/i.test(this.options.source.url)) ?? {};
      return comment
        ? `the query "${key}": all of ${quote(comment)} is a comment (to keep its lines, write | for >)`
        : [];
    });
  }

  private async sync(load?: Load): Promise<void> {
    const { options, poller, context } = this;
    const { queries } = options;
    const maxLoss = maxLossFor(load, context);
    // Once there are prices, a query that fails to give new ones holds nothing up.
    const { mark, unfit } = await poller.check(this.waiting ? queries : { ...queries, premium: undefined });
    if (!queries.changes) poller.close();
    const urgent = this.names.current.some(({ phase, refusal }) => phase === 'awaited' || refusal);
    this.latest = { reserved: [] };
    const whole = await runThread<SqlTask & { urgent: boolean }, FullSync>(
      WORKER,
      { ...options, urgent },
      context,
    );
    const failure = whole.fault ?? whole.priceFault;
    if (failure && this.waiting) throw new ConnectionError(failure);
    const names = new Snapshots(this.zones, whole.names);
    const empty = options.zones.filter((zone) => names.of(zone).size === 0);
    const terms = { maxLoss, fault: whole.fault, doubt: this.doubtOf(whole, mark.time, empty) };
    const earlier = this.readTime;
    if (!whole.fault && !(terms.doubt && maxLoss !== undefined)) this.readTime = whole.moment.time;

    const { finished } =
      whole.fault || !queries.changes
        ? { finished: this.offer(whole, names, whole.asOf, terms) }
        : await this.catchUp(whole, names, { mark, earlier, unfit }, terms);
    await finished;
    if (queries.changes && !this.waiting) this.polling.wake();
    if (this.hasLists && !this.waiting) this.listing.wake();

    // A refused price list takes nothing off sale, so it is only a warning.
    const warnings = [
      ...whole.warnings,
      ...this.comments,
      ...empty.map((zone) => this.explainEmpty(zone)),
      ...[
        whole.priceFault ? `${whole.priceFault}; the prices stay as they were` : this.refusalOf(this.prices),
      ],
      this.distrust &&
        `${this.distrust}; the age of its zones counts from the last full sync, and it gives estimates`,
    ].filter((warning) => warning !== undefined);
    if (!whole.fault) this.doubts = { skipped: whole.skipped, warnings: warnings.length };
    if (!whole.fault) this.warn(warnings, new Set());
    const refusal = this.refusalOf(this.names) ?? this.refusalOf(this.reserved);
    if (refusal) throw new DataError(refusal);
    context.counters[COUNTER.feed_updates.whole]++;
  }

  /** What was committed while the snapshot was read goes into it first, and so survives it. The read also audits the polls. */
  private async catchUp(
    whole: FullSync,
    names: Snapshots,
    { mark, earlier, unfit }: { mark: Mark; earlier: number; unfit?: string },
    terms: Omit<Terms, 'hasElsewhere'>,
  ): Promise<{ finished: Promise<unknown> }> {
    const { counters, stopping } = this.context;
    const missed = earlier > 0 ? await findUnheard(names, this.names) : new Set<string>();
    const onChanges = (changes: ReadonlyMap<string, StatusText>): void =>
      changes.forEach((stated, name) => {
        missed.delete(name);
        names.apply({ name, status: registration(stated) });
      });
    const finish = (asOf: number): Promise<unknown> => {
      const [example] = missed;
      counters[COUNTER.feed_audits[example ? 'failed' : 'passed']] += Number(earlier > 0);
      const count = `${formatCount(missed.size)} ${missed.size === 1 ? 'sale' : 'sales'}`;
      const finding = example && `the query "changes" has missed ${count}, such as ${example}`;
      this.distrust = [finding, unfit].filter(Boolean).join('; ') || undefined;
      return this.offer(whole, names, this.reliesOnPolls ? asOf : whole.asOf, terms);
    };
    return this.poller
      .catchUp({ mark, snapshot: whole.moment, earlier }, onChanges, finish)
      .catch((error: unknown) => {
        if (this.waiting || stopping.aborted) throw error;
        return {
          finished: this.offer(whole, names, 0, {
            ...terms,
            fault: `the read broke off: ${messageOf(error)}`,
          }),
        };
      });
  }

  private offer(
    whole: FullSync,
    names: Snapshots,
    asOf: number,
    terms: Omit<Terms, 'hasElsewhere'>,
  ): Promise<unknown> {
    const [reserved, prices] = [whole.reserved, whole.prices].map(
      (images) => new Snapshots(this.zones, images),
    );
    const { reserved: polled = [], closed = [] } = this.latest ?? {};
    for (const name of polled) reserved.apply({ name, status: RESERVATION });
    this.latest = undefined;
    this.lists.forget();
    if (!terms.fault && !(terms.doubt && terms.maxLoss !== undefined)) this.asOf.sales = asOf;
    if (!terms.fault) this.asOf.lists = Math.max(whole.asOf, this.asOf.lists);
    const partsOf = ({ byZone }: Snapshots): Part[] =>
      [...byZone.values()].map((snapshot) => ({ snapshot, asOf }));
    const expiresAt =
      Date.now() + Math.min(MISSED_READS * this.refreshMs + this.names.maxAgeMs, Number.MAX_SAFE_INTEGER);
    // An operator who lets a read through despite its doubt vouches for it, as with force.
    const isVouched = terms.maxLoss === undefined || (this.waiting && terms.doubt !== undefined);
    const freshnessOf = (zone: string): Omit<Part, 'snapshot'> => {
      const isClosed = whole.closed.includes(zone) || closed.includes(zone);
      // A database that has never shown a sign of a zone may not be that zone's registry.
      const isShown = isClosed || names.of(zone).size > 0 || this.hasOpened(zone);
      return {
        asOf: Math.min(asOf, this.asOf.lists),
        expiresAt,
        isClosed,
        isEstimate: !this.reliesOnPolls,
        opens: this.zones.has(zone) && (isShown || isVouched),
      };
    };
    return Promise.all([
      this.offerNames(names, freshnessOf, terms),
      this.reserved.offer(partsOf(reserved), terms),
      terms.fault ?? whole.priceFault ?? this.prices.offer(partsOf(prices), terms),
    ]);
  }

  private hasOpened(zone: string): boolean {
    return this.names.states.get(zone)?.accepted?.opens === true;
  }

  private explainEmpty(zone: string): string {
    const finding = `the query "names" gives no name under ${zone}`;
    return this.hasOpened(zone)
      ? finding
      : `${finding}, so the feed does not put it on sale (if nothing is registered yet, start with --force)`;
  }

  private doubtOf(
    { moment: { time } }: FullSync,
    polledTime: number,
    empty: readonly string[],
  ): string | undefined {
    if (!this.waiting)
      return time < Math.max(polledTime, this.readTime) - LAG_PRECISION_MS
        ? 'the read comes from a replica that is behind what is being served'
        : undefined;
    return empty.length === this.zones.size
      ? `the query "names" gives no name under ${empty.slice(0, 5).join(', ')} (if nothing is registered yet, start with --force)`
      : undefined;
  }

  private async poll(): Promise<void> {
    const { asOf, warnings } = await this.taking(this.names, (take) =>
      this.poller.poll((names) =>
        names.forEach((stated, name) => take({ name, status: registration(stated) })),
      ),
    );
    if (this.reliesOnPolls) this.asOf.sales = asOf;
    this.names.confirm(() => ({ asOf: Math.min(this.asOf.sales, this.asOf.lists) }));
    this.warn(warnings, this.said);
    // The database that is back may be another one, or restored.
    if (this.polling.problem !== undefined) this.syncing.wake();
  }

  private async pollLists(): Promise<void> {
    const { asOf, closed } = await this.taking(this.reserved, (take) =>
      this.lists.poll((name) => take({ name, status: RESERVATION }) && this.latest?.reserved.push(name)),
    );
    if (this.latest) this.latest.closed = closed;
    this.asOf.lists = asOf;
    this.names.confirm((zone) => ({
      asOf: Math.min(this.asOf.sales, asOf),
      isClosed: closed.includes(zone),
    }));
  }

  /** Runs a poll, and resolves once every listener has the names that it took. `take` says whether one was news. */
  private async taking<T>(
    handle: SourceHandle,
    poll: (take: (change: Change) => boolean) => Promise<T>,
  ): Promise<T> {
    const { manager, counters, stopping } = this.context;
    let published: Promise<void> | undefined;
    const result = await poll((change) => {
      if (stopping.aborted || !handle.change(homeOf(change.name, this.zones), change)) return false;
      manager.updatedAt.set(this.name, Date.now());
      published = manager.publish();
      return true;
    }).finally(() => published);
    if (published) counters[COUNTER.feed_updates.changes]++;
    stopping.throwIfAborted();
    return result;
  }

  /** A warning is logged when it is new. `kept` has those that are remembered beside these. */
  private warn(warnings: readonly string[], kept: ReadonlySet<string>): void {
    for (const warning of warnings)
      if (!this.said.has(warning)) this.context.log.warn({ feed: this.name }, warning);
    this.said = new Set([...kept, ...warnings]);
  }
}
