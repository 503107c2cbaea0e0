import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import type { Dataset, DatasetPatch } from '../core/dataset.js';
import { ancestorsOf } from '../core/names/name.js';
import { policyOf, type Rules } from '../core/policy.js';
import { createSaleTimes, type SaleTimes } from '../core/sale-times.js';
import { Evidence, type ZonePlan } from '../core/served-zone.js';
import { countVariants, layersOf, listPlanOf, standardOf } from './layers.js';
import { Publisher } from './publisher.js';
import { ANY_PARENT, Reach } from './reach.js';
import type { SourceState, Source } from './source-state.js';
import { healthOf, type Health } from './health.js';
import { Zone, type Surroundings } from './zone.js';

/** A change to more zones than this goes out over several turns of the event loop. */
const PATCH_ZONES = 64;

/** A served zone as it was last published. */
interface Planned {
  states: SourceState[];
  onSaleUntil: SaleTimes;
  isCounting: boolean;
}

/** A source with its source states, by zone. */
export interface Entry {
  source: Source;
  states: Map<string, SourceState>;
  /** Whether the settings have it. */
  isOpen?: boolean;
}

/** All zones: which source states bear on which, and what lookups have been told of them. */
export class ZoneManager implements Surroundings {
  readonly zones = new Map<string, Zone>();
  /** By the id of the source. */
  readonly sources = new Map<string, Entry>();
  /** By feed, when its data last changed. */
  readonly updatedAt = new Map<string, number>();
  readonly publisher = new Publisher();
  /** The zones that have a source state whose source has gone, and in which something has changed since it was reviewed. */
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
  private readonly blocking = new Set<SourceState>();
  /** What lookups have yet to be told of: the ids of lists, and the names of zones. */
  private readonly outdatedLists = new Set<string>();
  private readonly outdated = new Set<string>();
  /** By round, how many of the sources that came in it have yet to show their zones. */
  private readonly unseen = new Map<number, number>();
  private readonly countings = new Set<Promise<void>>();
  private aliases: string[] | undefined;
  private blocksVariants = false;
  private publishing: Promise<void> | undefined;

  /** `send` resolves once every listener answers accordingly. */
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

  /** The source is known from now on. One with the same id keeps its source states, and its age. */
  enter(source: Source): Entry {
    const entry = this.sources.get(source.id) ?? { source, states: new Map<string, SourceState>() };
    Object.assign(entry.source, source, entry.states.size > 0 && { since: entry.source.since });
    this.sources.set(source.id, entry);
    return entry;
  }

  stateOf(source: Source, name: string): SourceState {
    const zone = this.zoneOf(name);
    // A zone that comes again is as new as any other.
    if (zone.states.size === 0) zone.since = this.round;
    const state = zone.stateOf(source);
    this.sources.get(source.id)?.states.set(name, state);
    return state;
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
    return this.sourcesOf(name).some(({ opens, isGone }) => opens && !isGone);
  }

  sourcesOf(name: string): SourceState[] {
    return [...(this.zones.get(name)?.states.values() ?? [])];
  }

  sourcesOver(name: string): SourceState[] {
    return [...ancestorsOf(name), ROOT].flatMap((zone) => this.sourcesOf(zone));
  }

  /** The source states that bear on a zone. The lists come first. */
  sourcesFor(
    name: string,
    shared: Iterable<SourceState> = [...this.reach.under(ROOT), ...this.blocking],
  ): SourceState[] {
    const borrowed = [...new Set([...shared, ...this.reach.into(name)])];
    const lists = borrowed.filter(({ zone }) => zone === ROOT);
    return [...lists, ...this.sourcesOf(name), ...borrowed.filter(({ zone }) => zone !== ROOT)];
  }

  /** The zones that a source state bears on. */
  zonesFor(state: SourceState): string[] {
    const isShared = this.blocking.has(state) || this.reach.under(ROOT).has(state);
    return isShared ? [...this.zones.keys()].filter((name) => name !== ROOT) : this.namedZonesOf(state);
  }

  async prepare(state: SourceState, snapshot: Snapshot): Promise<void> {
    // A label that a list lets go is free in all zones at once, so each has to know first of the names that replace it.
    if (state.zone === ROOT && state.accepted) await this.publish();
    if (state.source.kind === 'prices' || !this.blocksVariants) return;
    for (const policy of new Set(this.zonesFor(state).map((name) => policyOf(this.rules, name))))
      if (policy.blockVariants) await countVariants(snapshot, policy).done;
  }

