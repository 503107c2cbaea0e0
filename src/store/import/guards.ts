// What an import may not do without being told that it is meant. A guard narrows the scope, and says why.

import { review, type Loss } from '../../zones/review.js';
import { SHARED_LISTS } from '../../zones/refusals.js';
import type { WrittenRecord } from '../documents.js';
import type { Losses } from './plan.js';
import type { Scope } from './policy.js';

const NO_LOSS = { before: 0, lost: 0 };

export interface GuardTerms {
  maxLoss: number;
  /** The zone against which no objection counts. */
  accepting: string | undefined;
  /** Whether a file that a zone remembers is among the paths that were given. */
  isOwn: (file: string) => boolean;
  emptyFolders: readonly string[];
}

/** `earlier` and `now` describe each zone's files at the last replacement, and at this one. Returns the objections by zone. */
export function guardLosses(
  scope: Scope,
  { zones, lists }: Losses,
  [earlier, now]: ReadonlyMap<string, WrittenRecord>[],
  { maxLoss, accepting, isOwn, emptyFolders }: GuardTerms,
): Map<string, string[]> {
  // A folder that is not mounted looks empty, and the names that its files had look deleted.
  const unmounted = emptyFolders.map((folder) => `the folder ${folder} has no files`);
  const refused = new Map<string, string[]>();
  for (const zone of scope.replaced) {
    const was = earlier.get(zone);
    const is = now.get(zone);
    const loss = { what: `names of ${zone}`, ...(zones.get(zone) ?? NO_LOSS) };
    const [accepted, offered] = [was, is].map((files) => ({
      serial: files?.serial,
      endsWithSoa: files?.endsWithSoa,
      modifiedAt: files?.asOf,
    }));
    const objections = review(
      { zone, losses: [loss, ...(loss.lost > 0 ? lossesByKind(zone, was, is) : [])], accepted, offered },
      maxLoss,
    );
    if (loss.lost > 0) objections.push(...unmounted, ...findGone(zone, was, is, isOwn));
    if (objections.length === 0 || zone === accepting) continue;
    refused.set(zone, objections);
    scope.replaced.delete(zone);
    scope.held.add(zone);
  }
  for (const list of accepting === SHARED_LISTS ? [] : scope.replacedLists) {
    const losses = [{ what: `reserved names of ${list}`, ...(lists.get(list) ?? NO_LOSS) }];
    const objections = review({ zone: list, losses, accepted: {}, offered: {} }, maxLoss);
    if (losses[0].lost > 0) objections.push(...unmounted);
    if (objections.length === 0) continue;
    refused.set(SHARED_LISTS, [...(refused.get(SHARED_LISTS) ?? []), ...objections]);
    scope.replacedLists.delete(list);
    scope.heldLists.add(list);
  }
  return refused;
}

/** A file that has only changed its name leaves the zone with as many as before. */
function findGone(
  zone: string,
  was: WrittenRecord | undefined,
  is: WrittenRecord | undefined,
  isOwn: GuardTerms['isOwn'],
): string[] {
  const before = Object.keys(was?.files ?? {}).filter(isOwn);
  const now = Object.keys(is?.files ?? {});
  const gone = now.length < before.length ? before.filter((path) => !now.includes(path)) : [];
  return gone.map((path) => `${path} is gone, or has no name of ${zone} any longer`);
}

/** A cut-off table loses few names where the zone file has most of them too. */
function lossesByKind(zone: string, was: WrittenRecord | undefined, is: WrittenRecord | undefined): Loss[] {
  const counts = Object.entries(is?.counts ?? {});
  return (counts.length > 1 ? counts : []).map(([kind, count]) => {
    const before = was?.counts?.[kind] ?? 0;
    return { what: `names in the ${kind} of ${zone}`, before, lost: before - count };
  });
}
