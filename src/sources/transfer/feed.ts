import { homeOf, Snapshots, type Change } from '../../core/snapshots/snapshots.js';
import { COUNTER } from '../../core/counters.js';
import { DataError, messageOf } from '../../core/errors.js';
import { backOffMs } from '../../core/job.js';
import { parentOf } from '../../core/names/name.js';
import { retire } from '../../core/table/reclaim.js';
import { Type, type Soa } from '../../protocol/dns/message.js';
import type { Freshness } from '../../zones/source.js';
import { DEFAULT_MAX_AGE_MS, type Load, maxLossFor } from '../feed.js';
import { RemoteFeed, type RemoteOptions } from '../remote-feed.js';
import { runThread } from '../../core/threads.js';
import { isLowerSerial, review } from '../../zones/review.js';
import type { AxfrTask, WholeZone } from './axfr.js';
import { firstSoa, type Primary } from './exchange.js';
import { Held, heldBy } from './holdings.js';
import { transferChanges, type Difference } from './ixfr.js';
import { statusFor, Ledger } from './ledger.js';
import type { NotifyListener, Subscriber } from './notify.js';
import { joinFailures, Primaries, type Offer, type PrimariesOptions } from './primaries.js';

export interface TransferFeedOptions extends RemoteOptions, PrimariesOptions {
  /** The longest time between two looks at the serial. */
  pollMs: number;
  /** The same between two whole transfers. */
  refreshMs: number;
  notify?: NotifyListener;
}

const WORKER = new URL('../../../dist/sources/transfer/worker.js', import.meta.url);
/** Whatever the SOA says, a primary is not asked more often. */
const MIN_INTERVAL_MS = 200;

/** A secondary of one zone, which keeps only its names. */
export class TransferFeed extends RemoteFeed<TransferFeedOptions> {
  protected readonly syncing = this.repeat(
    (load) => this.refresh(load),
    (failures) => this.restMs(failures),
  );
  private readonly primaries = new Primaries(this.options);
  /** The version that was last read. Unless it is refused, it can take an IXFR. */
  private current: { soa: Soa; ledger: Ledger } | undefined;
  /** The newest SOA that any primary has shown. */
  private soa: Soa | undefined;
  /** By `performance.now`. A primary may serve other contents under the same serial. */
  private wholeDueAt = 0;
  private notifiers: Primary[] = [];
  private readonly subscriber: Subscriber = {
    zone: this.options.zone,
    primaries: this.primaries,
    onNotify: (from) => this.notified(from),
  };

  protected override openSources(round: number): void {
    this.names = this.openKind('names', round, Math.max(DEFAULT_MAX_AGE_MS, 4 * this.options.pollMs));
  }

  override async load(load: Load): Promise<void> {
    await this.options.notify?.subscribe(this.subscriber);
    await super.load(load);
  }

  override accepted(): void {
    this.soa = this.current?.soa;
    super.accepted();
  }

  /** A primary may show its serial to those to whom it gives no transfer, so this begins one. */
  async check(): Promise<void> {
    const { stopping } = this.context;
    await this.fromAny(await this.primaries.survey(stopping), (offer) =>
      firstSoa(offer, { type: Type.AXFR }, stopping),
    );
  }

  override async close(): Promise<void> {
    this.options.notify?.unsubscribe(this.subscriber);
    await super.close();
  }

  private notified(from: Primary[]): void {
    this.notifiers = [...new Set([...this.notifiers, ...from])];
    this.syncing.wake();
  }

  private restMs(failures: number): number {
    const { refreshMs = Infinity, retryMs = Infinity, expireMs = Infinity } = this.soa ?? {};
    const usual = failures > 0 ? Math.min(retryMs, backOffMs(failures)) : refreshMs;
    return Math.max(
      MIN_INTERVAL_MS,
      Math.min(usual, this.options.pollMs, this.names.maxAgeMs / 4, expireMs / 4),
    );
  }

