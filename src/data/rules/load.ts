import type { IdnTable } from '../../core/rules/idn-table.js';
import type { SourceListener } from '../files/record.js';
import type { PremiumLists, PremiumTask } from './premium-files.js';

export interface RuleFilesTask {
  tables: string[];
  premium: PremiumTask;
}

export interface RuleFiles {
  /** By path. */
  tables: Map<string, IdnTable>;
  premium: PremiumLists | undefined;
}

/** Reads the IDN tables and the premium lists. */
export async function loadRuleFiles(task: RuleFilesTask, listener: SourceListener): Promise<RuleFiles> {
  const tables = new Map<string, IdnTable>();
  for (const path of task.tables) {
    const closing = new AbortController();
    const { readIdnTable } = await import('./idn-file.js');
    tables.set(path, await readIdnTable(path, closing.signal).finally(() => closing.abort()));
  }
  if (task.premium.paths.length === 0) return { tables, premium: undefined };
  return {
    tables,
    premium: await (await import('./premium-files.js')).readPremiumLists(task.premium, listener),
  };
}
