import { giveWay, workOnThread } from '../thread.js';
import { readWhole } from './whole.js';
import type { SqlTask } from './task.js';

workOnThread((task: SqlTask & { urgent: boolean }) => {
  if (!task.urgent) giveWay();
  return readWhole(task);
});
