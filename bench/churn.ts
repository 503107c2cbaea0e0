// Changes a database 1,000 times a second, between the messages "start" and "stop". Argument: the database.

import { setTimeout as sleep } from 'node:timers/promises';
import { Store } from '#dchkd/store/store.js';
import { StoreWriter, type Edit } from '#dchkd/store/writer.js';

const PER_COMMIT = 20;
/** Each new name is removed this many changes later. */
const LIFETIME = 2000;

const store = await Store.open(process.argv[2], 'write');
let next = 0;
let running = false;

function nextEdit(): Edit {
  const number = next++;
  return number % 2 === 1 && number > LIFETIME
    ? { id: `d:churn${number - LIFETIME - 1}.test`, before: '{}', after: undefined }
    : { id: `d:churn${number}.test`, before: undefined, after: {} };
}

async function churn(): Promise<void> {
  const began = performance.now();
  const first = next;
  while (running) {
    await store.database.transaction('write', async (sql) => {
      const writer = new StoreWriter(sql);
      await writer.apply(Array.from({ length: PER_COMMIT }, nextEdit));
      await writer.finish();
    });
    await sleep(Math.max(0, began + next - first - performance.now()));
  }
  process.send?.((1000 * (next - first)) / (performance.now() - began));
}

process.on('message', (command) => {
  running = command === 'start';
  if (running) void churn();
});
process.send?.(0);
