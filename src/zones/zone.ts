import { isDeepStrictEqual } from 'node:util';
import { ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import { runSteps, SerialQueue } from '../core/steps.js';
import { NameCounts } from './counts.js';
import { LossCount } from './losses.js';
import { isHeldElsewhere, reviewRemoval, type Neighbours } from './removal.js';
import { review } from './review.js';
import { MutableSourceState, type SourceState } from './source-state.js';
import type { Part, Source } from './source.js';

/** What a zone needs of the manager. */
export interface Surroundings extends Neighbours {
  /** Makes what lookups need before a snapshot is accepted, such as the count of its variants. */
  prepare(state: SourceState, snapshot: Snapshot): Promise<void>;
  /** A source's snapshots or its phase have changed, or the zone has let go of it. */
  onChange(state: SourceState): void;
}

/** On what terms a snapshot is reviewed. */
export interface Terms {
  /** The share of a zone that it may release. Without this, only a fault is held against it. */
  maxLoss?: number;
  /** Why it is not whole. It then releases nothing. */
  fault?: string;
  /** An objection that only its source can see. */
  doubt?: string;
  /** Whether another part of the same offer has a name. */
  hasElsewhere(name: string): boolean;
  /**
   * A name may have moved to another source. This settles once those that are being read have been offered, and gives
   * an objection if one cannot be read yet.
   */
  awaitOthers?(zone: string): Promise<string | undefined>;
}

/** What an operator's `accept` did with one source. */
export interface Acceptance {
  source: string;
  /** How many names are free now, or no longer premium, and the first of them. */
  released: number;
  names: string[];
}

export const LISTED_NAMES = 10_000;

/** The unit of data, of trust, of work and of state. All that replaces a snapshot goes through its queue. */
export class Zone {
  /** By the id of the source. */
  readonly states = new Map<string, SourceState>();
  /** Present if an upstream confirms its free names: see `ZonePlan`. */
  upstream: Uint32Array | undefined;
  hasSlowEstimates: true | undefined;
  /** Present if the settings name the zone: why it is off sale while no source has it. */
  whyLacking: string | undefined;
  /** By feed; ROOT is for all feeds. */
  counts = new Map<string, NameCounts>();
  /** What has changed since the zone was saved. */
  unsaved: 'snapshots' | 'names' | undefined;
  private readonly queue = new SerialQueue();

  /** `since` is the round of loading in which it came. */
  constructor(
    readonly name: string,
    public since: number,
    private readonly surroundings: Surroundings,
  ) {}

  get sources(): SourceState[] {
    return [...this.states.values()];
  }

  /** The accepted snapshots that can put it on sale. */
  get opening(): Part[] {
    return this.sources.flatMap(({ isGone, accepted }) => (!isGone && accepted?.opens ? accepted : []));
  }

  /** Whether some source of it is removed or missing. */
  get hasLeftovers(): boolean {
    return this.sources.some(({ isGone }) => isGone);
  }

  /** Whether it has an upstream, or a source that opens it. */
  get isOpened(): boolean {
    return this.upstream !== undefined || this.sources.some(({ opens, isGone }) => opens && !isGone);
  }

  get isServed(): boolean {
    return this.isOpened || this.whyLacking !== undefined;
  }

  /** Whether lookups know it. A zone that is no longer served is answered for while its names stay taken. */
  get isAnswered(): boolean {
    return this.isServed || this.sources.some(({ opens }) => opens);
  }

  stateOf(source: Source): SourceState {
    const state =
      this.states.get(source.id) ??
      new MutableSourceState(source, this.name, (changed) => this.surroundings.onChange(changed));
    this.states.set(source.id, state);
    return state;
  }

  /** The names of the part are off sale at once. What it lacks is released if the review has no objection. */
  async offer(state: SourceState, part: Part, terms: Terms): Promise<void> {
    state.offer(part);
    await this.queue.run(() => this.decide(state, part, terms));
    // A thousand lists that are read together are counted once, when the manager settles.
    if (this.name !== ROOT || !terms.awaitOthers) await this.recount();
  }

  /** Changes one name of a source, and returns the snapshots that changed. */
  change(state: SourceState, name: string, value: string | undefined): Snapshot[] {
    const allCounts = new Set(this.counts.values());
    for (const counts of allCounts) counts.weigh(name, -1);
    const changed = state.change(name, value);
    for (const counts of allCounts) counts.weigh(name, 1);
    if (changed.length > 0 && !state.source.isTransient) this.unsaved ??= 'names';
    return changed;
  }

  /** Releases the names of the removed sources, as far as the review allows. With no `maxLoss`, it releases all. */
  async sweep(maxLoss: number | undefined): Promise<void> {
    await this.queue.run(async () => {
      // A source that has not been read may take their names over.
      if (this.sources.some(({ phase }) => phase === 'awaited')) return;
      for (const state of this.sources.filter(({ isGone }) => isGone)) {
        const refusal =
          maxLoss === undefined ? undefined : await reviewRemoval(state, this.surroundings, maxLoss);
        // It may have come back during the review.
        if (!state.isGone) continue;
        if (refusal) state.refuseRemoval(refusal);
        else this.drop(state);
      }
    });
    await this.recount();
  }

  /** For an operator: lets a source's refused snapshot, or its removal, through. Undefined if it has none that is whole. */
  async override(state: SourceState): Promise<Acceptance | undefined> {
    const acceptance = await this.queue.run(async () => {
      const { refusal, source, snapshots } = state;
      if (!refusal?.isWhole) return undefined;
      if (refusal.part) await this.accept(state, refusal.part, true);
      else this.drop(state);
      this.unsaved = 'snapshots';
      const names: string[] = [];
      const count = new LossCount(state, () => true);
      const successors = {
        beside: refusal.part ? state.snapshots : [],
        hasElsewhere: (name: string) => isHeldElsewhere(name, state, this.surroundings),
      };
      const onLost = (name: string): void => {
        if (names.length < LISTED_NAMES) names.push(name);
      };
      await runSteps(count.count(snapshots, successors, onLost));
      return { source: source.label, released: count.lost, names: names.sort() };
    });
    await this.recount();
    return acceptance;
  }

  async recount(): Promise<void> {
    const states = this.sources.filter(({ source }) => source.kind !== 'prices');
    const feeds = new Set(states.map(({ source }) => source.feed));
    const countsOf = (some: SourceState[]): NameCounts =>
      new NameCounts(some.flatMap(({ snapshots }) => snapshots));
    const all = countsOf(states);
    const counts = new Map([[ROOT, all]]);
    for (const feed of feeds) {
      const own = states.filter(({ source }) => source.feed === feed);
      counts.set(feed, feeds.size === 1 ? all : countsOf(own));
    }
    this.counts = counts;
    for (const one of new Set(counts.values())) if (one.snapshots.length > 1) await runSteps(one.count());
  }

  /** Counts what an offered part lacks, and accepts or refuses it. */
  private async decide(state: SourceState, part: Part, terms: Terms): Promise<void> {
    const { accepted, refusal, source } = state;
    const count = new LossCount(state, (zone) => this.surroundings.isServed(zone));
    if (accepted && !source.isTransient)
      await runSteps(count.count([accepted.snapshot], { ...terms, beside: [part.snapshot] }));
    const objections = await this.objectionsTo(state, part, count, terms);

    // A repeat of the last offer, with the same outcome, is not saved again.
    let isRepeat: boolean;
    if (objections.length > 0) {
      await runSteps(state.refuse({ objections, lost: count.lost, isWhole: !terms.fault, part }));
      isRepeat = looksAlike(refusal?.part, part) && refusal?.lost === count.lost;
    } else {
      await this.accept(state, part, terms.maxLoss === undefined);
      isRepeat = !refusal && looksAlike(accepted, part) && count.lost === 0 && !count.hasOtherValues;
    }
    if (!isRepeat && !source.isTransient && (accepted || this.states.has(source.id)))
      this.unsaved = 'snapshots';
  }

  private async objectionsTo(
    state: SourceState,
    part: Part,
    count: LossCount,
    terms: Terms,
  ): Promise<string[]> {
    const { maxLoss, fault, doubt } = terms;
    if (fault) return [fault];
    if (maxLoss !== undefined) {
      const comparison = {
        zone: this.name,
        losses: count.losses,
        accepted: state.accepted ?? {},
        offered: part,
      };
      const objections = doubt ? [doubt] : review(comparison, maxLoss);
      if (objections.length > 0) return objections;
    }
    const mayRelease = count.lost > 0 || state.pending[0] !== part;
    const objection = mayRelease ? await terms.awaitOthers?.(this.name) : undefined;
    return objection ? [objection] : [];
  }

  private async accept(state: SourceState, part: Part, isForced: boolean): Promise<void> {
    await this.surroundings.prepare(state, part.snapshot);
    state.accept(part, isForced);
    const hasNothing = !state.opens && state.pending.length === 0 && part.snapshot.size === 0;
    if (!hasNothing) return;
    this.states.delete(state.source.id);
    this.surroundings.onChange(state);
  }

  private drop(state: SourceState): void {
    this.states.delete(state.source.id);
    if (!state.source.isTransient) this.unsaved = 'snapshots';
    this.surroundings.onChange(state);
  }
}

function looksAlike(last: Part | undefined, part: Part): boolean {
  return (
    last?.snapshot.size === part.snapshot.size &&
    last.serial === part.serial &&
    isDeepStrictEqual(last.note, part.note)
  );
}
