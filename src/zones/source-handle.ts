import { ancestorsOf } from '../core/names/name.js';
import { ROOT, Snapshot } from '../core/snapshots/snapshot.js';
import type { Change } from '../core/snapshots/snapshots.js';
import { maxAgeOf } from './health.js';
import type { KnownSource, ZoneManager } from './manager.js';
import type { SourceState } from './source-state.js';
import type { Freshness, Part, Source } from './source.js';
import { countersOf } from './variants.js';
import type { Terms } from './zone.js';

/** All that a source can do to the zones. It reaches no other source's names. */
export class SourceHandle {
  readonly source: Source;
  /** By zone. */
  readonly states: ReadonlyMap<string, SourceState>;
  private readonly known: KnownSource;

  /** With `zones`, the settings name the source's zones. Those are served from now on, and wait for it. */
  constructor(
    private readonly manager: ZoneManager,
    source: Source,
    zones?: readonly string[],
  ) {
    this.known = manager.addSource({ ...source, since: (manager.rounds.saved ?? 0) + source.since });
    this.known.isOpen = true;
    this.source = this.known.source;
    this.states = this.known.states;
    const declared = new Set(zones);
    const opensZones = source.kind === 'names';
    if (opensZones) for (const zone of declared) this.stateIn(zone);
    for (const state of this.states.values()) {
      const hasLeftZone = zones && state.zone !== ROOT && !declared.has(state.zone);
      if (hasLeftZone) state.remove();
      else state.open(opensZones && declared.has(state.zone));
    }
  }

  /** Whether some snapshot of it is accepted. */
  get isLoaded(): boolean {
    return this.current.some(({ accepted }) => accepted);
  }

  /** Its states, but for those in zones that it has left. */
  get current(): SourceState[] {
    return [...this.states.values()].filter(({ isGone }) => !isGone);
  }

  /** The shortest `max-staleness` that holds for any of its zones. */
  get maxAgeMs(): number {
    const zones = [...this.states.keys()].filter((zone) => zone !== ROOT);
    if (zones.length === 0) zones.push(ROOT);
    return Math.min(...zones.map((zone) => maxAgeOf(this.source, zone, this.manager.rules)));
  }

  /** These zones, and no others, are off sale until the source is first accepted there. ROOT stands for all. */
  holdUp(zones: readonly string[]): void {
    if (!this.known.isOpen) return;
    for (const zone of zones) this.stateIn(zone);
    for (const state of this.current) if (!state.accepted) state.expect(zones.includes(state.zone));
  }

  /**
   * Offers each zone its part, and an empty one to each of its zones that has none. The names are pending at once.
   * It resolves once every listener answers accordingly, and the states then have the refusals.
   * A bare label is not lost if it is now a name under `boundTo`.
   */
  async offer(offered: readonly Part[], terms: Omit<Terms, 'hasElsewhere'>, boundTo?: string): Promise<void> {
    if (!this.known.isOpen) return;
    const parts = new Map(offered.map((part) => [part.snapshot.zone, part]));
    for (const { zone } of this.current)
      if (!parts.has(zone)) parts.set(zone, { snapshot: new Snapshot({ zone }), asOf: Date.now() });
    const hasElsewhere = (entry: string): boolean => {
      const name = boundTo && !entry.includes('.') ? `${entry}.${boundTo}` : entry;
      return [...ancestorsOf(name), ROOT].some((zone) => parts.get(zone)?.snapshot.get(name) !== undefined);
    };
    await Promise.all(
      [...parts].map(([zone, part]) =>
        this.manager.zoneOf(zone).offer(this.stateIn(zone), part, { ...terms, hasElsewhere }),
      ),
    );
    await this.manager.publish();
  }

  /** Changes one name, with no review. Returns whether that is news. Listeners have it after `manager.publish()`. */
  change(zoneName: string, { name, status, domainDates }: Change): boolean {
    const { manager, source } = this;
    const hasSnapshot = Boolean(this.states.get(zoneName)?.parts.length);
    if (!hasSnapshot && status === undefined) return false;
    const zone = manager.zoneOf(zoneName);
    const state = this.stateIn(zoneName);
    if (!hasSnapshot) {
      state.begin();
      void zone.recount();
    }
    const { snapshots } = state;
    const parentsBefore = countParents(snapshots);
    if (domainDates) for (const snapshot of snapshots) snapshot.setDates(name, domainDates);
    const changed = zone.change(state, name, status);
    const counters = changed.flatMap(countersOf);
    const entry = zoneName === ROOT ? name : name.slice(0, -zoneName.length - 1);
    for (const counter of counters) counter.update(entry);
    if (countParents(snapshots) !== parentsBefore) manager.onChange(state);
    // The store's details of a name may have changed where its status has not.
    if (changed.length > 0 || source.isTransient)
      manager.publisher.patches.noteChange(name, [...snapshots, ...counters.map(({ counts }) => counts)]);
    return changed.length > 0;
  }

  /** Says what is now known of the accepted snapshots, such as that they are still current. */
  confirm(freshnessOf: (zone: string) => Partial<Freshness>): void {
    const { reach, publisher } = this.manager;
    for (const state of this.current) {
      // Shared lists do not age, so only one that is awaited gains by this.
      if (!state.accepted || (state.zone === ROOT && state.phase !== 'awaited')) continue;
      state.confirm({ ...state.accepted, ...freshnessOf(state.zone) });
      if (state.zone === ROOT || state.refusal) continue;
      for (const zone of reach.zonesFor(state)) publisher.updateSaleTimes(zone);
    }
  }

  /** The source has left the settings. What it held stays taken until that has been reviewed. */
  close(): void {
    this.known.isOpen = false;
    for (const state of this.current) state.remove();
  }

  private stateIn(zone: string): SourceState {
    return this.manager.stateOf(this.known, zone);
  }
}

function countParents(snapshots: readonly Snapshot[]): number {
  return snapshots.reduce((sum, { parents }) => sum + parents.size, 0);
}
