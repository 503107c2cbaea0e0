import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { ROOT, type Reading } from '../core/snapshots/snapshot.js';
import type { Dataset, DatasetPatch } from '../core/dataset.js';
import { ancestorsOf } from '../core/names/name.js';
import { policyOf, type Rules } from '../core/policy.js';
import { createSaleTimes, type SaleTimes } from '../core/sale-times.js';
import { Evidence, type ZonePlan } from '../core/served-zone.js';
import { countVariants, layersOf, listPlanOf, standardOf } from './layers.js';
import { Publisher } from './publisher.js';
import { ANY_PARENT, Reach } from './reach.js';
import type { Slot, Source } from './source-state.js';
import { standingOf, type Standing } from './health.js';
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
  private readonly reach = new Reach();
  /** The lists that may bear on any zone, and that no zone can go by yet. */
  private readonly blocking = new Set<Slot>();
  /** What lookups have yet to be told of: the ids of lists, and the names of zones. */
  private readonly outdatedLists = new Set<string>();
  private readonly outdated = new Set<string>();
  /** By round, how many of the sources that came in it have yet to show their zones. */
  private readonly unseen = new Map<number, number>();
  private readonly countings = new Set<Promise<void>>();
  private aliases: string[] | undefined;
  private blocksVariants = false;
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
    const zone = this.zones.get(name) ?? new Zone(name, this.round, this);
    this.zones.set(name, zone);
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
    this.blocksVariants = Object.values(rules.policies).some(({ blockVariants }) => blockVariants);
    if (!isDeepStrictEqual(rules.aliases, before.aliases)) this.aliases = rules.aliases;
    for (const name of this.planned.keys()) {
      const isOwnAlike = Object.hasOwn(rules.policies, name) === Object.hasOwn(before.policies, name);
      if (isOwnAlike && isDeepStrictEqual(policyOf(rules, name), policyOf(before, name))) this.restate(name);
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

  /** The slots that bear on a zone. The lists come first. */
  slotsFor(name: string, shared: Iterable<Slot> = [...this.reach.under(ROOT), ...this.blocking]): Slot[] {
    const borrowed = [...new Set([...shared, ...this.reach.into(name)])];
    const lists = borrowed.filter(({ zone }) => zone === ROOT);
    return [...lists, ...this.ownSlots(name), ...borrowed.filter(({ zone }) => zone !== ROOT)];
  }

  /** The zones that a slot bears on. */
  zonesFor(slot: Slot): string[] {
    const isShared = this.blocking.has(slot) || this.reach.under(ROOT).has(slot);
    return isShared ? [...this.zones.keys()].filter((name) => name !== ROOT) : this.namedZonesOf(slot);
  }

  async prepare(slot: Slot, reading: Reading): Promise<void> {
    // A label that a list lets go is free in all zones at once, so each has to know first of the names that replace it.
    if (slot.zone === ROOT && slot.accepted) await this.publish();
    if (slot.source.kind === 'prices' || !this.blocksVariants) return;
    for (const policy of new Set(this.zonesFor(slot).map((name) => policyOf(this.rules, name))))
      if (policy.blockVariants) await countVariants(reading, policy).done;
  }

  touch(slot: Slot): void {
    const { reach, blocking } = this;
    const zone = this.zoneOf(slot.zone);
    const isPresent = zone.slots.get(slot.source.id) === slot;
    const { slots } = this.sources.get(slot.source.id) ?? {};
    if (!isPresent && slots?.get(slot.zone) === slot) slots.delete(slot.zone);
    if (isPresent && slot.isGone) zone.leaving.add(slot);
    else zone.leaving.delete(slot);
    if (zone.leaving.size > 0) this.unswept.add(zone);

    this.outdate(slot);
    reach.delete(slot);
    if (isPresent) reach.add(slot);
    this.outdate(slot);
    if (slot.zone === ROOT) {
      const wasBlocked = blocking.size > 0;
      const mayBearOnAny = !slot.accepted || reach.under(ROOT).has(slot);
      if (isPresent && slot.problem && mayBearOnAny) blocking.add(slot);
      else blocking.delete(slot);
      if (wasBlocked !== blocking.size > 0) for (const name of this.planned.keys()) this.outdated.add(name);
      this.outdatedLists.add(slot.source.id);
    }
    for (const { source } of reach.under(ROOT))
      if (source.namedFor === slot.zone) this.outdatedLists.add(source.id);
    void this.publish();
  }

  /** For a served zone. */
  standing(name: string): Standing {
    const { slots = [], isCounting } = this.planned.get(name) ?? {};
    const [blocker] = this.blocking;
    const standing = standingOf(name, blocker ? [blocker, ...slots] : slots, this.rules);
    if (isCounting) standing.problem ??= 'its variants are being counted';
    if ((this.zones.get(name)?.since ?? 0) >= Math.min(...this.unseen.keys()))
      standing.problem ??= 'a source that may have names in it has not been read yet';
    return standing;
  }

  /** Tells lookups a zone's new times, in shared memory. While they wait for new tables, the times can only shrink. */
  restate(name: string, isCurrent = this.outdatedLists.size === 0 && !this.outdated.has(name)): void {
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

  /** As `publish`, and also waits until the variants, and the names of the lists, are counted. */
  async settle(): Promise<void> {
    for (await this.publish(); this.countings.size > 0; await this.publish())
      await Promise.all(this.countings);
    await this.zones.get(ROOT)?.recount();
  }

  /** A slot's own zone, and those inside it in which it has names. */
  private namedZonesOf(slot: Slot): string[] {
    const parents = this.reach.parentsOf(slot);
    const candidates = parents.includes(ANY_PARENT) ? [...this.zones.keys()] : parents;
    const inner = candidates.filter((name) => slot.zone === ROOT || name.endsWith(`.${slot.zone}`));
    return [slot.zone, ...inner].filter((name) => name !== ROOT && this.zones.has(name));
  }

  /** The labels of a shared list are in no zone's plan, but their variants are. */
  private outdate(slot: Slot): void {
    const hasVariants = this.blocksVariants && slot.source.kind !== 'prices';
    for (const name of hasVariants ? this.zonesFor(slot) : this.namedZonesOf(slot)) this.outdated.add(name);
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
    const { outdated, outdatedLists, aliases } = this;
    const names = [...outdated]
      .slice(0, this.dataset ? PATCH_ZONES : Infinity)
      .filter(
        (name) =>
          outdated.delete(name) && (this.planned.has(name) || this.ownSlots(name).some(({ opens }) => opens)),
      );
    const lists = [...outdatedLists].map((id) => {
      const slot = this.zones.get(ROOT)?.slots.get(id);
      return [id, slot && listPlanOf(slot, (zone) => this.isServed(zone))] as const;
    });
    outdatedLists.clear();
    this.aliases = undefined;
    return this.publisher.takePatch({
      plans: new Map(names.map((name) => [name, this.plan(name)])),
      lists: new Map(lists),
      aliases,
      forwards: this.forwards,
      updatedAt: Math.max(0, ...this.updatedAt.values()),
    });
  }

  /** Each plan has times of its own, so that a thread which still has the last one sells nothing by the new ones. */
  private plan(name: string): ZonePlan | undefined {
    const own = this.ownSlots(name);
    if (!own.some(({ opens }) => opens)) return void this.planned.delete(name);
    const policy = policyOf(this.rules, name);
    const slots = this.slotsFor(name, policy.blockVariants ? this.reach.under(ROOT) : []);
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
      standard: standardOf(name, slots, this.rules),
      layers,
      onSaleUntil: planned.onSaleUntil,
    };
  }
}
