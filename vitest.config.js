import process from 'node:process';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Generous, since no test is about speed: these only end one that hangs.
    testTimeout: 120_000 * Number(process.env.FUZZ_SCALE ?? 1),
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 10 } },
    globalSetup: 'test/support/whole-run.ts',
    setupFiles: 'test/support/thread-pool.ts',
    maxWorkers: 2,
  },
});
