// The config's policies, with the tables, patterns and price lists that they name.

import { DataError } from '../core/errors.js';
import type { IdnTable } from '../core/rules/idn-table.js';
import type { Rules, ZonePolicy } from '../core/zones.js';
import { objectToLoss } from '../data/loss-guard.js';
import type { RuleFiles, RuleFilesTask } from '../data/rules/load.js';
import type { Config } from './config/schema.js';

export interface LoadedRules {
  rules: Rules;
  premium: RuleFiles['premium'];
}

export const RULES_WORKER = new URL('../../dist/data/rules/worker.js', import.meta.url);

/** `read` is called only if there are files. A premium list that has shrunk too much since `before` is refused. */
export async function loadRules(
  config: Config,
  read: (task: RuleFilesTask) => Promise<RuleFiles>,
  before?: LoadedRules,
): Promise<LoadedRules> {
  const { premium: paths, skipInvalid, encoding, nameColumn, aliases, force, maxLoss } = config;
  const tablePaths = [...new Set(Object.values(config.policies).flatMap(({ idnTables }) => idnTables))];
  const task = { tables: tablePaths, premium: { paths, skipInvalid, encoding, nameColumn } };
  const files = tablePaths.length + paths.length > 0 ? await read(task) : undefined;
  const premium = files?.premium;
  for (const [path, size] of force ? [] : (premium?.sizes ?? [])) {
    const had = before?.premium?.sizes.get(path) ?? 0;
    const objection = objectToLoss('premium names', had - size, had, maxLoss);
    if (objection)
      throw new DataError(`${path}: ${objection} (if that is meant, reload once with "force: true")`);
  }

  const policies: [string, ZonePolicy][] = [];
  for (const [zone, { idnTables, reservedPatterns, ...policy }] of Object.entries(config.policies)) {
    const tables = idnTables.map((path) => files?.tables.get(path) as IdnTable);
    const patterns =
      reservedPatterns.length > 0
        ? (await import('../data/rules/pattern.js')).readPatterns(
            reservedPatterns,
            `policies.${zone}.reserved-patterns`,
          )
        : undefined;
    policies.push([zone, { ...policy, tables: tables.length > 0 ? tables : undefined, patterns }]);
  }
  return { rules: { policies: Object.fromEntries(policies), aliases, prices: premium?.prices }, premium };
}

/** A misspelt zone leaves the real one without its rules or prices. */
export function strayZoneWarnings({ rules, premium }: LoadedRules, served: readonly string[]): string[] {
  const stray = (zones: readonly string[]): string[] =>
    zones.filter((zone) => zone !== '*' && !served.includes(zone));
  return [
    ...stray(Object.keys(rules.policies)).map(
      (zone) => `policies: ${zone} is not a served zone, so its policy has no effect`,
    ),
    ...stray(premium?.zones ?? [])
      .slice(0, 5)
      .map((zone) => `premium: ${zone} is not a served zone, so the prices of its names have no effect`),
  ];
}
