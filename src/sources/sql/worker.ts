import { giveWay, workOnThread } from '../../core/threads.js';
import { readFullSync } from './full-sync.js';
import type { SqlTask } from './task.js';

workOnThread((task: SqlTask & { urgent: boolean }) => {
  if (!task.urgent) giveWay();
  return readFullSync(task);
});
