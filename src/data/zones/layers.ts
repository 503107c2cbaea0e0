import { cutOf, ROOT, type Reading } from '../../core/claims/reading.js';
import type { ZonePolicy } from '../../core/policy.js';
import { VariantCounter } from '../../core/rules/variants.js';
import type { Layers } from '../../core/served-zone.js';
import { unshare } from '../../core/shared.js';
import type { ListPlan } from '../../core/shared-lists.js';
import { runSteps } from '../../core/steps.js';
import type { Slot } from './slot.js';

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

/** The tables in which a zone's names are looked up. `onUncounted` hears of each reading whose variants are yet to come. */
export function layersOf(
  zone: string,
  slots: readonly Slot[],
  policy: ZonePolicy,
  onUncounted: (counting: Counting, isAccepted: boolean) => void,
): Layers {
  const layers: Layers = { claims: [], reserved: [], variants: [], prices: [] };
  for (const { source, readings, accepted } of slots) {
    for (const reading of readings) {
      const hasNames = reading.zone === zone || reading.hasNamesUnder(zone);
      const byName = hasNames ? [{ reading, cut: cutOf(reading.zone) }] : [];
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
export function listPlanOf({ source, readings }: Slot): ListPlan {
  return {
    isPriced: source.kind === 'prices',
    rank: source.rank ?? 0,
    readings: readings.map((reading) => ({ reading, hasLabels: reading.hasNamesUnder(ROOT) })),
  };
}
