import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/files.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

test('the systemd recipe and unit give other users no access', () => {
  const installs = read('docs/operations.md').match(/^install .*/gm);
  expect(installs.length).toBeGreaterThan(0);
  for (const line of installs) expect(line).toMatch(/ -m [67][045]0 /);
  expect(read('deploy/systemd/dchkd.service')).toMatch(/^StateDirectoryMode=07[05]0$/m);
  expect(read('deploy/systemd/dchkd.service')).toMatch(/^UMask=00[27]7$/m);
});
