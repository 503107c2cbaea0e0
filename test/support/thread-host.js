// The thread's side of threads.ts. It runs an entry module until a thread of its own would have ended.

import { syncBuiltinESMExports } from 'node:module';
import threads from 'node:worker_threads';

const owner = threads.parentPort;

owner.on('message', async ({ url, workerData, port }) => {
  Object.assign(threads, { workerData, parentPort: port });
  syncBuiltinESMExports();
  await import(url);
  owner.unref();
  process.once('beforeExit', () => {
    owner.ref();
    owner.postMessage('ended');
  });
});
