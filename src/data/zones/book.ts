import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { ROOT, type Reading } from '../../core/claims/reading.js';
import type { Dataset, DatasetPatch } from '../../core/dataset.js';
import { ancestorsOf } from '../../core/names/name.js';
import { policyOf, type Rules } from '../../core/policy.js';
import { createSaleTimes, type SaleTimes } from '../../core/sale-times.js';
import { Evidence, type ZonePlan } from '../../core/served-zone.js';
import { countVariants, layersOf } from './layers.js';
import { Publisher } from './publisher.js';
import type { Slot, Source } from './slot.js';
import { standingOf, type Standing } from './standing.js';
import { Zone, type Surroundings } from './zone.js';

/** A change to more zones than this goes out over several turns of the event loop. */
const PATCH_ZONES = 64;

/** A served zone as it was last published. */
interface Planned {
  slots: Slot[];
  onSaleUntil: SaleTimes;
  isCounting: boolean;
}

/** A source with its slots, by zone. */
export interface Entry {
  source: Source;
  slots: Map<string, Slot>;
  /** Whether the settings have it. */
  isOpen?: boolean;
}

/** All zones: which slots bear on which, and what lookups have been told of them. */
export class ZoneBook implements Surroundings {
  readonly zones = new Map<string, Zone>();
  /** By the id of the source. */
  readonly sources = new Map<string, Entry>();
  /** By feed, when its data last changed. */
  readonly updatedAt = new Map<string, number>();
  readonly publisher = new Publisher();
  /** The zones that have a slot whose source has gone, and in which something has changed since it was reviewed. */
  readonly unswept = new Set<Zone>();
  rules: Rules = { policies: {}, aliases: [] };
  /** Sources and zones that come in one round count as equally old. */
  round = 0;
  /** The latest round in the saved state. The sources of this start count theirs on from there. */
  savedRounds = 0;
  /** Whether zones were restored from a saved state. */
  hasState = false;
  /** Whether names under no served zone go to a sibling. */
  forwards = false;

  private readonly planned = new Map<string, Planned>();
  /** By name, the zones inside it. */
  private readonly inner = new Map<string, Set<string>>();
  private readonly touched = new Set<Slot>();
  private readonly outdated = new Set<string>();
  /** By round, how many of the sources that came in it have yet to show their zones. */
  private readonly unseen = new Map<number, number>();
  private readonly countings = new Set<Promise<void>>();
  private aliases: string[] | undefined;
  private publishing: Promise<void> | undefined;

  /** `send` resolves once every front answers accordingly. */
  constructor(private readonly send: (patch: DatasetPatch) => Promise<void>) {}

  get dataset(): Dataset | undefined {
    return this.publisher.dataset;
  }

  /** The zones that lookups know. */
  get served(): string[] {
    return [...this.planned.keys()].sort();
  }

  /** Whether every source has shown which zones it has. */
  get isSurveyed(): boolean {
    return this.unseen.size === 0;
  }

  beginRound(): number {
    return ++this.round;
  }

  /** For a source that may have names in any zone: zones that are new since `round` wait until the result is called. */
  survey(round: number): () => void {
    const { unseen } = this;
    unseen.set(round, (unseen.get(round) ?? 0) + 1);
    let isDone = false;
    return () => {
      if (isDone) return;
      isDone = true;
      unseen.set(round, (unseen.get(round) as number) - 1);
      if (unseen.get(round) !== 0) return;
      unseen.delete(round);
      for (const { name, since } of this.zones.values()) if (since >= round) this.outdated.add(name);
      void this.publish();
    };
  }

  zoneOf(name: string): Zone {
    let zone = this.zones.get(name);
    if (zone) return zone;
    this.zones.set(name, (zone = new Zone(name, this.round, this)));
    for (const outer of zone.outer)
      this.inner.set(outer, (this.inner.get(outer) ?? new Set<string>()).add(name));
    return zone;
  }

