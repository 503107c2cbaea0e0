import { isDeepStrictEqual } from 'node:util';
import { Claims, type Change } from '../core/claims/claims.js';
import type { Claim } from '../core/claims/codes.js';
import { Dataset, type DatasetPatch } from '../core/dataset.js';
import { runSteps, SerialQueue } from '../core/steps.js';
import { retire } from '../core/table/reclaim.js';
import type { Rules } from '../core/zones.js';
import type { Feed, FeedSink, Snapshot } from './feed.js';
import { checkLosses } from './loss-guard.js';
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
  private readonly replacements = new SerialQueue();
  /** The claims that are about to be served. Changes go to these too, so that none waits and none is lost. */
  private next: { feed: Feed; claims: Claims } | undefined;

  constructor(
    feeds: readonly Feed[],
    private readonly options: WriterOptions,
  ) {
    this.trust = new Trust(feeds);
  }

  sinkFor(feed: Feed): FeedSink {
    return {
      replace: (snapshot, guard = false) => this.replacements.run(() => this.replace(feed, snapshot, guard)),
      apply: (changes, updatedAt) => this.apply(feed, changes, updatedAt),
      confirm: (asOf) => {
        this.trust.confirm(feed, asOf);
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
    return this.replacements.run(() => {
      const { dataset } = this;
      if (dataset && isDeepStrictEqual(this.rules, this.options.rules())) return this.restateTrust();
      return this.serve(dataset?.claims ?? Claims.create(), dataset?.updatedAt ?? Date.now());
    });
  }

  private async replace(feed: Feed, snapshot: Snapshot, guard: boolean): Promise<void> {
    const { dataset } = this;
    const { claims } = snapshot;
    const isForeign = (claim: Claim): boolean => claim.feed !== feed.name;
    if (dataset) {
      if (guard) await checkLosses(dataset, claims, feed.name);
      this.next = { feed, claims };
      try {
        await runSteps(claims.adopt(dataset.claims, isForeign));
      } finally {
        this.next = undefined;
      }
      retire(dataset.claims.byteLength);
    }
    this.trust.replace(feed, snapshot.zones);
    const othersAt = dataset && claims.count(isForeign) > 0 ? dataset.updatedAt : 0;
    await this.serve(claims, Math.max(snapshot.updatedAt, othersAt));
  }

  private apply(feed: Feed, changes: readonly Change[], updatedAt: number): Promise<void> {
    const { dataset, next } = this;
    if (!dataset || next?.feed === feed || changes.some((change) => change.feed !== feed.name))
      throw new Error('a feed may change only its own claims, and only once its snapshot is served');
    for (const change of changes) {
      dataset.apply(change);
      next?.claims.apply(change);
    }
    dataset.updatedAt = Math.max(dataset.updatedAt, updatedAt);
    return this.options.publish(dataset.takePatch());
  }

  private serve(claims: Claims, updatedAt: number): Promise<void> {
    this.rules = this.options.rules();
    const zones = this.trust.zones.map(({ name, delegations }) => ({ name, delegations }));
    this.dataset = Dataset.create(claims, zones, this.rules, updatedAt);
    // The image has all of it, and a patch that nobody takes would hold on to shards.
    claims.takePatch();
    this.restateTrust();
    return this.options.publish();
  }

  private restateTrust(): void {
    this.trust.zones.forEach(({ freshUntil }, position) => this.dataset?.trustUntil(position, freshUntil));
  }
}
