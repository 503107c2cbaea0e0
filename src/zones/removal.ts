// A source that has gone is a loss like any other. The sources that came after it, its heirs, stand in for it.

import { ROOT } from '../core/snapshots/snapshot.js';
import { RESERVATION } from '../core/status/name-status.js';
import { runSteps } from '../core/steps.js';
import { holds, LossCount } from './losses.js';
import { review } from './review.js';
import type { Refusal, SourceState } from './source-state.js';

/** The other sources and zones. */
export interface Neighbours {
  isServed(zone: string): boolean;
  sourcesOf(zone: string): SourceState[];
  /** Those of all zones that may have this name. */
  sourcesOver(name: string): SourceState[];
}

/** Undefined if the names of the removed source may be released. */
export async function reviewRemoval(
  state: SourceState,
  neighbours: Neighbours,
  maxLoss: number,
): Promise<Refusal | undefined> {
  const { source, zone, accepted, snapshots } = state;
  const inZone = neighbours.sourcesOf(zone);
  // Standard prices are a setting, and go with it.
  if (source.isStandard) return undefined;
  // A zone that never was on sale, and has no other source and no upstream, simply ends.
  if (!accepted && inZone.length === 1 && zone !== ROOT && !neighbours.isServed(zone)) return undefined;

  const isHeir = (other: SourceState): boolean =>
    canStandIn(other, state) && other.source.since > source.since;
  const heirs = inZone.filter(isHeir).flatMap((heir) => heir.accepted ?? []);
  const successors = {
    beside: heirs.map(({ snapshot }) => snapshot),
    hasElsewhere: (name: string) =>
      neighbours.sourcesOver(name).some((other) => isHeir(other) && holds(other.snapshots, name)),
  };
  const count = new LossCount(state, (name) => neighbours.isServed(name));
  let isReleasing = false;
  const onLost = (name: string): void => {
    isReleasing ||= !isHeldElsewhere(name, state, neighbours);
  };
  await runSteps(count.count(snapshots, successors, onLost));

  const comparison = { zone, losses: count.losses, accepted: accepted ?? {} };
  const offers = heirs.length > 0 ? heirs : [undefined];
  const objections = offers.flatMap((offered) => review({ ...comparison, offered }, maxLoss));
  return isReleasing && objections.length > 0 ? { objections, lost: count.lost, isWhole: true } : undefined;
}

/** Whether a name stays taken, or premium, without this source. */
export function isHeldElsewhere(name: string, state: SourceState, neighbours: Neighbours): boolean {
  const others = neighbours.sourcesOver(name).filter((other) => other !== state && !other.isGone);
  if (takes(state, name)) return others.some((other) => takes(other, name));
  return others.some((other) => canStandIn(other, state) && holds(other.snapshots, name));
}

/** Whether a source keeps a name off sale. A price list does so only where it reserves the name. */
function takes({ source, snapshots }: SourceState, name: string): boolean {
  if (source.kind !== 'prices') return holds(snapshots, name);
  return snapshots.some((snapshot) => snapshot.get(name) === RESERVATION);
}

/** A price list stands in only for a price list, and any other source only for another such. */
function canStandIn(other: SourceState, state: SourceState): boolean {
  const isPriced = ({ source }: SourceState): boolean => source.kind === 'prices';
  return other !== state && !other.isGone && isPriced(other) === isPriced(state);
}
