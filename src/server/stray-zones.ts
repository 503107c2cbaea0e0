import { ROOT } from '../core/snapshots/snapshot.js';
import type { ZoneManager } from '../zones/manager.js';

/** So many zones of each kind of list get a warning. */
const MAX_LISTED = 5;

/** A misspelt zone leaves the real one without its rules or prices, or out of the searches. */
export function strayZoneWarnings(
  manager: ZoneManager,
  served: readonly string[],
  searched: string[],
): string[] {
  const known = new Set([...served, '*', ROOT]);
  const states = [...manager.sources.values()]
    .filter(({ source, isOpen }) => isOpen && source.feed === 'files' && !source.isStandard)
    .flatMap((list) => [...list.states.values()]);
  const priced = states
    .filter(({ source }) => source.kind === 'prices')
    .flatMap(({ zone, snapshots }) => [zone, ...snapshots.flatMap(({ parents }) => [...parents])]);
  const reserved = states.filter(({ source }) => source.kind === 'reserved').map(({ zone }) => zone);
  const warn = (key: string, zones: string[], outcome: string): string[] =>
    [...new Set(zones)]
      .filter((zone) => !known.has(zone))
      .map((zone) => `${key}: ${zone} is not a served zone, so ${outcome}`);
  return [
    ...warn('policies', Object.keys(manager.rules.policies), 'its policy has no effect'),
    ...warn('search.zones', searched, 'its names are unknown'),
    ...warn('premium', priced, 'the prices of its names have no effect').slice(0, MAX_LISTED),
    ...warn('reserved', reserved, 'its list has no effect').slice(0, MAX_LISTED),
  ];
}
