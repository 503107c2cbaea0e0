// Runs before each test file. Files share a process, so each leaves it as it found it.

import { access } from 'node:fs';
import { afterAll, vi } from 'vitest';
import { cleanUp, later } from './cleanup.js';
import { reuseThreads } from './threads.js';

// A file whose tests were all skipped has run no hook.
await cleanUp();
reuseThreads();

// glibc before 2.41 can lose the signal that wakes Node's thread pool (its bug 25847). The waiting job then runs only
// when another comes. A test file that hangs so while it loads has no timeout, so each gets another job now and then.
const nudge = setInterval(() => access('.', () => undefined), 5000).unref();
later(() => clearInterval(nudge));

afterAll(async () => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  await cleanUp();
});
