// Holds an import to the review that every source passes, and adds the objections that only an import can see.

import { dirname, resolve } from 'node:path';
import { isFoundAt } from '../../formats/folder.js';
import { review, SHARED_LISTS, type Edition, type Loss, type Refused } from '../../zones/review.js';
import type { WrittenRecord } from '../documents.js';
import { among } from '../written.js';
import type { ListedOptions } from './options.js';
import type { Scope, Target } from './scope.js';

/** Marks as refused each zone and list that may not release what its files lack. `earlier` is by zone. */
export function reviewImport(
  scope: Scope,
  earlier: ReadonlyMap<string, WrittenRecord>,
  options: ListedOptions,
): Refused[] {
  const { maxLoss, accepting, given } = options;
  const isOwn = among(given.files);
  // A folder that is not mounted looks empty, and the names that its files had look deleted.
  const unmounted = emptyFoldersOf(options).map((folder) => `the folder ${folder} has no files`);
  const refusals: Refused[] = [];

  const check = (zone: string, target: Target, was?: WrittenRecord, is?: WrittenRecord): void => {
    if (target.mode !== 'replace' || maxLoss === undefined || zone === accepting) return;
    const { loss } = target;
    const losses = loss.lost > 0 ? [loss, ...lossesByKind(zone, was, is)] : [];
    const objections = review({ zone, losses, accepted: editionOf(was), offered: editionOf(is) }, maxLoss);
    if (loss.lost > 0)
      objections.push(...unmounted, ...findGone(zone, filesOf(was).filter(isOwn), filesOf(is)));
    if (objections.length === 0) return;
    target.mode = 'refused';
    refusals.push({ zone, objections, lost: loss.lost, isWhole: true });
  };
  for (const [zone, target] of scope.zones) check(zone, target, earlier.get(zone), target.written);
  for (const target of scope.lists.values()) check(SHARED_LISTS, target);
  return refusals;
}

function editionOf(written: WrittenRecord | undefined): Edition {
  return { serial: written?.serial, endsWithSoa: written?.endsWithSoa, modifiedAt: written?.asOf };
}

function filesOf(written: WrittenRecord | undefined): string[] {
  return Object.keys(written?.files ?? {});
}

function emptyFoldersOf({ given, files, reserved }: ListedOptions): string[] {
  const filled = new Set([...files, ...reserved].flatMap((path) => [resolve(path), dirname(resolve(path))]));
  return [...given.files, ...given.reserved].filter(
    (place) => !filled.has(resolve(place)) && !reserved.some((path) => isFoundAt(place, path)),
  );
}

/** A file that has only changed its name leaves the zone with as many files as before. */
function findGone(zone: string, before: readonly string[], now: readonly string[]): string[] {
  const gone = now.length < before.length ? before.filter((path) => !now.includes(path)) : [];
  return gone.map((path) => `${path} is gone, or has no name of ${zone} any longer`);
}

/** A cut-off table loses few names where the zone file has most of them too. So each kind of file is reviewed as well. */
function lossesByKind(zone: string, was: WrittenRecord | undefined, is: WrittenRecord | undefined): Loss[] {
  const counts = Object.entries(is?.counts ?? {});
  if (counts.length < 2) return [];
  return counts.map(([kind, count]) => {
    const before = was?.counts?.[kind] ?? 0;
    return { what: `names in the ${kind} of ${zone}`, before, lost: before - count };
  });
}
