import type { Claims } from '../core/claims/claims.js';
import type { Dataset } from '../core/dataset.js';
import { DataError } from '../core/errors.js';
import { runSteps } from '../core/steps.js';
import { ABSENT } from '../core/table/shard.js';
import { formatCount } from '../core/text.js';

/** A cut-off file must not put taken names on sale, so losing more than a tenth of them takes force. */
export function refuseLoss(what: string, lost: number, before: number, remedy: string): void {
  if (lost * 10 <= before) return;
  throw new DataError(
    `this would drop ${formatCount(lost)} of the ${formatCount(before)} ${what}, more than a tenth (${remedy})`,
  );
}

/** Compares a feed's new claims with those being served, zone by zone. New names make up for no lost one. */
export async function checkLosses(served: Dataset, next: Claims, feed: string): Promise<void> {
  const { claims, zones } = served;
  const groups = new Map<string, { all: number; lost: number }>();
  await runSteps(
    claims.walk((key, code) => {
      const own = claims.codes.sets[code].filter((claim) => claim.feed === feed);
      if (own.length === 0) return;
      const reserved = own.every((claim) => claim.reserved);
      const group = reserved
        ? 'reserved names'
        : `names of ${zones.list[zones.locate(key)]?.name ?? 'no zone'}`;
      const tally = groups.get(group) ?? { all: 0, lost: 0 };
      tally.all++;
      if (next.get(key) === ABSENT) tally.lost++;
      groups.set(group, tally);
    }),
  );
  for (const [group, { all, lost }] of groups)
    refuseLoss(group, lost, all, 'if that is meant, set "force: true" in the config and reload, or restart');
}
