// What is made once for all workers of a run.

import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject, vi } from 'vitest';

/** The first caller makes it, and the others wait for that. `make` gets a new folder, and gives a value for JSON. */
export async function onceForRun(name, make) {
  const folder = join(inject('sharedFolder'), name);
  const result = `${folder}.json`;
  // This gives a path only to the caller that made the folder.
  if (mkdirSync(folder, { recursive: true })) {
    writeFileSync(`${folder}.draft`, JSON.stringify(await make(folder)));
    renameSync(`${folder}.draft`, result);
  }
  await vi.waitUntil(() => existsSync(result), 120_000);
  return JSON.parse(readFileSync(result, 'utf8'));
}

/** The port of a server that lasts until whole-run.ts ends it. `start` gives its `port`, `home` and `pid`. */
export async function sharedServer(name, stopSignal, start) {
  const server = await onceForRun(`${name}.server`, async () => {
    const { port, home, pid } = await start();
    return { port, home, pid, stopSignal };
  });
  return server.port;
}
