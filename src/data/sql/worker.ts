import { giveWay, workOnThread } from '../thread.js';
import { readWhole, type WholeTask } from './whole.js';

workOnThread((task: WholeTask & { urgent: boolean }) => {
  if (!task.urgent) giveWay();
  return readWhole(task);
});
