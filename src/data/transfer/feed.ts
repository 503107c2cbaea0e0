import { Claims, type Change } from '../../core/claims/claims.js';
import { COUNTER } from '../../core/counters.js';
import { DataError, messageOf } from '../../core/errors.js';
import { parentOf } from '../../core/names/name.js';
import { retire } from '../../core/table/reclaim.js';
import { Type, type Soa } from '../../protocol/dns/message.js';
import type { Coverage, FeedSink } from '../feed.js';
import { isLowerSerial, objectToLoss } from '../loss-guard.js';
import { DEFAULT_MAX_AGE_MS, RemoteFeed, type RemoteOptions } from '../remote/feed.js';
import { backOffMs } from '../remote/job.js';
import { runThread } from '../thread.js';
import type { AxfrTask, WholeZone } from './axfr.js';
import { exchange, type Primary } from './exchange.js';
import { Held, heldBy } from './holdings.js';
import { transferChanges, type Difference } from './ixfr.js';
import { claimFor, Ledger, SOURCE } from './ledger.js';
import type { NotifyListener } from './notify.js';
import { joinFailures, Primaries, type Offer, type PrimariesOptions } from './primaries.js';

export interface TransferFeedOptions extends RemoteOptions, PrimariesOptions {
  /** The longest time between two looks at the serial. */
  pollMs: number;
  notify?: NotifyListener;
}

const WORKER = new URL('../../../dist/data/transfer/worker.js', import.meta.url);
/** Whatever the SOA says, a primary is not asked more often. */
const MIN_INTERVAL_MS = 200;

/** A secondary of one zone, which keeps only its names. */
export class TransferFeed extends RemoteFeed<TransferFeedOptions> {
  protected readonly reading = this.createJob(
    () => this.refresh(),
    (failures) => this.restMs(failures),
  );
  private readonly primaries = new Primaries(this.options);
  /** The version that is being served, if it was taken whole. Only that can take an IXFR. */
  private current: { serial: number; ledger: Ledger } | undefined;
  /** The version whose losses are held, and why. */
  private refused: { serial: number; error: unknown } | undefined;
  /** The newest SOA that any primary has shown. */
  private soa: Soa | undefined;
  private notifiers: Primary[] = [];

  get maxAgeMs(): number {
    return this.settings().maxAgeMs ?? Math.max(DEFAULT_MAX_AGE_MS, 4 * this.options.pollMs);
  }

  get notifyAddress(): string | undefined {
    return this.options.notify?.address;
  }

  override async load(sink: FeedSink): Promise<void> {
    const { notify, zone } = this.options;
    this.refused = undefined;
    await notify?.subscribe(this.name, {
      zone,
      primaries: this.primaries,
      onNotify: (from) => this.notified(from),
    });
    await super.load(sink);
  }

  /** A primary may show its serial to those to whom it gives no transfer, so this begins one. */
  async check(): Promise<void> {
    const { stopping } = this.context;
    let hasBegun = false;
    const onRecord = (): never => {
      hasBegun = true;
      throw new DataError('enough');
    };
    await this.fromAny(await this.primaries.survey(stopping), (offer) =>
      exchange(offer, { type: Type.AXFR }, onRecord, stopping).catch((error: unknown) => {
        if (!hasBegun) throw error;
      }),
    );
  }

  override async close(): Promise<void> {
    await this.options.notify?.close();
    await super.close();
  }

  private notified(from: Primary[]): void {
    this.notifiers = [...new Set([...this.notifiers, ...from])];
    if (this.sink) this.reading.wake();
  }

  private restMs(failures: number): number {
    const { refreshMs = Infinity, retryMs = Infinity, expireMs = Infinity } = this.soa ?? {};
    const usual = failures > 0 ? Math.min(retryMs, backOffMs(failures)) : refreshMs;
    return Math.max(MIN_INTERVAL_MS, Math.min(usual, this.options.pollMs, this.maxAgeMs / 4, expireMs / 4));
  }

  private async refresh(): Promise<void> {
    const asOf = Date.now();
    const offers = await this.primaries.survey(this.context.stopping, this.notifiers.splice(0));
    const { soa } = offers[0];
    const known = this.soa?.serial;
    if (isLowerSerial(soa.serial, known) && !this.forced)
      throw new DataError(
        `the newest primary that answers has the serial ${soa.serial}, which is lower than ${known} (if that is meant, reload once with "force: true")`,
      );
    this.soa = soa;
    if (soa.serial === this.current?.serial && !this.forced) return this.confirm(coverageAt(soa, asOf));
    if (soa.serial === this.refused?.serial) throw this.refused.error;

    const newest = offers.filter((offer) => offer.soa.serial === soa.serial);
    if (!this.forced && (await this.takeChanges(newest[0], asOf))) return;
    const zone = await this.fromAny(newest, (offer) => {
      const task = { ...offer, feed: this.name, zones: this.options.zones };
      return runThread<AxfrTask, WholeZone>(WORKER, task, this.context);
    });
    await this.takeWhole(zone, asOf);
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
    const { log, stopping, counters } = this.context;
    let changes: Change[];
    try {
      const difference = await transferChanges(offer, this.options.zones, current.serial, stopping);
      changes = this.enter(difference, current.ledger);
      this.soa = difference.soa;
    } catch (error) {
      log.debug({ feed: this.name, reason: messageOf(error) }, 'no IXFR, so the whole zone is transferred');
      return false;
    }
    current.serial = this.soa.serial;
    this.unsaved = true;
    await this.sink.apply(changes, Date.now());
    this.confirm(coverageAt(this.soa, asOf));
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
    for (const [zone, size] of ledger.sizes) {
      const count = lost.filter(({ name }) => parentOf(name) === zone).length;
      const objection = objectToLoss(`names of ${zone}`, count, size, this.settings().maxLoss);
      if (objection) throw new DataError(objection);
    }
    for (const [name, change] of changes) ledger.add(name, change);
    ledger.table.takePatch();
    return moves
      .filter(({ before, held }) => before !== held)
      .map(({ name, held }) =>
        held === Held.No
          ? { name, feed: this.name, source: SOURCE, released: true }
          : { name, ...claimFor(this.name, held) },
      );
  }

  private async takeWhole({ soa, claims, ledger: image }: WholeZone, asOf: number): Promise<void> {
    const { zones, zone } = this.options;
    const ledger = Ledger.from(image);
    if (ledger.table.size === 0 && this.waiting && !this.forced)
      throw new DataError(`the zone ${zone} has no names (if nothing is registered yet, start with --force)`);
    retire(this.current?.ledger.table.byteLength ?? 0);
    this.current = this.refused = undefined;
    if (!isLowerSerial(soa.serial, this.soa?.serial)) this.soa = soa;
    try {
      await this.serve({
        claims: Claims.from(claims),
        zones: new Map(zones.map((name) => [name, coverageAt(soa, asOf)])),
        sources: new Map([[SOURCE, { zones, reserved: false }]]),
        updatedAt: Date.now(),
      });
    } catch (error) {
      this.refused = { serial: soa.serial, error };
      throw error;
    }
    this.current = { serial: soa.serial, ledger };
  }
}

function coverageAt({ serial, expireMs }: Soa, asOf: number): Coverage {
  return { delegations: true, asOf, serial, expiresAt: asOf + expireMs };
}
