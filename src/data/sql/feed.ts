import { registration } from '../../core/claims/claim.js';
import { Reading, type ReadingImage } from '../../core/claims/reading.js';
import { homeOf, Readings } from '../../core/claims/readings.js';
import { COUNTER } from '../../core/counters.js';
import { ConnectionError, DataError, messageOf } from '../../core/errors.js';
import { backOffMs } from '../../core/job.js';
import type { StatusText } from '../../core/status/status.js';
import { DEFAULT_MAX_AGE_MS } from '../feed.js';
import { RemoteFeed, type RemoteOptions } from '../remote/feed.js';
import { runThread } from '../thread.js';
import type { Inlet } from '../zones/inlet.js';
import type { Part } from '../zones/slot.js';
import { Poller } from './poller.js';
import type { WholeRead, WholeTask } from './whole.js';

export interface SqlFeedOptions extends RemoteOptions, WholeTask {
  pollMs: number;
  refreshMs: number;
  /** How far `:since` is set back. */
  overlapMs: number;
}

const WORKER = new URL('../../../dist/data/sql/worker.js', import.meta.url);
/** Two measures of one replica's lag may differ by this much. */
const LAG_PRECISION_MS = 2000;
/** Polls bring no reservations, so they keep a zone on sale only until so many whole reads were due. */
const MISSED_READS = 3;

/** A registry's own database: all of its names now and then, and its changes all the time. */
export class SqlFeed extends RemoteFeed<SqlFeedOptions> {
  protected readonly reading = this.createJob(
    () => this.read(),
    (failures) => Math.min(this.refreshMs, failures > 0 ? backOffMs(failures) : Infinity),
  );
  private readonly polling = this.createJob(
    () => this.poll(),
    (failures, tookMs) =>
      Math.min(this.options.pollMs, this.names.maxAgeMs / 4) - (failures > 0 ? 0 : tookMs),
  );
  private readonly poller = new Poller(this.options, this.context.stopping);
  private reserved!: Inlet;
  private prices!: Inlet;
  /** Of the last whole read, by the database's clock. */
  private readTime = 0;
  private said = new Set<string>();

  /** With no polls, a short max-staleness must not run out between two reads. */
  private get refreshMs(): number {
    return Math.min(
      this.options.refreshMs,
      this.options.queries.changes ? Infinity : this.names.maxAgeMs / 3,
    );
  }

  protected openInlets(round: number): void {
    const { queries, pollMs, refreshMs } = this.options;
    const usual = queries.changes
      ? Math.max(DEFAULT_MAX_AGE_MS, 4 * pollMs)
      : DEFAULT_MAX_AGE_MS + 2 * refreshMs;
    this.names = this.openInlet('names', round, usual);
    this.reserved = this.openInlet('reserved', round);
    this.prices = this.openInlet('prices', round);
  }

  async check(): Promise<void> {
    await this.poller.check();
  }

  override accepted(): void {
    this.readTime = 0;
    super.accepted();
  }

  override async close(): Promise<void> {
    await super.close();
    this.poller.close();
  }

  private async read(): Promise<void> {
    const { options, poller, context } = this;
    const maxLoss = this.takeLoad()?.force ? undefined : context.maxLoss();
    const mark = await poller.check();
    if (!options.queries.changes) poller.close();
    const urgent = this.names.current.some(({ isAwaited, refusal }) => isAwaited || refusal);
    const whole = await runThread<WholeTask & { urgent: boolean }, WholeRead>(
      WORKER,
      { ...options, urgent },
      context,
    );
    if (whole.fault && this.waiting) throw new ConnectionError(whole.fault);
    const names = new Readings(this.zones, whole.names);
    const empty = options.zones.filter((zone) => names.of(zone).size === 0);
    const doubt = this.doubtOf(whole, mark.time, empty);
    if (!whole.fault && !(doubt && maxLoss !== undefined)) this.readTime = whole.time;

    const offer = (asOf: number, fault = whole.fault): Promise<unknown> => {
      const expiresAt =
        Date.now() + Math.min(MISSED_READS * this.refreshMs + this.names.maxAgeMs, Number.MAX_SAFE_INTEGER);
      const partsOf = (images: ReadingImage[]): Part[] =>
        images.map((image) => ({ reading: new Reading(image), asOf }));
      const terms = { maxLoss, fault, doubt };
      return Promise.all([
        this.offerNames(names, { asOf, expiresAt }, terms),
        this.reserved.offer(partsOf(whole.reserved), terms),
        fault ?? this.prices.offer(partsOf(whole.prices), terms),
      ]);
    };
    // What was committed while the snapshot was read goes into it first, and so survives it.
    const catchUp = (changes: ReadonlyMap<string, StatusText>): void =>
      changes.forEach((stated, name) => names.apply({ name, claim: registration(stated) }));
    const { finished } =
      whole.fault || !options.queries.changes
        ? { finished: offer(whole.asOf) }
        : await poller
            .catchUp({ ...mark, time: Math.min(mark.time, whole.time) }, catchUp, offer)
            .catch((error: unknown) => {
              if (this.waiting || context.stopping.aborted) throw error;
              return { finished: offer(0, `the read broke off: ${messageOf(error)}`) };
            });
    await finished;
    if (options.queries.changes && !this.waiting) this.polling.wake();

    // A refused price list takes nothing off sale, so it is only a warning.
    const warnings = [
      ...whole.warnings,
      ...empty.map((zone) => `the query "names" gives no name under ${zone}`),
      ...[this.refusalOf(this.prices) ?? []].flat(),
    ];
    if (!whole.fault) this.doubts = { skipped: whole.skipped, warnings: warnings.length };
    if (!whole.fault) this.warn(warnings, new Set());
    const refusal = this.refusalOf(this.names) ?? this.refusalOf(this.reserved);
    if (refusal) throw new DataError(refusal);
    context.counters[COUNTER.feed_updates.whole]++;
  }

  private doubtOf({ time }: WholeRead, polledTime: number, empty: readonly string[]): string | undefined {
    if (!this.waiting)
      return time < Math.max(polledTime, this.readTime) - LAG_PRECISION_MS
        ? 'the read comes from a replica that is behind what is being served'
        : undefined;
    return empty.length === this.zones.size
      ? `the query "names" gives no name under ${empty.slice(0, 5).join(', ')} (if nothing is registered yet, start with --force)`
      : undefined;
  }

  private async poll(): Promise<void> {
    const { book, counters, stopping } = this.context;
    let published: Promise<void> | undefined;
    const onChanges = (names: ReadonlyMap<string, StatusText>): void => {
      for (const [name, stated] of stopping.aborted ? [] : names) {
        if (!this.names.change(homeOf(name, this.zones), { name, claim: registration(stated) })) continue;
        book.updatedAt.set(this.name, Date.now());
        published = book.publish();
      }
    };
    const { asOf, warnings } = await this.poller.poll(onChanges).finally(() => published);
    if (published) counters[COUNTER.feed_updates.changes]++;
    stopping.throwIfAborted();
    this.names.confirm(() => ({ asOf }));
    this.warn(warnings, this.said);
    // The database that is back may be another one, or restored.
    if (this.polling.problem !== undefined) this.reading.wake();
  }

  /** A warning is logged when it is new. `kept` has those that are remembered beside these. */
  private warn(warnings: readonly string[], kept: ReadonlySet<string>): void {
    for (const warning of warnings)
      if (!this.said.has(warning)) this.context.log.warn({ feed: this.name }, warning);
    this.said = new Set([...kept, ...warnings]);
  }
}
