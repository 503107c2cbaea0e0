import { isDeepStrictEqual } from 'node:util';
import { RESERVATION } from '../core/status/name-status.js';
import { ROOT, type Reading } from '../core/snapshots/snapshot.js';
import { runSteps, SerialQueue } from '../core/steps.js';
import { Census } from './counts.js';
import { holds, LossCount } from './losses.js';
import { review } from './review.js';
import { Slot, type Part, type Refusal, type Source } from './source-state.js';

/** What a zone needs of the others. */
export interface Surroundings {
  /** Whether a zone has a source that makes it served. */
  isServed(zone: string): boolean;
  /** The slots of all zones that may have this name. */
  slotsOver(name: string): Slot[];
  /** Makes what lookups need before a reading is accepted, such as the count of its variants. */
  prepare(slot: Slot, reading: Reading): Promise<void>;
  /** The slot's readings, or what is known of them, have changed. */
  touch(slot: Slot): void;
}

/** On what terms a reading is reviewed. */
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

/** The unit of data, of trust, of work and of state. All that replaces a reading goes through its queue. */
export class Zone {
  /** By the id of the source. */
  readonly slots = new Map<string, Slot>();
  /** Those whose sources have gone. */
  readonly leaving = new Set<Slot>();
  /** By feed; ROOT is for all feeds. */
  census = new Map<string, Census>();
  /** What has changed since the zone was saved. */
  unsaved: 'readings' | 'names' | undefined;
  private readonly queue = new SerialQueue();

  /** `since` is the round of loading in which it came. */
  constructor(
    readonly name: string,
    public since: number,
    private readonly surroundings: Surroundings,
  ) {}

  slotOf(source: Source): Slot {
    if (!this.slots.has(source.id)) this.slots.set(source.id, new Slot(source, this.name));
    return this.slots.get(source.id) as Slot;
  }

  /** The names of the part are off sale at once. What it lacks is released if the review has no objection. */
  async offer(slot: Slot, part: Part, terms: Terms): Promise<void> {
    slot.pending.push(part);
    slot.isGone = false;
    this.surroundings.touch(slot);
    await this.queue.run(() => this.settle(slot, part, terms));
    // A thousand lists that are read together are counted once, when the book settles.
    if (this.name !== ROOT || !terms.awaitOthers) await this.recount();
  }

  /** Reviews what the sources that have gone leave behind. The sources that came later stand in for them. */
  async sweep(maxLoss: number | undefined): Promise<void> {
    await this.queue.run(async () => {
      const slots = [...this.slots.values()];
      if (slots.some(({ isAwaited, isGone }) => isAwaited && !isGone)) return;
      for (const slot of slots.filter(({ isGone }) => isGone)) {
        const refusal = maxLoss === undefined ? undefined : await this.reviewLeaving(slot, maxLoss);
        if (slot.isGone) slot.refusal = refusal;
        if (slot.isGone && !refusal) this.remove(slot);
      }
    });
    await this.recount();
  }

  /** Lets a slot's refused reading through. Undefined if it has none that is whole. */
  async accept(slot: Slot): Promise<Acceptance | undefined> {
    const acceptance = await this.queue.run(async () => {
      const { refusal, source, readings } = slot;
      if (!refusal?.isWhole) return undefined;
      if (refusal.part) await this.believe(slot, refusal.part, true);
      else this.remove(slot);
      this.unsaved = 'readings';
      const names: string[] = [];
      const count = new LossCount(slot, () => true);
      const successors = {
        beside: refusal.part ? slot.readings : [],
        hasElsewhere: (name: string) => this.isHeld(name, slot),
      };
      await runSteps(
        count.count(readings, successors, (name) => names.length < LISTED_NAMES && names.push(name)),
      );
      return { source: source.label, released: count.lost, names: names.sort() };
    });
    await this.recount();
    return acceptance;
  }

  async recount(): Promise<void> {
    const slots = [...this.slots.values()].filter(({ source }) => source.kind !== 'prices');
    const feeds = new Set(slots.map(({ source }) => source.feed));
    const censusOf = (some: Slot[]): Census => new Census(some.flatMap(({ readings }) => readings));
    const all = censusOf(slots);
    const census = (this.census = new Map([[ROOT, all]]));
    for (const feed of feeds)
      census.set(feed, feeds.size === 1 ? all : censusOf(slots.filter(({ source }) => source.feed === feed)));
    for (const one of new Set(census.values())) if (one.readings.length > 1) await runSteps(one.count());
  }

