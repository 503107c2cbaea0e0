// What an operator is told of refused snapshots, and how they are let through.

import { ROOT } from '../core/snapshots/snapshot.js';
import type { ZoneManager } from './manager.js';
import { explainRefusals, SHARED_LISTS } from './review.js';
import type { SourceState } from './source-state.js';
import type { Acceptance } from './zone.js';

/** The zone to name in `dchkd accept`. To accept one zone must not release names in others. */
function zoneToAccept(manager: ZoneManager, state: SourceState): string {
  if (state.zone !== ROOT) return state.zone;
  const zones = manager.reach.zonesFor(state).filter((zone) => manager.isServed(zone));
  return zones.length === 1 ? zones[0] : SHARED_LISTS;
}

/** One message for the refusals among the states of one source, if there are any. `admin` is the admin port's address. */
export function describeRefusals(
  manager: ZoneManager,
  states: readonly SourceState[],
  admin: string,
): string | undefined {
  const refused = states.flatMap((state) => (state.refusal ? { state, ...state.refusal } : []));
  if (refused.length === 0) return undefined;
  const [{ state: first, isWhole }] = refused;
  const message = explainRefusals(
    refused.map((refusal) => ({ ...refusal, zone: zoneToAccept(manager, refusal.state) })),
    admin,
  );
  // A fault names its own place.
  if (!isWhole && message.includes(first.source.label)) return message;
  return `${first.source.label}${first.isGone ? ' is no longer a source' : ''}: ${message}`;
}

/** Reviews what removed sources leave behind. While a source is unread, which may take their names over, it does nothing. */
export async function sweep(manager: ZoneManager, maxLoss: number | undefined): Promise<void> {
  if (manager.rounds.hasUnread || manager.unswept.size === 0) return;
  const zones = [...manager.unswept];
  manager.unswept.clear();
  // Lookups have to know of the successors before anything goes.
  await manager.publish();
  await Promise.all(zones.map((zone) => zone.sweep(maxLoss)));
  for (const [id, { isOpen, states }] of manager.sources)
    if (!isOpen && states.size === 0) manager.sources.delete(id);
  await manager.publish();
}

/** A message for each source that has gone, and whose names stay taken. */
export function describeLeftovers(manager: ZoneManager, admin: string): string[] {
  return [...manager.sources.values()].flatMap(
    ({ states }) =>
      describeRefusals(
        manager,
        [...states.values()].filter(({ isGone }) => isGone),
        admin,
      ) ?? [],
  );
}

export interface Accepted {
  accepted: Acceptance[];
  /** Why the snapshots that are not whole stay refused. */
  refused: string[];
  /** The feeds of the accepted ones. */
  feeds: Set<string>;
}

/** Lets the refused snapshots of one zone through. */
export async function acceptRefusals(manager: ZoneManager, zone: string): Promise<Accepted> {
  const lists = manager
    .sourcesOf(ROOT)
    .filter((state) => state.refusal && [SHARED_LISTS, zoneToAccept(manager, state)].includes(zone));
  const outcome: Accepted = { accepted: [], refused: [], feeds: new Set() };
  for (const state of [...manager.sourcesOf(zone), ...lists]) {
    const acceptance = await manager.zoneOf(state.zone).override(state);
    if (acceptance) {
      outcome.accepted.push(acceptance);
      outcome.feeds.add(state.source.feed);
    } else outcome.refused.push(...(state.refusal?.objections ?? []));
  }
  await manager.settle();
  return outcome;
}
