import type { ZonePolicy } from '../core/policy.js';
import { VariantCounter } from '../core/rules/variants.js';
import { unshare } from '../core/shared.js';
import type { Snapshot } from '../core/snapshots/snapshot.js';
import { runSteps } from '../core/steps.js';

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
