import { isDeepStrictEqual } from 'node:util';
import { Claims, type Change } from '../core/claims/claims.js';
import type { Claim } from '../core/claims/codes.js';
import { Dataset, type DatasetPatch } from '../core/dataset.js';
import type { PriceListImage } from '../core/rules/premium.js';
import { VariantCounter } from '../core/rules/variants.js';
import { runSteps, SerialQueue } from '../core/steps.js';
import { retire } from '../core/table/reclaim.js';
import type { Rules } from '../core/zones.js';
import type { Feed, FeedSink, Replacement, Snapshot } from './feed.js';
import { afterHold, Hold, review, type FeedReport } from './loss-guard.js';
import { Trust } from './trust.js';

export interface WriterOptions {
  /** Read afresh for each new dataset. */
  rules(): Rules;
  /** Resolves once every front answers from the present dataset: a new one, or the old one with this patch. */
  publish(patch?: DatasetPatch): Promise<void>;
}

/** The one piece of code that changes the dataset. It keeps each feed to its own claims and its own zones. */
export class DatasetWriter {
  dataset: Dataset | undefined;
  readonly trust: Trust;

  private rules: Rules | undefined;
  /** What each feed last said of its sources. Its claims are in the dataset, and its zones in `trust`. */
  private readonly sources = new Map<Feed, FeedReport['sources']>();
  private readonly priceLists = new Map<Feed, PriceListImage>();
  /** The variants that are being counted for the next dataset. */
  private counting: VariantCounter | undefined;
  private readonly replacements = new SerialQueue();
  /** The claims that are about to be served. Changes go to these too, so that none waits and none is lost. */
  private next: Claims | undefined;
  /** The same for a feed's own changes, from the moment that it hands a snapshot over. */
  private readonly arriving = new Map<Feed, Claims>();

  constructor(
    private readonly feeds: readonly Feed[],
    private readonly options: WriterOptions,
  ) {
    this.trust = new Trust(feeds);
  }

  sinkFor(feed: Feed): FeedSink {
    return {
      replace: (snapshot, maxLoss) => {
        this.arriving.set(feed, snapshot.claims);
        return this.replacements.run(() => this.replace(feed, snapshot, maxLoss));
      },
      served: () => this.dataset?.claims,
      restore: (snapshot) =>
        this.replacements.run(async () => void (await this.replace(feed, snapshot, undefined, true))),
      apply: (changes, updatedAt) => this.apply(feed, changes, updatedAt),
      confirm: (asOf) => {
        this.trust.confirm(feed, asOf);
        this.restateTrust();
      },
      revise: (zones) => {
        this.trust.revise(feed, zones);
        this.restateTrust();
      },
      suspend: () => {
        this.trust.suspend(feed);
        this.restateTrust();
      },
    };
  }

  /** Takes on changed settings. With no feed at all, this makes the empty dataset. */
  refresh(): Promise<void> {
    return this.replacements.run(async () => {
      const [{ dataset }, rules] = [this, this.options.rules()];
      if (dataset && isDeepStrictEqual(this.rules, rules)) return this.restateTrust();
      const claims = dataset?.claims ?? Claims.create();
      await this.countVariants(claims, [], rules);
      return this.serve(claims, dataset?.updatedAt ?? Date.now(), rules);
    });
  }

