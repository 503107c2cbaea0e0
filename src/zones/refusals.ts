// What an operator is told of refused readings, and how they are let through.

import { ROOT } from '../core/snapshots/snapshot.js';
import type { ZoneBook } from './manager.js';
import { explainRefusal, firstOf } from './review.js';
import type { Slot } from './source-state.js';
import type { Acceptance } from './zone.js';

/** Stands for a zone where the lists are meant that several zones share. */
export const SHARED_LISTS = '*';

/** The zone to name in `dchkd accept`. To accept one zone must not release names in others. */
function handleOf(book: ZoneBook, slot: Slot): string {
  if (slot.zone !== ROOT) return slot.zone;
  const zones = book.zonesFor(slot).filter((zone) => book.isServed(zone));
  return zones.length === 1 ? zones[0] : SHARED_LISTS;
}

export function explainAccepting(zones: readonly string[], admin: string): string {
  return `run ${firstOf(zones.map((zone) => `dchkd accept ${zone.replace(SHARED_LISTS, "'*'")} --admin ${admin}`))}`;
}

/** One message for the refusals among the slots of one source, if there are any. `admin` is the admin port's address. */
export function describeRefusals(book: ZoneBook, slots: readonly Slot[], admin: string): string | undefined {
  const refused = slots.flatMap((slot) => (slot.refusal ? { slot, ...slot.refusal } : []));
  if (refused.length === 0) return undefined;
  const [{ slot: first, isWhole }] = refused;
  const message = explainRefusal(
    refused.flatMap(({ objections }) => objections),
    refused.reduce((sum, { lost }) => sum + lost, 0),
    isWhole
      ? explainAccepting(
          refused.map(({ slot }) => handleOf(book, slot)),
          admin,
        )
      : undefined,
  );
  // A fault names its own place.
  if (!isWhole && message.includes(first.source.label)) return message;
  return `${first.source.label}${first.isGone ? ' is no longer a source' : ''}: ${message}`;
}

/** Reviews what sources that have gone leave behind. It waits for no source, and does nothing while one is unseen. */
export async function sweep(book: ZoneBook, maxLoss: number | undefined): Promise<void> {
  if (!book.isSurveyed || book.unswept.size === 0) return;
  const zones = [...book.unswept];
  book.unswept.clear();
  // Lookups have to know of the successors before anything goes.
  await book.publish();
  await Promise.all(zones.map((zone) => zone.sweep(maxLoss)));
  for (const [id, { isOpen, slots }] of book.sources)
    if (!isOpen && slots.size === 0) book.sources.delete(id);
  await book.publish();
}

/** A message for each source that has gone, and whose names stay taken. */
export function describeLeftovers(book: ZoneBook, admin: string): string[] {
  return [...book.sources.values()].flatMap(
    ({ slots }) =>
      describeRefusals(
        book,
        [...slots.values()].filter(({ isGone }) => isGone),
        admin,
      ) ?? [],
  );
}

export interface Accepted {
  accepted: Acceptance[];
  /** Why the readings that are not whole stay refused. */
  refused: string[];
  /** The feeds of the accepted ones. */
  feeds: Set<string>;
}

/** Lets the refused readings of one zone through. */
export async function acceptRefusals(book: ZoneBook, zone: string): Promise<Accepted> {
  const lists = book
    .ownSlots(ROOT)
    .filter((slot) => slot.refusal && [SHARED_LISTS, handleOf(book, slot)].includes(zone));
  const outcome: Accepted = { accepted: [], refused: [], feeds: new Set() };
  for (const slot of [...book.ownSlots(zone), ...lists]) {
    const acceptance = await book.zoneOf(slot.zone).accept(slot);
    if (acceptance) outcome.accepted.push(acceptance);
    if (acceptance) outcome.feeds.add(slot.source.feed);
    else outcome.refused.push(...(slot.refusal?.objections ?? []));
  }
  await book.settle();
  return outcome;
}