  /** The source is known from now on. One with the same id keeps its slots, and its age. */
  enter(source: Source): Entry {
    const entry = this.sources.get(source.id) ?? { source, slots: new Map<string, Slot>() };
    Object.assign(entry.source, source, entry.slots.size > 0 && { since: entry.source.since });
    this.sources.set(source.id, entry);
    return entry;
  }

  slotOf(source: Source, name: string): Slot {
    const zone = this.zoneOf(name);
    // A zone that comes again is as new as any other.
    if (zone.slots.size === 0) zone.since = this.round;
    const slot = zone.slotOf(source);
    this.sources.get(source.id)?.slots.set(name, slot);
    return slot;
  }

  setRules(rules: Rules): void {
    const before = this.rules;
    this.rules = rules;
    if (!isDeepStrictEqual(rules.aliases, before.aliases)) this.aliases = rules.aliases;
    for (const name of this.planned.keys()) {
      if (isDeepStrictEqual(policyOf(rules, name), policyOf(before, name))) this.restate(name);
      else this.outdated.add(name);
    }
  }

  isServed(name: string): boolean {
    return this.ownSlots(name).some(({ opens, isGone }) => opens && !isGone);
  }

  ownSlots(name: string): Slot[] {
    return [...(this.zones.get(name)?.slots.values() ?? [])];
  }

  slotsOver(name: string): Slot[] {
    return [...ancestorsOf(name), ROOT].flatMap((zone) => this.ownSlots(zone));
  }

  /** The slots that bear on a zone. Lists go before feeds, in the order of the settings. */
  slotsFor(name: string): Slot[] {
    const borrowed = this.slotsOver(name).filter((slot) => slot.reaches(name));
    const [lists, outer] = [true, false].map((isList) =>
      borrowed.filter(({ zone }) => (zone === ROOT) === isList),
    );
    return [
      ...lists.sort((a, b) => (a.source.rank ?? 0) - (b.source.rank ?? 0)),
      ...this.ownSlots(name),
      ...outer,
    ];
  }

  /** The served zones that a slot bears on, or did when they were last published. */
  zonesFor(slot: Slot): string[] {
    const inner = [...(this.inner.get(slot.zone) ?? [])].filter(
      (name) => slot.reaches(name) || this.planned.get(name)?.slots.includes(slot),
    );
    return slot.zone === ROOT ? inner : [slot.zone, ...inner];
  }

  async prepare(slot: Slot, reading: Reading): Promise<void> {
    if (
      slot.source.kind === 'prices' ||
      !Object.values(this.rules.policies).some(({ blockVariants }) => blockVariants)
    )
      return;
    for (const policy of new Set(this.zonesFor(slot).map((name) => policyOf(this.rules, name))))
      if (policy.blockVariants) await countVariants(reading, policy).done;
  }

  touch(slot: Slot): void {
    const zone = this.zoneOf(slot.zone);
    const { slots } = this.sources.get(slot.source.id) ?? {};
    if (zone.slots.get(slot.source.id) !== slot && slots?.get(slot.zone) === slot) slots.delete(slot.zone);
    if (this.ownSlots(slot.zone).some(({ isGone }) => isGone)) this.unswept.add(zone);
    this.touched.add(slot);
    void this.publish();
  }

  /** For a served zone. */
  standing(name: string): Standing {
    const { slots = [], isCounting } = this.planned.get(name) ?? {};
    const standing = standingOf(name, slots, this.rules);
    if (isCounting) standing.problem ??= 'its variants are being counted';
    if ((this.zones.get(name)?.since ?? 0) >= Math.min(...this.unseen.keys()))
      standing.problem ??= 'a source that may have names in it has not been read yet';
    return standing;
  }