  private async replace(
    feed: Feed,
    snapshot: Snapshot,
    maxLoss?: number,
    suspended = false,
  ): Promise<Replacement> {
    const { dataset } = this;
    const { claims } = snapshot;
    const before = this.sources.has(feed) && {
      zones: this.trust.zonesOf(feed),
      sources: this.sources.get(feed),
    };
    const hold = dataset && before ? await review(dataset, feed.name, before, snapshot, maxLoss) : new Hold();
    const isHeld = hold.objections.length > 0;
    // A looser policy releases names too, so it waits with them.
    const rules = (isHeld && this.rules) || this.options.rules();
    let heldNames = 0;
    try {
      this.next = claims;
      if (dataset) heldNames = await this.carryOver(dataset, feed, snapshot, hold);
      await this.countVariants(claims, [...snapshot.zones.keys()], rules);
    } finally {
      this.next = undefined;
      if (this.arriving.get(feed) === claims) this.arriving.delete(feed);
    }
    claims.outlines ??= dataset?.claims.outlines;
    const { zones, sources } = before && isHeld ? afterHold(hold, before, snapshot) : snapshot;
    this.sources.set(feed, sources);
    this.trust.replace(feed, zones);
    if (snapshot.prices) this.priceLists.set(feed, snapshot.prices);
    if (suspended) this.trust.suspend(feed);

    const shared = isHeld || claims.count((claim) => claim.feed !== feed.name) > 0;
    const updatedAt = Math.max(snapshot.updatedAt, dataset && shared ? dataset.updatedAt : 0);
    await this.serve(claims, updatedAt, rules);
    const heldZones = [...zones.keys()].filter((zone) => hold.everything || hold.zones.has(zone));
    return { claims, zones, sources, updatedAt, objections: hold.objections, heldNames, heldZones };
  }

  /** Adds to a snapshot what stays: other feeds' claims, unchanged sources', and those held back. Returns how many names were held. */
  private async carryOver(
    { claims, zones }: Dataset,
    feed: Feed,
    snapshot: Snapshot,
    hold: Hold,
  ): Promise<number> {
    const [before, after] = [this.sources.get(feed), snapshot.sources];
    const stays = (claim: Claim): boolean =>
      claim.feed !== feed.name || !!after?.get(claim.source)?.unchanged;
    const isHeld = ({ source }: Claim, group: number, ours: readonly Claim[]): boolean =>
      hold.covers(zones.list[group - 1]?.name, before?.get(source)) &&
      // What a whole source says of a name now replaces what it said.
      (!!after?.get(source)?.fault ||
        !ours.some((claim) => claim.feed === feed.name && claim.source === source));
    if (claims.count(stays) > 0)
      await runSteps(
        snapshot.claims.adopt(
          claims,
          () => 0,
          (theirs) => theirs.filter(stays),
        ),
      );
    if (hold.objections.length === 0) return 0;
    const size = snapshot.claims.size;
    await runSteps(
      snapshot.claims.adopt(
        claims,
        (key) => zones.locate(key) + 1,
        (theirs, group, ours) => theirs.filter((claim) => !stays(claim) && isHeld(claim, group, ours)),
      ),
    );
    return Math.max(0, snapshot.claims.size - size);
  }

  private apply(feed: Feed, changes: readonly Change[], updatedAt: number): Promise<void> {
    const { dataset } = this;
    const coming = new Set([this.next, this.arriving.get(feed)]);
    if (!dataset || !this.sources.has(feed) || changes.some((change) => change.feed !== feed.name))
      throw new Error('a feed may change only its own claims, and only once its snapshot is served');
    for (const change of changes) {
      dataset.apply(change);
      for (const claims of coming) claims?.apply(change);
      this.counting?.update(change.name);
    }
    dataset.updatedAt = Math.max(dataset.updatedAt, updatedAt);
    return this.options.publish(dataset.takePatch());
  }

  private async countVariants(claims: Claims, newZones: readonly string[], rules: Rules): Promise<void> {
    this.counting = VariantCounter.create(
      claims,
      [...this.trust.zones.map(({ name }) => name), ...newZones],
      rules,
    );
    if (this.counting) await runSteps(this.counting.fill());
  }

  private serve(claims: Claims, updatedAt: number, rules: Rules): Promise<void> {
    retire(this.dataset && this.dataset.claims !== claims ? this.dataset.claims.byteLength : 0);
    this.rules = rules;
    const zones = this.trust.zones.map(({ name, delegations }) => ({ name, delegations }));
    const priceLists = this.feeds.flatMap((feed) => this.priceLists.get(feed) ?? []);
    this.dataset = Dataset.create(claims, zones, rules, updatedAt, { variants: this.counting, priceLists });
    this.counting = undefined;
    // The image has all of it, and a patch that nobody takes would hold on to shards.
    this.dataset.takePatch();
    this.restateTrust();
    return this.options.publish();
  }

  private restateTrust(): void {
    this.trust.zones.forEach(({ freshUntil }, position) => this.dataset?.trustUntil(position, freshUntil));
  }
}
