import { Snapshot, ROOT } from '../core/snapshots/snapshot.js';
import type { Change } from '../core/snapshots/snapshots.js';
import { ancestorsOf } from '../core/names/name.js';
import type { Entry, ZoneManager } from './manager.js';
import { countersOf } from './layers.js';
import type { Freshness, Part, SourceState, Source } from './source-state.js';
import { maxAgeOf } from './health.js';
import type { Terms } from './zone.js';

/** Where one source reports. It can reach no source state but its own. */
export class SourceHandle {
  readonly source: Source;
  /** By zone. */
  readonly states: ReadonlyMap<string, SourceState>;
  private readonly entry: Entry;

  /** With `zones`, the settings name the source's zones. Those are served from now on, and wait for it. */
  constructor(
    private readonly manager: ZoneManager,
    source: Source,
    zones?: readonly string[],
  ) {
    this.entry = Object.assign(manager.enter({ ...source, since: manager.savedRounds + source.since }), {
      isOpen: true,
    });
    ({ source: this.source, states: this.states } = this.entry);
    const declared = new Set(zones);
    for (const zone of source.kind === 'names' ? declared : [])
      manager.stateOf(this.source, zone).isDeclared = true;
    for (const state of this.states.values()) {
      if (zones && state.zone !== ROOT && !declared.has(state.zone)) this.leave(state);
      else if (state.isGone || !state.accepted) {
        Object.assign(state, { isGone: false, refusal: undefined });
        state.isAwaited = state.zone !== ROOT || source.kind !== 'names';
        manager.touch(state);
      }
    }
  }

  /** Whether some snapshot of it is accepted. */
  get isLoaded(): boolean {
    return this.current.some(({ accepted }) => accepted);
  }

  /** Its source states, but for those of zones that it has left. */
  get current(): SourceState[] {
    return [...this.states.values()].filter(({ isGone }) => !isGone);
  }

  /** The shortest that holds for any of its zones. */
  get maxAgeMs(): number {
    const zones = [...this.states.keys()].filter((zone) => zone !== ROOT);
    return Math.min(
      ...(zones.length > 0 ? zones : [ROOT]).map((zone) => maxAgeOf(this.source, zone, this.manager.rules)),
    );
  }

  /** These zones, and no others, are off sale until the source is first accepted there. ROOT stands for all. */
  await(zones: readonly string[]): void {
    for (const zone of this.entry.isOpen ? zones : []) this.manager.stateOf(this.source, zone);
    for (const state of this.current.filter(({ accepted }) => !accepted)) {
      state.isAwaited = zones.includes(state.zone);
      this.manager.touch(state);
    }
  }

  /**
   * Offers each zone its part, and an empty one to each that has none. All names are pending before this returns.
   * It resolves once every listener answers accordingly. The source states then have the refusals.
   * A bare label is not lost if it is now a name under `boundTo`.
   */
  async offer(offered: readonly Part[], terms: Omit<Terms, 'hasElsewhere'>, boundTo?: string): Promise<void> {
    const { manager, source } = this;
    if (!this.entry.isOpen) return;
    const parts = new Map(offered.map((part) => [part.snapshot.zone, part]));
    const hasElsewhere = (entry: string): boolean => {
      const name = boundTo && !entry.includes('.') ? `${entry}.${boundTo}` : entry;
      return [...ancestorsOf(name), ROOT].some((zone) => parts.get(zone)?.snapshot.get(name) !== undefined);
    };
    const lacking = this.current.filter(({ zone }) => !parts.has(zone));
    const empty = lacking.map(({ zone }) => ({ snapshot: new Snapshot({ zone }), asOf: Date.now() }));
    await Promise.all(
      [...offered, ...empty].map((part) => {
        const { zone } = part.snapshot;
        return manager.zoneOf(zone).offer(manager.stateOf(source, zone), part, { ...terms, hasElsewhere });
      }),
    );
    await manager.publish();
  }

  /** Changes one name in the snapshot for `zone`. Returns whether that is news. Listeners have it after `manager.publish()`. */
  change(zone: string, { name, status, domainDates }: Change): boolean {
    const { manager, source } = this;
    if (!this.states.get(zone)?.parts.length) {
      if (status === undefined) return false;
      manager.stateOf(source, zone).setAccepted({ snapshot: new Snapshot({ zone }), asOf: Date.now() });
      manager.touch(manager.stateOf(source, zone));
      void manager.zoneOf(zone).recount();
    }
    const state = this.states.get(zone) as SourceState;
    const home = manager.zoneOf(zone);
    const { snapshots } = state;
    const parents = (): number => snapshots.reduce((sum, snapshot) => sum + snapshot.parents.size, 0);
    const allCounts = new Set(home.counts.values());
    const parentsBefore = parents();
    if (domainDates) for (const snapshot of snapshots) snapshot.setDates(name, domainDates);
    for (const counts of allCounts) counts.weigh(name, -1);
    const changed = state.change(name, status);
    for (const counts of allCounts) counts.weigh(name, 1);
    const counters = changed.flatMap(countersOf);
    for (const counter of counters) counter.update(zone === ROOT ? name : name.slice(0, -zone.length - 1));
    if (parents() !== parentsBefore) manager.touch(state);
    // The store's details may have changed where its status has not.
    if (changed.length > 0 || source.isTransient)
      manager.publisher.noteChange(name, [...snapshots, ...counters.map(({ counts }) => counts)]);
    if (changed.length > 0 && !source.isTransient) home.unsaved ??= 'names';
    return changed.length > 0;
  }

  /** Says what is now known of the accepted snapshots. One whose successor is refused gets no younger. */
  confirm(freshness: (zone: string) => Partial<Freshness>): void {
    for (const state of this.current) {
      const { accepted, refusal } = state;
      if (!accepted || (state.zone === ROOT && !state.isAwaited)) continue;
      const part = { ...accepted, ...freshness(state.zone) };
      if (part.isEstimate !== accepted.isEstimate || !part.isClosed !== !accepted.isClosed)
        this.manager.touch(state);
      state.setAccepted(refusal ? { ...accepted, isClosed: part.isClosed } : part);
      if (refusal) continue;
      state.isAwaited = false;
      if (state.zone === ROOT) this.manager.touch(state);
      else for (const zone of this.manager.zonesFor(state)) this.manager.restate(zone);
    }
  }

  /** The source has left the settings. What it held stays taken until that has been reviewed. */
  close(): void {
    this.entry.isOpen = false;
    for (const state of this.current) this.leave(state);
  }

  private leave(state: SourceState): void {
    Object.assign(state, { isGone: true, isDeclared: false, refusal: undefined });
    // Names that only the saved state vouches for may lack the latest sales.
    state.isAwaited &&= state.accepted !== undefined;
    this.manager.touch(state);
  }
}
