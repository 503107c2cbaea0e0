import { isDeepStrictEqual } from 'node:util';
import type { Dataset, DatasetPatch } from '../core/dataset.js';
import { ancestorsOf } from '../core/names/name.js';
import { policyOf, type Rules } from '../core/policy.js';
import type { ServedZone } from '../core/served-zone.js';
import { ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import type { Health } from './health.js';
import { Publisher, type Catalogue } from './publisher.js';
import { Reach } from './reach.js';
import { Rounds, FIRST_ROUND } from './rounds.js';
import type { SourceState } from './source-state.js';
import type { Source } from './source.js';
import { countVariants } from './variants.js';
import { Zone, type Surroundings } from './zone.js';

export interface KnownSource {
  source: Source;
  /** By zone. */
  states: Map<string, SourceState>;
  /** Whether the settings have it. One that they lack is known until all of its names are released. */
  isOpen: boolean;
}

/** All zones and all sources. It hears of each change to them, and has the publisher pass it on to lookups. */
export class ZoneManager implements Surroundings, Catalogue {
  /** Also those that are not served. The root has the lists that zones share. */
  readonly zones = new Map<string, Zone>();
  /** By id. */
  readonly sources = new Map<string, KnownSource>();
  /** By feed, when its data last changed. */
  readonly updatedAt = new Map<string, number>();
  /** The zones with a removed source, in which something has changed since that was last reviewed. */
  readonly unswept = new Set<Zone>();
  readonly reach = new Reach(this.zones);
  readonly rounds = new Rounds((round) => this.onRead(round));
  readonly publisher: Publisher;
  rules: Rules = { policies: {}, aliases: [] };
  /** Whether names under no served zone may have an upstream. */
  forwards = false;

  private blocksVariants = false;
  private upstreamOf: (zone: string) => Zone['upstream'] = () => undefined;
  private slownessOf: (zone: string) => Zone['hasSlowEstimates'] = () => undefined;

  /** `send` resolves once every listener answers accordingly. */
  constructor(send: (patch: DatasetPatch) => Promise<void>) {
    this.publisher = new Publisher(this, send);
  }

  get dataset(): Dataset | undefined {
    return this.publisher.patches.dataset;
  }

  /** The zones that lookups know. */
  get served(): string[] {
    return [...this.publisher.published.keys()].sort();
  }

  health(zone: string): Health {
    return this.publisher.health(zone);
  }

  isServed(zone: string): boolean {
    return this.zones.get(zone)?.isServed ?? false;
  }

  sourcesOf(zone: string): SourceState[] {
    return this.zones.get(zone)?.sources ?? [];
  }

  sourcesOver(name: string): SourceState[] {
    return [...ancestorsOf(name), ROOT].flatMap((zone) => this.sourcesOf(zone));
  }

  /** Makes the zone if it is new. */
  zoneOf(name: string): Zone {
    const zone = this.zones.get(name) ?? this.createZone(name, this.rounds.current);
    this.zones.set(name, zone);
    return zone;
  }

  /** A zone that an upstream has, and that nothing here mentions, for one lookup on this thread. It is not kept. */
  zoneOnDemand(name: string): ServedZone {
    return this.publisher.planOnce(this.zones.get(name) ?? this.createZone(name, FIRST_ROUND));
  }

  /** A source whose id is known takes over what that has, and stays as old as that was. */
  addSource(source: Source): KnownSource {
    const known = this.sources.get(source.id) ?? {
      source,
      states: new Map<string, SourceState>(),
      isOpen: false,
    };
    const { since } = known.states.size > 0 ? known.source : source;
    Object.assign(known.source, source, { since });
    this.sources.set(source.id, known);
    return known;
  }

  /** What a zone has of a source. It is made if there is none. */
  stateOf({ source, states }: KnownSource, zone: string): SourceState {
    const state = this.join(zone).stateOf(source);
    states.set(zone, state);
    return state;
  }

  setRules(rules: Rules): void {
    const { publisher, rules: before } = this;
    this.rules = rules;
    this.blocksVariants = Object.values(rules.policies).some(({ blockVariants }) => blockVariants);
    publisher.hasNewAliases ||= !isDeepStrictEqual(rules.aliases, before.aliases);
    for (const name of publisher.published.keys()) {
      const isOwnAlike = Object.hasOwn(rules.policies, name) === Object.hasOwn(before.policies, name);
      const isAlike = isOwnAlike && isDeepStrictEqual(policyOf(rules, name), policyOf(before, name));
      if (isAlike) publisher.updateSaleTimes(name);
      else publisher.outdatedZones.add(name);
    }
  }

  /** Serves the zones that the settings name, each with why it is off sale while it has no source. */
  setNamedZones(reasons: ReadonlyMap<string, string>): void {
    this.setProperty('whyLacking', reasons.keys(), (zone) => reasons.get(zone));
  }

  /** Serves each zone that has an upstream and is `mentioned`, is known here already, or comes to be. */
  setUpstreams(
    mentioned: Iterable<string>,
    upstreamOf: (zone: string) => Zone['upstream'],
    hasSlowEstimates: (zone: string) => boolean,
  ): void {
    this.upstreamOf = upstreamOf;
    this.slownessOf = (zone) => hasSlowEstimates(zone) || undefined;
    this.setProperty('upstream', mentioned, upstreamOf);
    this.setProperty('hasSlowEstimates', [], this.slownessOf);
  }

  /** Resolves once every listener has all that has changed so far. */
  publish(): Promise<void> {
    return this.publisher.publish();
  }

  /** As `publish`, and also waits until the variants, and the names of the shared lists, are counted. */
  async settle(): Promise<void> {
    await this.publisher.settle();
    await this.zones.get(ROOT)?.recount();
  }

  async prepare(state: SourceState, snapshot: Snapshot): Promise<void> {
    // A label that a list lets go is free in all zones at once, so each has to know first of the names that replace it.
    if (state.zone === ROOT && state.accepted) await this.publish();
    if (!this.hasVariants(state)) return;
    const policies = new Set(this.reach.zonesFor(state).map((zone) => policyOf(this.rules, zone)));
    for (const policy of policies) if (policy.blockVariants) await countVariants(snapshot, policy).done;
  }

  onChange(state: SourceState): void {
    const { reach, publisher } = this;
    const zone = this.zoneOf(state.zone);
    const isPresent = zone.states.get(state.source.id) === state;
    const states = this.sources.get(state.source.id)?.states;
    if (!isPresent && states?.get(state.zone) === state) states.delete(state.zone);
    if (zone.hasLeftovers) this.unswept.add(zone);

    for (const name of pricedZonesOf(state)) if (this.upstreamOf(name)) this.zoneOf(name);

    // Both the zones that it bore on, and those that it bears on now, are outdated.
    const wasBlocked = reach.blocking.size > 0;
    this.outdateZonesOf(state);
    reach.delete(state);
    if (isPresent) reach.add(state);
    this.outdateZonesOf(state);
    const isBlocked = reach.blocking.size > 0;
    if (isBlocked !== wasBlocked)
      for (const name of publisher.published.keys()) publisher.outdatedZones.add(name);
    if (state.zone === ROOT) publisher.outdatedLists.add(state.source.id);
    this.outdateListsNamedFor(state.zone);
    void this.publish();
  }

  private createZone(name: string, since: number): Zone {
    const zone = new Zone(name, since, this);
    zone.upstream = this.upstreamOf(name);
    zone.hasSlowEstimates = this.slownessOf(name);
    return zone;
  }

  /** Lookups have it after `publish`. */
  private setProperty<Key extends 'upstream' | 'hasSlowEstimates' | 'whyLacking'>(
    key: Key,
    names: Iterable<string>,
    valueOf: (zone: string) => Zone[Key],
  ): void {
    const priced = this.sourcesOf(ROOT).flatMap(pricedZonesOf);
    for (const name of new Set([...this.zones.keys(), ...names, ...priced])) {
      const value = valueOf(name);
      if (this.zones.get(name)?.[key] === value) continue;
      this.join(name)[key] = value;
      this.publisher.outdatedZones.add(name);
      this.outdateListsNamedFor(name);
    }
  }

  /** For a zone that gains a source or an upstream. One that had neither is as new as any other. */
  private join(name: string): Zone {
    const zone = this.zoneOf(name);
    if (zone.states.size === 0 && !zone.upstream) zone.since = this.rounds.current;
    return zone;
  }

  private onRead(round: number): void {
    for (const { name, since } of this.zones.values())
      if (since >= round) this.publisher.outdatedZones.add(name);
    void this.publish();
  }

  private hasVariants({ source }: SourceState): boolean {
    return this.blocksVariants && source.kind !== 'prices';
  }

  /** The labels of a shared list are in no zone's plan, but their variants are. */
  private outdateZonesOf(state: SourceState): void {
    const zones = this.hasVariants(state) ? this.reach.zonesFor(state) : this.reach.zonesNamedBy(state);
    for (const name of zones) this.publisher.outdatedZones.add(name);
  }

  /** Whether a price list that is named like a zone is ambiguous depends on whether that zone is served. */
  private outdateListsNamedFor(zone: string): void {
    for (const { source } of this.reach.withLabels)
      if (source.namedFor === zone) this.publisher.outdatedLists.add(source.id);
  }
}

/** The zones that have a row in `zone-prices`, if that is the source. */
function pricedZonesOf({ source, snapshots }: SourceState): string[] {
  return source.isStandard ? snapshots.flatMap(({ parents }) => [...parents]) : [];
}
