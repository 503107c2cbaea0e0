import { threadId } from 'node:worker_threads';
import * as errors from '#dchkd/core/errors.js';
import { workOnThread } from '#dchkd/core/threads.js';

workOnThread(async ({ fail, crash, exit, spin }, observer) => {
  observer.onWarning('begun');
  observer.onProgress('a.zone', 0.5);
  if (fail) throw new errors[fail]('it failed');
  if (crash) throw new RangeError('a bug');
  if (exit) process.exit();
  while (spin);
  return threadId;
});
