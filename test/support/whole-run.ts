// Vitest's global set-up: what all test files of one run share.

import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export function setup({ provide }) {
  // Each of many hundred processes would parse these roots as it starts. The tests trust only roots of their own.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const folder = mkdtempSync(join(tmpdir(), 'dchkd-run-'));
  provide('sharedFolder', folder);
  // No server of a test keeps its state in the home of whoever runs it.
  delete process.env.STATE_DIRECTORY;
  process.env.XDG_STATE_HOME = join(folder, 'state');
  return () => {
    for (const name of readdirSync(folder).filter((name) => name.endsWith('.server.json'))) {
      const { pid, home, stopSignal } = JSON.parse(readFileSync(join(folder, name), 'utf8'));
      process.kill(pid, stopSignal);
      rmSync(home, { recursive: true, force: true, maxRetries: 5 });
    }
    rmSync(folder, { recursive: true, force: true });
  };
}
