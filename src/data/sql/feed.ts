import { Claims, type Change } from '../../core/claims/claims.js';
import { COUNTER } from '../../core/counters.js';
import { ConnectionError, DataError, messageOf } from '../../core/errors.js';
import { PriceList, type PriceListImage } from '../../core/rules/premium.js';
import type { StatusText } from '../../core/status/status.js';
import type { Snapshot, SourceInfo } from '../feed.js';
import { objectToLoss } from '../loss-guard.js';
import { DEFAULT_MAX_AGE_MS, RemoteFeed } from '../remote/feed.js';
import { backOffMs } from '../remote/job.js';
import { runThread } from '../thread.js';
import type { Mark } from './mark.js';
import { Poller } from './poller.js';
import type { WholeRead, WholeTask } from './whole.js';

export interface SqlFeedOptions extends WholeTask {
  pollMs: number;
  refreshMs: number;
  /** How far `:since` is set back. */
  overlapMs: number;
}

const WORKER = new URL('../../../dist/data/sql/worker.js', import.meta.url);
const MAX_RETRY_MS = 60_000;
/** Two measures of one replica's lag may differ by this much. */
const LAG_PRECISION_MS = 2000;
/** Polls bring no reservations, so they keep a zone on sale only until so many whole reads were due. */
const MISSED_READS = 3;

/** A registry's own database: all of its names now and then, and its changes all the time. */
export class SqlFeed extends RemoteFeed<SqlFeedOptions> {
  protected readonly reading = this.createJob(
    () => this.read(),
    (failures) =>
      Math.min(this.refreshMs, failures > 0 ? Math.min(backOffMs(failures), MAX_RETRY_MS) : Infinity),
  );
  private readonly polling = this.createJob(
    () => this.poll(),
    (failures, tookMs) => Math.min(this.options.pollMs, this.maxAgeMs / 4) - (failures > 0 ? 0 : tookMs),
  );
  private readonly poller = new Poller(this.options, this.context.stopping);
  /** Whether a whole read is on its way in, so that what is being served is not what a change has to be compared with. */
  private replacing = false;
  /** Of the last whole read, by the database's clock. */
  private readTime = 0;
  private prices: PriceListImage | undefined;
  private wasCutOff = false;
  private said = new Set<string>();

  get maxAgeMs(): number {
    const { queries, pollMs, refreshMs } = this.options;
    const usual = queries.changes
      ? Math.max(DEFAULT_MAX_AGE_MS, 4 * pollMs)
      : DEFAULT_MAX_AGE_MS + 2 * refreshMs;
    return this.settings().maxAgeMs ?? usual;
  }

  /** With no polls, a short max-staleness must not run out between two reads. */
  private get refreshMs(): number {
    return Math.min(this.options.refreshMs, this.options.queries.changes ? Infinity : this.maxAgeMs / 3);
  }

  async check(): Promise<void> {
    await this.poller.check();
  }

  override async close(): Promise<void> {
    await super.close();
    this.poller.close();
  }

  private async read(): Promise<void> {
    const { options, poller } = this;
    const mark = await poller.check();
    if (!options.queries.changes) poller.close();
    const urgent = this.heldZones.length > 0 || this.waiting;
    const whole = await runThread<WholeTask & { urgent: boolean }, WholeRead>(
      WORKER,
      { ...options, urgent },
      this.context,
    );
    const isOlder =
      whole.time < Math.max(mark.time, this.readTime) - LAG_PRECISION_MS && !this.waiting && !this.forced;
    const fault =
      whole.fault ??
      (isOlder ? 'the read comes from a replica that is behind what is being served' : undefined);
    if (fault && this.waiting) throw new ConnectionError(fault);
    if (!fault) this.review(whole);
    if (!fault) this.readTime = whole.time;

    const claims = Claims.from(whole.claims);
    try {
      await (fault || !options.queries.changes
        ? this.serveRead(claims, whole.asOf, fault)
        : this.serveWithChanges(claims, { ...mark, time: Math.min(mark.time, whole.time) }));
    } finally {
      if (options.queries.changes && !this.waiting) this.polling.wake();
    }
  }

