import { cutOf, ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import { policyOf, type Rules, type ZonePolicy } from '../core/policy.js';
import { readSchedule, standardEntryOf, type Stretch } from '../core/rules/schedule.js';
import { VariantCounter } from '../core/rules/variants.js';
import type { Layers } from '../core/served-zone.js';
import { unshare } from '../core/shared.js';
import type { ListPlan } from '../core/shared-lists.js';
import { runSteps } from '../core/steps.js';
import type { SourceState } from './source-state.js';

/** The variants of a snapshot's names under one set of tables, and the end of counting them. */
export interface Counting {
  counter: VariantCounter;
  done: Promise<void>;
}

/** By the ids of the tables. Zones with the same tables share the count of a list that they share. */
const countings = new WeakMap<Snapshot, Map<string, Counting>>();

export function countVariants(snapshot: Snapshot, { tables = [] }: ZonePolicy): Counting {
  const known = countings.get(snapshot) ?? new Map<string, Counting>();
  const id = tables.map((table) => table.id).join();
  if (!known.has(id)) {
    const counter = new VariantCounter(snapshot, { tables: tables.map(unshare), blockVariants: true });
    countings.set(snapshot, known.set(id, { counter, done: runSteps(counter.fill()) }));
  }
  return known.get(id) as Counting;
}

export function countersOf(snapshot: Snapshot): VariantCounter[] {
  return [...(countings.get(snapshot)?.values() ?? [])].map(({ counter }) => counter);
}

/** Only for prices. A file goes before a feed, an accepted snapshot before a pending one, and a source that has gone last. */
function precedenceOf({ source, accepted, isGone }: SourceState, snapshot: Snapshot): number {
  if (source.kind !== 'prices') return 0;
  return (isGone ? 4 : 0) + (source.feed === 'files' ? 0 : 2) + (snapshot === accepted?.snapshot ? 0 : 1);
}

/** A zone's own policy goes first, then its row of `zone-prices`, and then the policy for all zones. */
export function standardOf(zone: string, states: readonly SourceState[], rules: Rules): Stretch[] {
  const { prices } = policyOf(rules, zone);
  const ofPolicy = prices ? [{ premium: prices, until: Infinity }] : [];
  if (prices && Object.hasOwn(rules.policies, zone)) return ofPolicy;
  const tables = states
    .filter(({ source }) => source.isStandard)
    .sort((a, b) => Number(a.isGone) - Number(b.isGone));
  const rows = tables.flatMap(({ snapshots }) =>
    snapshots.flatMap((one) => one.get(standardEntryOf(zone)) ?? []),
  );
  return rows.length > 0 ? readSchedule(rows[0]) : ofPolicy;
}

/** Whether a price list has bare labels that may be meant for one zone alone. */
export function isAmbiguous(
  { source, snapshots }: SourceState,
  isServed: (zone: string) => boolean,
): boolean {
  const { namedFor } = source;
  return namedFor !== undefined && isServed(namedFor) && snapshots.some((one) => one.hasNamesUnder(ROOT));
}

/** The tables in which a zone's names are looked up. `onUncounted` hears of each snapshot whose variants are yet to come. */
export function layersOf(
  zone: string,
  states: readonly SourceState[],
  policy: ZonePolicy,
  onUncounted: (counting: Counting, isAccepted: boolean) => void,
): Layers {
  const layers: Layers = { statuses: [], reserved: [], variants: [], prices: [] };
  for (const state of states.filter(({ source }) => !source.isStandard)) {
    const { source, snapshots, accepted } = state;
    for (const snapshot of snapshots) {
      const hasNames = snapshot.zone === zone || snapshot.hasNamesUnder(zone);
      const precedence = precedenceOf(state, snapshot);
      const byName = hasNames ? [{ snapshot, cut: cutOf(snapshot.zone), precedence }] : [];
      const byLabel = snapshot.hasNamesUnder(ROOT) ? [{ snapshot, cut: cutOf(zone) }] : [];
      layers[source.kind === 'names' ? 'statuses' : source.kind].push(...byName);
      if (source.kind === 'prices' || !policy.blockVariants) continue;
      const counting = countVariants(snapshot, policy);
      const { counts, isFilled } = counting.counter;
      if (isFilled)
        layers.variants.push(...[...byName, ...byLabel].map(({ cut }) => ({ snapshot: counts, cut })));
      else onUncounted(counting, snapshot === accepted?.snapshot);
    }
  }
  return layers;
}

/** For a source state of the root. */
export function listPlanOf(state: SourceState, isServed: (zone: string) => boolean): ListPlan {
  return {
    isPriced: state.source.kind === 'prices',
    snapshots: state.snapshots.map((snapshot) => ({
      snapshot,
      cut: 0,
      hasLabels: snapshot.hasNamesUnder(ROOT),
      precedence: precedenceOf(state, snapshot),
      isAmbiguous: isAmbiguous(state, isServed),
    })),
  };
}
