import { Reading, ROOT } from '../core/snapshots/snapshot.js';
import type { Change } from '../core/snapshots/snapshots.js';
import { ancestorsOf } from '../core/names/name.js';
import type { Entry, ZoneBook } from './manager.js';
import { countersOf } from './layers.js';
import type { Currency, Part, Slot, Source } from './source-state.js';
import { maxAgeOf } from './health.js';
import type { Terms } from './zone.js';

/** Where one source reports. It can reach no slot but its own. */
export class Inlet {
  readonly source: Source;
  /** By zone. */
  readonly slots: ReadonlyMap<string, Slot>;
  private readonly entry: Entry;

  /** With `zones`, the settings name the source's zones. Those are served from now on, and wait for it. */
  constructor(
    private readonly book: ZoneBook,
    source: Source,
    zones?: readonly string[],
  ) {
    this.entry = Object.assign(book.enter({ ...source, since: book.savedRounds + source.since }), {
      isOpen: true,
    });
    ({ source: this.source, slots: this.slots } = this.entry);
    const declared = new Set(zones);
    for (const zone of source.kind === 'names' ? declared : [])
      book.slotOf(this.source, zone).isDeclared = true;
    for (const slot of this.slots.values()) {
      if (zones && slot.zone !== ROOT && !declared.has(slot.zone)) this.leave(slot);
      else if (slot.isGone || !slot.accepted) {
        Object.assign(slot, { isGone: false, refusal: undefined });
        slot.isAwaited = slot.zone !== ROOT || source.kind !== 'names';
        book.touch(slot);
      }
    }
  }

  /** Whether some reading of it is believed. */
  get isLoaded(): boolean {
    return this.current.some(({ accepted }) => accepted);
  }

  /** Its slots, but for those of zones that it has left. */
  get current(): Slot[] {
    return [...this.slots.values()].filter(({ isGone }) => !isGone);
  }

  /** The shortest that holds for any of its zones. */
  get maxAgeMs(): number {
    const zones = [...this.slots.keys()].filter((zone) => zone !== ROOT);
    return Math.min(
      ...(zones.length > 0 ? zones : [ROOT]).map((zone) => maxAgeOf(this.source, zone, this.book.rules)),
    );
  }

  /** These zones, and no others, are off sale until the source is first believed there. ROOT stands for all. */
  await(zones: readonly string[]): void {
    for (const zone of this.entry.isOpen ? zones : []) this.book.slotOf(this.source, zone);
    for (const slot of this.current.filter(({ accepted }) => !accepted)) {
      slot.isAwaited = zones.includes(slot.zone);
      this.book.touch(slot);
    }
  }

  /**
   * Offers each zone its part, and an empty one to each that has none. All names are pending before this returns.
   * It resolves once every front answers accordingly. The slots then have the refusals.
   * A bare label is not lost if it is now a name under `boundTo`.
   */
  async offer(offered: readonly Part[], terms: Omit<Terms, 'hasElsewhere'>, boundTo?: string): Promise<void> {
    const { book, source } = this;
    if (!this.entry.isOpen) return;
    const parts = new Map(offered.map((part) => [part.reading.zone, part]));
    const hasElsewhere = (entry: string): boolean => {
      const name = boundTo && !entry.includes('.') ? `${entry}.${boundTo}` : entry;
      return [...ancestorsOf(name), ROOT].some((zone) => parts.get(zone)?.reading.get(name) !== undefined);
    };
    const lacking = this.current.filter(({ zone }) => !parts.has(zone));
    const empty = lacking.map(({ zone }) => ({ reading: new Reading({ zone }), asOf: Date.now() }));
    await Promise.all(
      [...offered, ...empty].map((part) => {
        const { zone } = part.reading;
        return book.zoneOf(zone).offer(book.slotOf(source, zone), part, { ...terms, hasElsewhere });
      }),
    );
    await book.publish();
  }

  /** Changes one name in the reading for `zone`. Returns whether that is news. Fronts have it after `book.publish()`. */
  change(zone: string, { name, claim, outline }: Change): boolean {
    const { book, source } = this;
    if (!this.slots.get(zone)?.parts.length) {
      if (claim === undefined) return false;
      book.slotOf(source, zone).believe({ reading: new Reading({ zone }), asOf: Date.now() });
      book.touch(book.slotOf(source, zone));
      void book.zoneOf(zone).recount();
    }
    const [slot, home] = [this.slots.get(zone) as Slot, book.zoneOf(zone)];
    const { readings } = slot;
    const parents = (): number => readings.reduce((sum, reading) => sum + reading.parents.size, 0);
    const [censuses, parentsBefore] = [new Set(home.census.values()), parents()];
    if (outline) for (const reading of readings) reading.setOutline(name, outline);
    for (const census of censuses) census.weigh(name, -1);
    const changed = slot.change(name, claim);
    for (const census of censuses) census.weigh(name, 1);
    const counters = changed.flatMap(countersOf);
    for (const counter of counters) counter.update(zone === ROOT ? name : name.slice(0, -zone.length - 1));
    if (parents() !== parentsBefore) book.touch(slot);
    // The store's details may have changed where its claim has not.
    if (changed.length > 0 || source.isTransient)
      book.publisher.noteChange(name, [...readings, ...counters.map(({ counts }) => counts)]);
    if (changed.length > 0 && !source.isTransient) home.unsaved ??= 'names';
    return changed.length > 0;
  }

  /** Says what is now known of the accepted readings. One whose successor is refused gets no younger. */
  confirm(currency: (zone: string) => Partial<Currency>): void {
    for (const slot of this.current) {
      const { accepted, refusal } = slot;
      if (!accepted || (slot.zone === ROOT && !slot.isAwaited)) continue;
      const part = { ...accepted, ...currency(slot.zone) };
      if (part.isEstimate !== accepted.isEstimate || !part.isClosed !== !accepted.isClosed)
        this.book.touch(slot);
      slot.believe(refusal ? { ...accepted, isClosed: part.isClosed } : part);
      if (refusal) continue;
      slot.isAwaited = false;
      if (slot.zone === ROOT) this.book.touch(slot);
      else for (const zone of this.book.zonesFor(slot)) this.book.restate(zone);
    }
  }

  /** The source has left the settings. What it held stays taken until that has been reviewed. */
  close(): void {
    this.entry.isOpen = false;
    for (const slot of this.current) this.leave(slot);
  }

  private leave(slot: Slot): void {
    Object.assign(slot, { isGone: true, isDeclared: false, refusal: undefined });
    // Names that only the saved state vouches for may lack the latest sales.
    slot.isAwaited &&= slot.accepted !== undefined;
    this.book.touch(slot);
  }
}
