import { cutOf, ROOT, type Reading } from '../core/snapshots/snapshot.js';
import { policyOf, type Rules, type ZonePolicy } from '../core/policy.js';
import { readSchedule, standardEntryOf, type Stretch } from '../core/rules/schedule.js';
import { VariantCounter } from '../core/rules/variants.js';
import type { Layers } from '../core/served-zone.js';
import { unshare } from '../core/shared.js';
import type { ListPlan } from '../core/shared-lists.js';
import { runSteps } from '../core/steps.js';
import type { Slot } from './source-state.js';

/** The variants of a reading's names under one set of tables, and the end of counting them. */
export interface Counting {
  counter: VariantCounter;
  done: Promise<void>;
}

/** By the ids of the tables. Zones with the same tables share the count of a list that they share. */
const countings = new WeakMap<Reading, Map<string, Counting>>();

export function countVariants(reading: Reading, { tables = [] }: ZonePolicy): Counting {
  const known = countings.get(reading) ?? new Map<string, Counting>();
  const id = tables.map((table) => table.id).join();
  if (!known.has(id)) {
    const counter = new VariantCounter(reading, { tables: tables.map(unshare), blockVariants: true });
    countings.set(reading, known.set(id, { counter, done: runSteps(counter.fill()) }));
  }
  return known.get(id) as Counting;
}

export function countersOf(reading: Reading): VariantCounter[] {
  return [...(countings.get(reading)?.values() ?? [])].map(({ counter }) => counter);
}

/** Only for prices. A file goes before a feed, an accepted reading before a pending one, and a source that has gone last. */
function precedenceOf({ source, accepted, isGone }: Slot, reading: Reading): number {
  if (source.kind !== 'prices') return 0;
  return (isGone ? 4 : 0) + (source.feed === 'files' ? 0 : 2) + (reading === accepted?.reading ? 0 : 1);
}

/** A zone's own policy goes first, then its row of `zone-prices`, and then the policy for all zones. */
export function standardOf(zone: string, slots: readonly Slot[], rules: Rules): Stretch[] {
  const { prices } = policyOf(rules, zone);
  const ofPolicy = prices ? [{ premium: prices, until: Infinity }] : [];
  if (prices && Object.hasOwn(rules.policies, zone)) return ofPolicy;
  const tables = slots
    .filter(({ source }) => source.isStandard)
    .sort((a, b) => Number(a.isGone) - Number(b.isGone));
  const rows = tables.flatMap(({ readings }) =>
    readings.flatMap((one) => one.get(standardEntryOf(zone)) ?? []),
  );
  return rows.length > 0 ? readSchedule(rows[0]) : ofPolicy;
}

/** Whether a price list has bare labels that may be meant for one zone alone. */
export function isAmbiguous({ source, readings }: Slot, isServed: (zone: string) => boolean): boolean {
  const { namedFor } = source;
  return namedFor !== undefined && isServed(namedFor) && readings.some((one) => one.hasNamesUnder(ROOT));
}

/** The tables in which a zone's names are looked up. `onUncounted` hears of each reading whose variants are yet to come. */
export function layersOf(
  zone: string,
  slots: readonly Slot[],
  policy: ZonePolicy,
  onUncounted: (counting: Counting, isAccepted: boolean) => void,
): Layers {
  const layers: Layers = { claims: [], reserved: [], variants: [], prices: [] };
  for (const slot of slots.filter(({ source }) => !source.isStandard)) {
    const { source, readings, accepted } = slot;
    for (const reading of readings) {
      const hasNames = reading.zone === zone || reading.hasNamesUnder(zone);
      const precedence = precedenceOf(slot, reading);
      const byName = hasNames ? [{ reading, cut: cutOf(reading.zone), precedence }] : [];
      const byLabel = reading.hasNamesUnder(ROOT) ? [{ reading, cut: cutOf(zone) }] : [];
      layers[source.kind === 'names' ? 'claims' : source.kind].push(...byName);
      if (source.kind === 'prices' || !policy.blockVariants) continue;
      const counting = countVariants(reading, policy);
      const { counts, isFilled } = counting.counter;
      if (isFilled)
        layers.variants.push(...[...byName, ...byLabel].map(({ cut }) => ({ reading: counts, cut })));
      else onUncounted(counting, reading === accepted?.reading);
    }
  }
  return layers;
}

/** For a slot of the root. */
export function listPlanOf(slot: Slot, isServed: (zone: string) => boolean): ListPlan {
  return {
    isPriced: slot.source.kind === 'prices',
    readings: slot.readings.map((reading) => ({
      reading,
      cut: 0,
      hasLabels: reading.hasNamesUnder(ROOT),
      precedence: precedenceOf(slot, reading),
      isAmbiguous: isAmbiguous(slot, isServed),
    })),
  };
}
