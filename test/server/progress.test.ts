import { execFileSync } from 'node:child_process';
import { open } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { Progress } from '../../src/server/progress.js';
import { file, numbered } from '../support/files.js';
import { run, serve } from '../support/server.js';
import { shorten } from '../support/times.js';

test('a long read is logged, unless it is shown', () => {
  shorten({ progressLogMs: 0 });
  const lines = [];
  const log = { info: (fields, message) => lines.push([message, fields]) };
  const shown = [];
  for (const progress of [new Progress(log), new Progress(log, (_, share) => shown.push(share))]) {
    progress.note('com.zone', 0.257);
    progress.note('com.zone', 1);
    expect(progress.loading).toEqual([]);
  }
  expect(lines).toEqual([['loading', { file: 'com.zone', percent: 25, seconds: expect.any(Number) }]]);
  expect(shown).toEqual([0.257, 1]);
});

test('status names a file for as long as it is read', async () => {
  const first = file('first.txt', 'a.test');
  const { admin, reload } = await serve({ files: [first] });
  const pipe = file('pipe');
  execFileSync('mkfifo', [pipe]);
  const reloaded = reload({ files: [first, pipe] });
  const writer = await open(pipe, 'w');
  await writer.write(`${numbered(30_000, 'other').join('\n')}\n`);
  const status = async () => (await run(['status', '--admin', admin])).stdout;
  await expect.poll(status).toContain(`loading ${pipe} for `);
  await writer.close();
  await reloaded;
  expect(await status()).not.toContain('loading');
});
