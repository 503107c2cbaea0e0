import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { defineConfig } from 'vitest/config';

function filesWith(pattern) {
  return readdirSync(join(import.meta.dirname, 'test'), { recursive: true })
    .map((path) => join('test', path))
    .filter((path) => path.endsWith('.test.ts'))
    .filter((path) => pattern.test(readFileSync(join(import.meta.dirname, path), 'utf8')));
}

/** What each `--mode` runs. `programs` says whether tests may use other programs, such as a database server. */
const MODES = {
  test: { include: ['test/**/*.test.ts'], programs: true },
  quick: { include: ['test/**/*.test.ts'], programs: false },
  integration: {
    include: filesWith(/\b(findTool|(start|shared)(Postgres|Mariadb|Knot))\b|\bregistries\(/),
    programs: true,
  },
  fuzz: { include: filesWith(/support\/fuzz/), programs: false },
};

export default defineConfig(({ mode }) => ({
  test: {
    include: MODES[mode].include,
    provide: { programs: MODES[mode].programs },
    // Generous, since no test is about speed: these only end one that hangs.
    testTimeout: 120_000 * Number(process.env.FUZZ_SCALE ?? 1),
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 10 } },
    globalSetup: 'test/support/whole-run.ts',
    setupFiles: 'test/support/each-file.ts',
    // A worker loads the source once, and takes one file after another.
    isolate: false,
    // More than there are cores, since many tests wait for a timer or for another process.
    maxWorkers: Math.min(2 * availableParallelism(), 8),
  },
}));