  private async refresh(load?: Load): Promise<void> {
    const asOf = Date.now();
    const offers = await this.primaries.survey(
      this.context.stopping,
      this.notifiers.splice(0),
      this.current?.soa.serial,
    );
    const [{ soa }] = offers;
    const doubt =
      isLowerSerial(soa.serial, this.soa?.serial) && !load?.force
        ? `the newest primary that answers has the serial ${soa.serial}, which is lower than ${this.soa?.serial}`
        : undefined;
    if (!doubt) this.soa = soa;
    const isRefused = this.refusalOf(this.names) !== undefined;
    const newest = offers.filter((offer) => offer.soa.serial === soa.serial);
    const isWholeDue = load !== undefined || performance.now() >= this.wholeDueAt;
    if (soa.serial === this.current?.soa.serial && !isWholeDue) {
      if (!doubt) this.names.confirm(() => freshnessAt(soa, asOf));
    } else if (isWholeDue || doubt || isRefused || !(await this.takeChanges(newest[0], asOf))) {
      const zone = await this.fromAny(newest, (offer) =>
        runThread<AxfrTask, WholeZone>(WORKER, { ...offer, zones: this.options.zones }, this.context),
      );
      await this.takeWhole(zone, asOf, maxLossFor(load, this.context), doubt);
    }
    const problem = this.refusalOf(this.names) ?? doubt;
    if (problem) throw new DataError(problem);
  }

  private async fromAny<T>(offers: readonly Offer[], ask: (offer: Offer) => Promise<T>): Promise<T> {
    const errors: unknown[] = [];
    for (const offer of offers) {
      try {
        return await ask(offer);
      } catch (error) {
        if (this.context.stopping.aborted) throw error;
        errors.push(error);
      }
    }
    throw joinFailures(errors);
  }

  /** False leaves it to a whole transfer. */
  private async takeChanges(offer: Offer, asOf: number): Promise<boolean> {
    const { current } = this;
    if (!current) return false;
    const { manager, log, stopping, counters } = this.context;
    let changes: Change[];
    try {
      const difference = await transferChanges(offer, this.options.zones, current.soa.serial, stopping);
      changes = this.enter(difference, current.ledger);
      current.soa = difference.soa;
      this.soa = difference.soa;
    } catch (error) {
      log.debug({ feed: this.name, reason: messageOf(error) }, 'no IXFR, so the whole zone is transferred');
      return false;
    }
    stopping.throwIfAborted();
    for (const change of changes) this.names.change(homeOf(change.name, this.zones), change);
    manager.updatedAt.set(this.name, Date.now());
    await manager.publish();
    this.names.confirm(() => freshnessAt(current.soa, asOf));
    counters[COUNTER.feed_updates.changes]++;
    return true;
  }

  /** Enters all of a difference in the ledger, or throws and enters nothing. */
  private enter({ changes }: Difference, ledger: Ledger): Change[] {
    const moves = [...changes].map(([name, change]) => {
      const { before, holding } = ledger.after(name, change);
      const held = heldBy(holding);
      if (held === undefined)
        throw new DataError(`it deletes a record of ${name} that the zone did not have`);
      return { name, before, held };
    });
    const lost = moves.filter(({ before, held }) => before !== Held.No && held === Held.No);
    for (const [zone, before] of ledger.sizes) {
      const losses = [
        { what: `names of ${zone}`, before, lost: lost.filter(({ name }) => parentOf(name) === zone).length },
      ];
      const [objection] = review({ zone, losses, accepted: {}, offered: {} }, this.context.maxLoss());
      if (objection) throw new DataError(objection);
    }
    for (const [name, change] of changes) ledger.add(name, change);
    return moves
      .filter(({ before, held }) => before !== held)
      .map(({ name, held }) => ({ name, status: statusFor(held) }));
  }

  private async takeWhole(
    { soa, snapshots, ledger }: WholeZone,
    asOf: number,
    maxLoss?: number,
    doubt?: string,
  ): Promise<void> {
    retire(this.current?.ledger.table.byteLength ?? 0);
    this.current = { soa, ledger: Ledger.from(ledger) };
    this.wholeDueAt = performance.now() + this.options.refreshMs;
    if (!isLowerSerial(soa.serial, this.soa?.serial)) this.soa = soa;
    if (snapshots.length === 0 && this.waiting)
      doubt = `the zone ${this.options.zone} has no names (if nothing is registered yet, start with --force)`;
    await this.offerNames(
      new Snapshots(this.zones, snapshots),
      () => ({ ...freshnessAt(soa, asOf), delegations: true, isEstimate: true }),
      { maxLoss, doubt },
    );
    if (!this.refusalOf(this.names)) this.context.counters[COUNTER.feed_updates.whole]++;
  }
}

function freshnessAt({ serial, expireMs }: Soa, asOf: number): Freshness {
  return { asOf, serial, expiresAt: asOf + expireMs };
}