  touch(state: SourceState): void {
    const { reach, blocking } = this;
    const zone = this.zoneOf(state.zone);
    const isPresent = zone.states.get(state.source.id) === state;
    const { states } = this.sources.get(state.source.id) ?? {};
    if (!isPresent && states?.get(state.zone) === state) states.delete(state.zone);
    if (isPresent && state.isGone) zone.leaving.add(state);
    else zone.leaving.delete(state);
    if (zone.leaving.size > 0) this.unswept.add(zone);

    this.outdate(state);
    reach.delete(state);
    if (isPresent) reach.add(state);
    this.outdate(state);
    if (state.zone === ROOT) {
      const wasBlocked = blocking.size > 0;
      const mayBearOnAny = !state.accepted || reach.under(ROOT).has(state);
      if (isPresent && state.problem && mayBearOnAny) blocking.add(state);
      else blocking.delete(state);
      if (wasBlocked !== blocking.size > 0) for (const name of this.planned.keys()) this.outdated.add(name);
      this.outdatedLists.add(state.source.id);
    }
    for (const { source } of reach.under(ROOT))
      if (source.namedFor === state.zone) this.outdatedLists.add(source.id);
    void this.publish();
  }

  /** For a served zone. */
  health(name: string): Health {
    const { states = [], isCounting } = this.planned.get(name) ?? {};
    const [blocker] = this.blocking;
    const health = healthOf(name, blocker ? [blocker, ...states] : states, this.rules);
    if (isCounting) health.problem ??= 'its variants are being counted';
    if ((this.zones.get(name)?.since ?? 0) >= Math.min(...this.unseen.keys()))
      health.problem ??= 'a source that may have names in it has not been read yet';
    return health;
  }

  /** Tells lookups a zone's new times, in shared memory. While they wait for new tables, the times can only shrink. */
  restate(name: string, isCurrent = this.outdatedLists.size === 0 && !this.outdated.has(name)): void {
    const { page, at: first = 0 } = this.planned.get(name)?.onSaleUntil ?? {};
    if (!page) return;
    const times = page.subarray(first);
    const { problem, freshUntil } = this.health(name);
    freshUntil.forEach((time, at) => {
      times[at] = problem ? -Infinity : Math.min(time, isCurrent ? Infinity : times[at]);
    });
    if (!isCurrent) this.outdated.add(name);
  }

  /** Resolves once every listener has all that has changed so far. Calls in one turn of the event loop share a patch. */
  publish(): Promise<void> {
    this.publishing ??= this.sendAll();
    return this.publishing;
  }

  /** As `publish`, and also waits until the variants, and the names of the lists, are counted. */
  async settle(): Promise<void> {
    for (await this.publish(); this.countings.size > 0; await this.publish())
      await Promise.all(this.countings);
    await this.zones.get(ROOT)?.recount();
  }

  /** A source state's own zone, and those inside it in which it has names. */
  private namedZonesOf(state: SourceState): string[] {
    const parents = this.reach.parentsOf(state);
    const candidates = parents.includes(ANY_PARENT) ? [...this.zones.keys()] : parents;
    const inner = candidates.filter((name) => state.zone === ROOT || name.endsWith(`.${state.zone}`));
    return [state.zone, ...inner].filter((name) => name !== ROOT && this.zones.has(name));
  }

  /** The labels of a shared list are in no zone's plan, but their variants are. */
  private outdate(state: SourceState): void {
    const hasVariants = this.blocksVariants && state.source.kind !== 'prices';
    for (const name of hasVariants ? this.zonesFor(state) : this.namedZonesOf(state)) this.outdated.add(name);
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
          outdated.delete(name) &&
          (this.planned.has(name) || this.sourcesOf(name).some(({ opens }) => opens)),
      );
    const lists = [...outdatedLists].map((id) => {
      const state = this.zones.get(ROOT)?.states.get(id);
      return [id, state && listPlanOf(state, (zone) => this.isServed(zone))] as const;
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
    const own = this.sourcesOf(name);
    if (!own.some(({ opens }) => opens)) {
      this.planned.delete(name);
      return undefined;
    }
    const policy = policyOf(this.rules, name);
    const states = this.sourcesFor(name, policy.blockVariants ? this.reach.under(ROOT) : []);
    const planned = { states, onSaleUntil: createSaleTimes(), isCounting: false };
    const layers = layersOf(name, states, policy, ({ done }, isAccepted) => {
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
    const accepted = own.flatMap((state) => (!state.isGone && state.accepted?.opens ? state.accepted : []));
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
      standard: standardOf(name, states, this.rules),
      layers,
      onSaleUntil: planned.onSaleUntil,
    };
  }
}
