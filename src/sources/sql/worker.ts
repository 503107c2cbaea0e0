import { giveWay, workOnThread } from '../../core/threads.js';
import { readWhole } from './full-sync.js';
import type { SqlTask } from './task.js';

workOnThread((task: SqlTask & { urgent: boolean }) => {
  if (!task.urgent) giveWay();
  return readWhole(task);
});
