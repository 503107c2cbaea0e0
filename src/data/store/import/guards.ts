// What an import may not do without being told that it is meant. A guard narrows the scope, and says why.

import { formatCount } from '../../../core/text.js';
import { isLowerSerial, objectToLoss } from '../../loss-guard.js';
import type { WrittenRecord } from '../documents.js';
import type { Losses } from './plan.js';
import type { Scope } from './policy.js';

/** `earlier` and `now` describe each zone's files at the last replacement, and at this one. Returns the objections. */
export function guardLosses(
  scope: Scope,
  losses: Losses,
  earlier: ReadonlyMap<string, WrittenRecord>,
  now: ReadonlyMap<string, WrittenRecord>,
  maxLoss: number,
): string[] {
  const objections: string[] = [];
  for (const zone of scope.replaced) {
    const { before = 0, lost = 0 } = losses.zones.get(zone) ?? {};
    const [was, is] = [earlier.get(zone), now.get(zone)];
    const objection = isLowerSerial(is?.serial, was?.serial)
      ? `the SOA serial of ${zone}, ${is?.serial}, is lower than the ${was?.serial} in the database`
      : (objectToLoss(`names of ${zone}`, lost, before, maxLoss) ??
        (lost > 0 ? doubtFiles(zone, was, is, maxLoss) : undefined));
    if (!objection) continue;
    objections.push(objection);
    scope.replaced.delete(zone);
    scope.held.add(zone);
  }
  for (const list of scope.replacedLists) {
    const { before = 0, lost = 0 } = losses.lists.get(list) ?? {};
    const objection = objectToLoss(`reserved names of ${list}`, lost, before, maxLoss);
    if (!objection) continue;
    objections.push(objection);
    scope.replacedLists.delete(list);
  }
  return objections;
}

/** A cut-off table loses few names where the zone file has most of them too. */
function doubtFiles(
  zone: string,
  was: WrittenRecord | undefined,
  is: WrittenRecord | undefined,
  maxLoss: number,
): string | undefined {
  if ((is?.asOf ?? Infinity) < (was?.asOf ?? 0))
    return `the files of ${zone} are older than those that they replace`;
  const counts = Object.entries(is?.counts ?? {});
  for (const [kind, count] of counts.length > 1 ? counts : []) {
    const before = was?.counts?.[kind] ?? 0;
    if (objectToLoss(kind, before - count, before, maxLoss))
      return `the ${kind} of ${zone} have ${formatCount(count)} names where they had ${formatCount(before)}, a loss of more than max-loss`;
  }
  return undefined;
}