  /** Tells lookups a zone's new times, in shared memory. While they wait for new tables, the times can only shrink. */
  restate(name: string, isCurrent = this.touched.size === 0 && !this.outdated.has(name)): void {
    const { page, at: first = 0 } = this.planned.get(name)?.onSaleUntil ?? {};
    if (!page) return;
    const times = page.subarray(first);
    const { problem, freshUntil } = this.standing(name);
    freshUntil.forEach(
      (time, at) => (times[at] = problem ? -Infinity : Math.min(time, isCurrent ? Infinity : times[at])),
    );
    if (!isCurrent) this.outdated.add(name);
  }

  /** Resolves once every front has all that has changed so far. Calls in one turn of the event loop share a patch. */
  publish(): Promise<void> {
    return (this.publishing ??= this.sendAll());
  }

  /** As `publish`, and also waits for the variants that are being counted. */
  async settle(): Promise<void> {
    for (await this.publish(); this.countings.size > 0; await this.publish())
      await Promise.all(this.countings);
  }

  private async sendAll(): Promise<void> {
    const sent: Promise<void>[] = [];
    do {
      await setImmediate();
      // With no saved state, it is not even known which zones are served.
      if (!this.dataset && !this.isSurveyed && !this.hasState) break;
      sent.push(this.send(this.takePatch()));
    } while (this.outdated.size > 0);
    this.publishing = undefined;
    await Promise.all(sent);
  }

  /** The first has all zones, or the others would count as not served. */
  private takePatch(): DatasetPatch {
    const { touched, outdated, aliases } = this;
    const hasLists = [...touched].some(({ zone }) => zone === ROOT);
    for (const slot of touched) for (const name of this.zonesFor(slot)) outdated.add(name);
    outdated.delete(ROOT);
    const names = [...outdated]
      .slice(0, this.dataset ? PATCH_ZONES : Infinity)
      .filter(
        (name) =>
          outdated.delete(name) && (this.planned.has(name) || this.ownSlots(name).some(({ opens }) => opens)),
      );
    touched.clear();
    this.aliases = undefined;
    const lists = hasLists ? this.ownSlots(ROOT).filter(({ source }) => source.kind !== 'prices') : undefined;
    return this.publisher.takePatch({
      plans: new Map(names.map((name) => [name, this.plan(name)])),
      elsewhere: lists?.flatMap(({ readings }) => readings),
      aliases,
      forwards: this.forwards,
      updatedAt: Math.max(0, ...this.updatedAt.values()),
    });
  }

  /** Each plan has times of its own, so that a thread which still has the last one sells nothing by the new ones. */
  private plan(name: string): ZonePlan | undefined {
    const own = this.ownSlots(name);
    if (!own.some(({ opens }) => opens)) return void this.planned.delete(name);
    const [slots, policy] = [this.slotsFor(name), policyOf(this.rules, name)];
    const planned = { slots, onSaleUntil: createSaleTimes(), isCounting: false };
    const layers = layersOf(name, slots, policy, ({ done }, isAccepted) => {
      planned.isCounting ||= isAccepted;
      this.countings.add(done);
      void done.then(() => {
        this.countings.delete(done);
        this.outdated.add(name);
        return this.publish();
      });
    });
    this.planned.set(name, planned);
    this.restate(name, true);
    const delegations = own.some(({ parts }) => parts[0]?.delegations);
    const accepted = own.flatMap((slot) => (!slot.isGone && slot.accepted?.opens ? slot.accepted : []));
    const upstream = accepted.find((part) => part.upstream)?.upstream;
    const local = accepted.filter((part) => !part.upstream);
    const evidence =
      local.length === 0
        ? Evidence.None
        : local.every(({ isEstimate }) => isEstimate)
          ? Evidence.Estimate
          : Evidence.Whole;
    const isClosed = local.some((part) => part.isClosed);
    return {
      name,
      delegations,
      evidence,
      upstream,
      isClosed,
      policy,
      layers,
      onSaleUntil: planned.onSaleUntil,
    };
  }
}
