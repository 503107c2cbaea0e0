import { DataError } from '../errors.js';
import { ABSENT, NameIndex, type IndexImage } from '../index/name-index.js';
import { zoneOf } from '../names/name.js';
import { formatCount } from '../text.js';
import type { Contents } from './dataset.js';

/** A cut-off file must not put taken names on sale, so losing more than a tenth of them takes force. */
export function refuseShrinkage(what: string, lost: number, before: number, remedy: string): void {
  if (lost * 10 <= before) return;
  throw new DataError(
    `this would drop ${formatCount(lost)} of the ${formatCount(before)} ${what}, more than a tenth (${remedy})`,
  );
}

/** Compares reloaded files with what is being served, zone by zone. New names make up for no lost one. */
export function checkReload(before: Contents, after: Contents): void {
  const zones = new Set(before.zones);
  const nameGroup = (name: string): string => `names of ${zoneOf(name, zones) ?? 'no zone'}`;
  compare(before.names, after.names, nameGroup);
  compare(before.reserved, after.reserved, () => 'reserved names');
}

function compare(before: IndexImage, after: IndexImage, groupOf: (name: string) => string): void {
  const kept = new NameIndex(after);
  const groups = new Map<string, { all: number; lost: number }>();
  new NameIndex(before).forEach((key) => {
    const group = groupOf(key.toString());
    const tally = groups.get(group) ?? { all: 0, lost: 0 };
    tally.all++;
    if (kept.get(key) === ABSENT) tally.lost++;
    groups.set(group, tally);
  });
  for (const [group, { all, lost }] of groups) {
    refuseShrinkage(
      group,
      lost,
      all,
      'if that is meant, set "force: true" in the config and reload, or restart',
    );
  }
}
