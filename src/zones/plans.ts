// What lookups need to know of a zone, or of a list that zones share: its tables, in the order in which they are asked.

import { policyOf, type Rules, type ZonePolicy } from '../core/policy.js';
import { readSchedule, standardEntryOf, type Stretch } from '../core/rules/schedule.js';
import { Evidence, type Layers, type ZonePlan } from '../core/served-zone.js';
import type { ListPlan } from '../core/shared-lists.js';
import { cutOf, ROOT, type Snapshot } from '../core/snapshots/snapshot.js';
import type { SourceState } from './source-state.js';
import type { Part } from './source.js';
import { countVariants, type Counting } from './variants.js';
import type { Zone } from './zone.js';

/** Hears of each snapshot whose variants are still being counted. */
type OnUncounted = (counting: Counting, isAccepted: boolean) => void;

/** `states` are those that bear on the zone. */
export function zonePlanOf(
  zone: Zone,
  states: readonly SourceState[],
  rules: Rules,
  onUncounted: OnUncounted,
): Omit<ZonePlan, 'onSaleUntil'> {
  const { name, upstream, sources, opening } = zone;
  const policy = policyOf(rules, name);
  return {
    name,
    delegations: sources.some(({ parts }) => parts[0]?.delegations),
    evidence: evidenceOf(opening),
    upstream,
    hasSlowEstimates: zone.hasSlowEstimates,
    isClosed: opening.some(({ isClosed }) => isClosed),
    policy,
    standard: standardOf(name, states, rules),
    layers: layersOf(name, states, policy, onUncounted),
  };
}

function evidenceOf(parts: readonly Part[]): Evidence {
  if (parts.length === 0) return Evidence.None;
  return parts.every(({ isEstimate }) => isEstimate) ? Evidence.Estimate : Evidence.Whole;
}

/** Only for prices. A file goes before a feed, an accepted snapshot before a pending one, and a source that has gone last. */
function precedenceOf({ source, accepted, isGone }: SourceState, snapshot: Snapshot): number {
  if (source.kind !== 'prices') return 0;
  return (isGone ? 4 : 0) + (source.feed === 'files' ? 0 : 2) + (snapshot === accepted?.snapshot ? 0 : 1);
}

/** A zone's own policy goes first, then its row of `zone-prices`, and then the policy for all zones. */
function standardOf(zone: string, states: readonly SourceState[], rules: Rules): Stretch[] {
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

/** The tables in which a zone's names are looked up. */
function layersOf(
  zone: string,
  states: readonly SourceState[],
  policy: ZonePolicy,
  onUncounted: OnUncounted,
): Layers {
  const layers: Layers = { statuses: [], reserved: [], variants: [], prices: [] };
  for (const state of states.filter(({ source }) => !source.isStandard)) {
    const { source, parts, accepted } = state;
    for (const { snapshot, isEstimate } of parts) {
      const hasNames = snapshot.zone === zone || snapshot.hasNamesUnder(zone);
      const precedence = precedenceOf(state, snapshot);
      const byName = hasNames ? [{ snapshot, cut: cutOf(snapshot.zone), precedence, isEstimate }] : [];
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

/** For a source of the root. */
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
