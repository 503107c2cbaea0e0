import { share, type Shared } from '../core/shared.js';
import { workOnThread } from '../core/threads.js';

/** `where` is the place of the patterns in the config. */
export type RuleTask = { table: string } | { patterns: string[]; where: string };

workOnThread(async (task: RuleTask, listener): Promise<Shared<object>> => {
  if ('patterns' in task)
    return share((await import('../formats/pattern.js')).readPatterns(task.patterns, task.where));
  const closing = new AbortController();
  const { readIdnTable } = await import('../formats/idn/idn-file.js');
  return share(
    await readIdnTable(task.table, closing.signal, (message) => listener.onWarning(message)).finally(() =>
      closing.abort(),
    ),
  );
});
