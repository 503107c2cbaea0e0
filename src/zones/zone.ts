import { isDeepStrictEqual } from 'node:util';
import { RESERVATION } from '../core/status/name-status.js';
import { ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import { runSteps, SerialQueue } from '../core/steps.js';
import { NameCounts } from './counts.js';
import { holds, LossCount } from './losses.js';
import { review } from './review.js';
import { SourceState, type Part, type Refusal, type Source } from './source-state.js';

/** What a zone needs of the others. */
export interface Surroundings {
  /** Whether a zone has a source that makes it served. */
  isServed(zone: string): boolean;
  /** The source states of all zones that may have this name. */
  sourcesOver(name: string): SourceState[];
  /** Makes what lookups need before a snapshot is accepted, such as the count of its variants. */
  prepare(state: SourceState, snapshot: Snapshot): Promise<void>;
  /** The source state's snapshots, or what is known of them, have changed. */
  touch(state: SourceState): void;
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
  /** Those whose sources have gone. */
  readonly leaving = new Set<SourceState>();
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

  stateOf(source: Source): SourceState {
    if (!this.states.has(source.id)) this.states.set(source.id, new SourceState(source, this.name));
    return this.states.get(source.id) as SourceState;
  }

  /** The names of the part are off sale at once. What it lacks is released if the review has no objection. */
  async offer(state: SourceState, part: Part, terms: Terms): Promise<void> {
    state.pending.push(part);
    state.isGone = false;
    this.surroundings.touch(state);
    await this.queue.run(() => this.settle(state, part, terms));
    // A thousand lists that are read together are counted once, when the zone manager settles.
    if (this.name !== ROOT || !terms.awaitOthers) await this.recount();
  }

  /** Reviews what the sources that have gone leave behind. The sources that came later stand in for them. */
  async sweep(maxLoss: number | undefined): Promise<void> {
    await this.queue.run(async () => {
      const states = [...this.states.values()];
      if (states.some(({ isAwaited, isGone }) => isAwaited && !isGone)) return;
      for (const state of states.filter(({ isGone }) => isGone)) {
        const refusal = maxLoss === undefined ? undefined : await this.reviewLeaving(state, maxLoss);
        if (state.isGone) state.refusal = refusal;
        if (state.isGone && !refusal) this.remove(state);
      }
    });
    await this.recount();
  }

  /** Lets a source state's refused snapshot through. Undefined if it has none that is whole. */
  async accept(state: SourceState): Promise<Acceptance | undefined> {
    const acceptance = await this.queue.run(async () => {
      const { refusal, source, snapshots } = state;
      if (!refusal?.isWhole) return undefined;
      if (refusal.part) await this.setAccepted(state, refusal.part, true);
      else this.remove(state);
      this.unsaved = 'snapshots';
      const names: string[] = [];
      const count = new LossCount(state, () => true);
      const successors = {
        beside: refusal.part ? state.snapshots : [],
        hasElsewhere: (name: string) => this.isHeld(name, state),
      };
      await runSteps(
        count.count(snapshots, successors, (name) => names.length < LISTED_NAMES && names.push(name)),
      );
      return { source: source.label, released: count.lost, names: names.sort() };
    });
    await this.recount();
    return acceptance;
  }

  async recount(): Promise<void> {
    const states = [...this.states.values()].filter(({ source }) => source.kind !== 'prices');
    const feeds = new Set(states.map(({ source }) => source.feed));
    const countsOf = (some: SourceState[]): NameCounts =>
      new NameCounts(some.flatMap(({ snapshots }) => snapshots));
    const all = countsOf(states);
    const counts = new Map([[ROOT, all]]);
    this.counts = counts;
    for (const feed of feeds)
      counts.set(
        feed,
        feeds.size === 1 ? all : countsOf(states.filter(({ source }) => source.feed === feed)),
      );
    for (const one of new Set(counts.values())) if (one.snapshots.length > 1) await runSteps(one.count());
  }

  private async settle(state: SourceState, part: Part, terms: Terms): Promise<void> {
    const { maxLoss, fault, doubt } = terms;
    const { accepted, refusal, pending, source } = state;
    const count = new LossCount(state, (zone) => this.surroundings.isServed(zone));
    if (accepted && !source.isTransient)
      await runSteps(count.count([accepted.snapshot], { ...terms, beside: [part.snapshot] }));
    const comparison = { zone: this.name, losses: count.losses, accepted: accepted ?? {}, offered: part };
    const reviewed = maxLoss === undefined ? [] : doubt ? [doubt] : review(comparison, maxLoss);
    const objections = fault ? [fault] : reviewed;
    if (objections.length === 0 && (count.lost > 0 || pending[0] !== part)) {
      const objection = await terms.awaitOthers?.(this.name);
      if (objection) objections.push(objection);
    }

    if (objections.length > 0) {
      state.refusal = { objections, lost: count.lost, isWhole: !fault, part };
      await runSteps(state.fold(part));
      this.surroundings.touch(state);
    } else await this.setAccepted(state, part, maxLoss === undefined);
    // What is refused again and again is saved only if it brings something new.
    const last = objections.length > 0 ? refusal?.part : refusal ? undefined : accepted;
    const isSame =
      last?.snapshot.size === part.snapshot.size &&
      isDeepStrictEqual([last.serial, last.note], [part.serial, part.note]) &&
      (objections.length > 0 ? refusal?.lost === count.lost : count.lost === 0 && !count.hasOtherValues);
    if (!isSame && !source.isTransient && (accepted || this.states.has(source.id)))
      this.unsaved = 'snapshots';
  }

  private async setAccepted(state: SourceState, part: Part, forced: boolean): Promise<void> {
    await this.surroundings.prepare(state, part.snapshot);
    state.accept(part, forced);
    if (!state.opens && state.snapshots.every(({ size }) => size === 0) && state.pending.length === 0)
      this.states.delete(state.source.id);
    this.surroundings.touch(state);
  }

  private remove(state: SourceState): void {
    this.states.delete(state.source.id);
    if (!state.source.isTransient) this.unsaved = 'snapshots';
    this.surroundings.touch(state);
  }

  private async reviewLeaving(state: SourceState, maxLoss: number): Promise<Refusal | undefined> {
    // Standard prices are a setting, and go with it.
    if (state.source.isStandard) return undefined;
    // A zone that never was on sale, and has no other source, simply ends.
    if (!state.accepted && this.states.size === 1 && this.name !== ROOT) return undefined;
    const isHeir = (other: SourceState): boolean =>
      isAlike(other, state) && other.source.since > state.source.since;
    const heirs = [...this.states.values()].filter(isHeir).flatMap(({ accepted }) => accepted ?? []);
    const count = new LossCount(state, (zone) => this.surroundings.isServed(zone));
    const hasElsewhere = (name: string): boolean =>
      this.surroundings.sourcesOver(name).some((other) => isHeir(other) && holds(other.snapshots, name));
    let isReleasing = false;
    await runSteps(
      count.count(
        state.snapshots,
        { beside: heirs.map(({ snapshot }) => snapshot), hasElsewhere },
        (name) => {
          isReleasing ||= !this.isHeld(name, state);
        },
      ),
    );
    const comparison = { zone: this.name, losses: count.losses, accepted: state.accepted ?? {} };
    const objections = (heirs.length > 0 ? heirs : [undefined]).flatMap((offered) =>
      review({ ...comparison, offered }, maxLoss),
    );
    return isReleasing && objections.length > 0 ? { objections, lost: count.lost, isWhole: true } : undefined;
  }

  /** Whether a name stays as it is without this source state. */
  private isHeld(name: string, state: SourceState): boolean {
    const others = this.surroundings.sourcesOver(name).filter((other) => other !== state && !other.isGone);
    if (takes(state, name)) return others.some((other) => takes(other, name));
    return others.some((other) => isAlike(other, state) && holds(other.snapshots, name));
  }
}

/** Whether a source state keeps a name off sale. A price list does so only where it reserves the name. */
function takes({ source, snapshots }: SourceState, name: string): boolean {
  if (source.kind !== 'prices') return holds(snapshots, name);
  return snapshots.some((snapshot) => snapshot.get(name) === RESERVATION);
}

/** Whether one source state can stand in for another: a price is no status. */
function isAlike(other: SourceState, state: SourceState): boolean {
  return (
    other !== state && !other.isGone && (other.source.kind === 'prices') === (state.source.kind === 'prices')
  );
}