  private async settle(slot: Slot, part: Part, terms: Terms): Promise<void> {
    const { maxLoss, fault, doubt } = terms;
    const { accepted, refusal, pending, source } = slot;
    const count = new LossCount(slot, (zone) => this.surroundings.isServed(zone));
    if (accepted && !source.isTransient)
      await runSteps(count.count([accepted.reading], { ...terms, beside: [part.reading] }));
    const comparison = { zone: this.name, losses: count.losses, accepted: accepted ?? {}, offered: part };
    const reviewed = maxLoss === undefined ? [] : doubt ? [doubt] : review(comparison, maxLoss);
    const objections = fault ? [fault] : reviewed;
    if (objections.length === 0 && (count.lost > 0 || pending[0] !== part)) {
      const objection = await terms.awaitOthers?.(this.name);
      if (objection) objections.push(objection);
    }

    if (objections.length > 0) {
      slot.refusal = { objections, lost: count.lost, isWhole: !fault, part };
      await runSteps(slot.fold(part));
      this.surroundings.touch(slot);
    } else await this.believe(slot, part, maxLoss === undefined);
    // What is refused again and again is saved only if it brings something new.
    const last = objections.length > 0 ? refusal?.part : refusal ? undefined : accepted;
    const isSame =
      last?.reading.size === part.reading.size &&
      isDeepStrictEqual([last.serial, last.note], [part.serial, part.note]) &&
      (objections.length > 0 ? refusal?.lost === count.lost : count.lost === 0 && !count.hasOtherValues);
    if (!isSame && !source.isTransient && (accepted || this.slots.has(source.id))) this.unsaved = 'readings';
  }

  private async believe(slot: Slot, part: Part, forced: boolean): Promise<void> {
    await this.surroundings.prepare(slot, part.reading);
    slot.accept(part, forced);
    if (!slot.opens && slot.readings.every(({ size }) => size === 0) && slot.pending.length === 0)
      this.slots.delete(slot.source.id);
    this.surroundings.touch(slot);
  }

  private remove(slot: Slot): void {
    this.slots.delete(slot.source.id);
    if (!slot.source.isTransient) this.unsaved = 'readings';
    this.surroundings.touch(slot);
  }

  private async reviewLeaving(slot: Slot, maxLoss: number): Promise<Refusal | undefined> {
    // Standard prices are a setting, and go with it.
    if (slot.source.isStandard) return undefined;
    // A zone that never was on sale, and has no other source, simply ends.
    if (!slot.accepted && this.slots.size === 1 && this.name !== ROOT) return undefined;
    const isHeir = (other: Slot): boolean => isAlike(other, slot) && other.source.since > slot.source.since;
    const heirs = [...this.slots.values()].filter(isHeir).flatMap(({ accepted }) => accepted ?? []);
    const count = new LossCount(slot, (zone) => this.surroundings.isServed(zone));
    const hasElsewhere = (name: string): boolean =>
      this.surroundings.slotsOver(name).some((other) => isHeir(other) && holds(other.readings, name));
    let isReleasing = false;
    await runSteps(
      count.count(slot.readings, { beside: heirs.map(({ reading }) => reading), hasElsewhere }, (name) => {
        isReleasing ||= !this.isHeld(name, slot);
      }),
    );
    const comparison = { zone: this.name, losses: count.losses, accepted: slot.accepted ?? {} };
    const objections = (heirs.length > 0 ? heirs : [undefined]).flatMap((offered) =>
      review({ ...comparison, offered }, maxLoss),
    );
    return isReleasing && objections.length > 0 ? { objections, lost: count.lost, isWhole: true } : undefined;
  }

  /** Whether a name stays as it is without this slot. */
  private isHeld(name: string, slot: Slot): boolean {
    const others = this.surroundings.slotsOver(name).filter((other) => other !== slot && !other.isGone);
    if (takes(slot, name)) return others.some((other) => takes(other, name));
    return others.some((other) => isAlike(other, slot) && holds(other.readings, name));
  }
}

/** Whether a slot keeps a name off sale. A price list does so only where it reserves the name. */
function takes({ source, readings }: Slot, name: string): boolean {
  if (source.kind !== 'prices') return holds(readings, name);
  return readings.some((reading) => reading.get(name) === RESERVATION);
}

/** Whether one slot can stand in for another: a price is no claim. */
function isAlike(other: Slot, slot: Slot): boolean {
  return (
    other !== slot && !other.isGone && (other.source.kind === 'prices') === (slot.source.kind === 'prices')
  );
}