  /** What was committed while the snapshot was read goes into it first, and so survives it. */
  private async serveWithChanges(claims: Claims, mark: Mark): Promise<void> {
    const { finished } = await this.poller
      .catchUp(
        mark,
        (names) => this.changesOf(names, claims).forEach((change) => claims.apply(change)),
        (asOf) => this.serveRead(claims, asOf),
      )
      .catch((error: unknown) => {
        if (this.waiting || this.context.stopping.aborted) throw error;
        return { finished: this.serveRead(claims, 0, `the read broke off: ${messageOf(error)}`) };
      });
    await finished;
  }

  private async serveRead(claims: Claims, asOf: number, fault?: string): Promise<void> {
    const { zones } = this.options;
    const expiresAt =
      Date.now() + Math.min(MISSED_READS * this.refreshMs + this.maxAgeMs, Number.MAX_SAFE_INTEGER);
    const snapshot: Snapshot = {
      claims,
      prices: this.prices,
      // A read that is not whole says nothing of the time.
      zones: new Map(
        zones.map((zone) => [zone, { delegations: false, asOf: fault ? Date.now() : asOf, expiresAt }]),
      ),
      sources: new Map<string, SourceInfo>([
        ['names', { zones, reserved: false, fault }],
        ['reserved', { zones: [], reserved: true, fault }],
      ]),
      updatedAt: Date.now(),
    };
    this.replacing = true;
    await this.serve(snapshot).finally(() => (this.replacing = false));
  }

  private review({ emptyZones, skipped, warnings, prices }: WholeRead): void {
    const { zones } = this.options;
    if (emptyZones.length === zones.length && this.waiting && !this.forced)
      throw new DataError(
        `the query "names" gives no name under ${zones.slice(0, 5).join(', ')} (if nothing is registered yet, start with --force)`,
      );
    const all = [...warnings, ...emptyZones.map((zone) => `the query "names" gives no name under ${zone}`)];
    const [had, has] = [this.prices, prices].map((image) => (image ? PriceList.from(image).size : 0));
    const objection = !this.forced && objectToLoss('premium names', had - has, had, this.settings().maxLoss);
    if (objection) all.push(`${objection}, so their prices stay as they were`);
    else this.prices = prices;
    Object.assign(this.doubts, { skipped, warnings: all.length });
    this.warn(all);
    this.said = new Set(all);
  }

  private async poll(): Promise<void> {
    const published: Promise<void>[] = [];
    const onChanges = (names: ReadonlyMap<string, StatusText>): void => {
      const changes = this.changesOf(names, this.replacing ? undefined : this.sink.served());
      if (changes.length > 0) published.push(this.sink.apply(changes, Date.now()));
      this.unsaved ||= changes.length > 0;
    };
    const { wasCutOff } = this;
    this.wasCutOff = true;
    const { asOf, warnings } = await this.poller.poll(onChanges).finally(() => Promise.all(published));
    this.wasCutOff = false;
    if (published.length > 0) this.context.counters[COUNTER.feed_updates.changes]++;
    this.confirm({ asOf });
    this.warn(warnings);
    // The database that is back may be another one, or restored.
    if (wasCutOff) this.reading.wake();
  }

  /** Leaves out what `known` has already. */
  private changesOf(names: ReadonlyMap<string, StatusText>, known: Claims | undefined): Change[] {
    const source = { feed: this.name, source: 'names' };
    return [...names]
      .filter(([name, stated]) => known?.claimOf(name, source)?.stated !== stated)
      .map(([name, stated]) => ({ name, ...source, reserved: false, stated, delegated: false }));
  }

  private warn(warnings: readonly string[]): void {
    for (const warning of warnings) {
      if (!this.said.has(warning)) this.context.log.warn({ feed: this.name }, warning);
      this.said.add(warning);
    }
  }
}
