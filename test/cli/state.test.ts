// Where `dchkd serve` keeps its state when nobody says.

import { once } from 'node:events';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file, numbered, rewrite } from '../support/files.js';
import { run, spawnServer } from '../support/server.js';

const LIST = `${numbered(1000).join('\n')}\n`;

function within(variables) {
  const env = { ...process.env, XDG_STATE_HOME: '', ...variables };
  return async (args, name = 'name999.test') => {
    const { check, child, log } = await spawnServer(args, { env });
    const [answer] = await check(name);
    child.kill('SIGKILL');
    await once(child, 'exit');
    return { answer, log };
  };
}

test.each([
  ['STATE_DIRECTORY', ''],
  ['XDG_STATE_HOME', 'dchkd'],
  ['HOME', '.local/state/dchkd'],
])('a restart refuses a loss, by a private state under $%s', async (variable, below) => {
  const [home, list] = [file('home'), file('names.txt', LIST)];
  const ask = within({ [variable]: home });
  await ask([list]);
  rewrite(list, 'name0.test\n');
  expect((await ask([list])).answer).toBe('registered');
  const folder = join(home, below, ...readdirSync(join(home, below)));
  const modes = [folder, join(folder, 'zone-test.state')].map((path) => statSync(path).mode & 0o777);
  expect(modes).toEqual([0o700, 0o600]);
});

test('other paths start afresh, and a config file keeps its state whatever it names', async () => {
  const ask = within({ XDG_STATE_HOME: file('home') });
  const [whole, cut] = [file('whole.txt', LIST), file('cut.txt', 'name0.test\n')];
  await ask([whole]);
  expect((await ask([cut])).answer).toBe('available');

  const config = file('dchkd.yaml', `files: [${whole}]`);
  await ask(['--config', config]);
  rewrite(config, `files: [${cut}]`);
  expect((await ask(['--config', config])).answer).toBe('registered');
});

test('nothing is written with state: off, or by --check-config', async () => {
  const [home, list] = [file('home'), file('names.txt', LIST)];
  const ask = within({ XDG_STATE_HOME: home });
  await ask([list, '--state', 'off']);
  const config = file('dchkd.yaml', 'state: off');
  await ask([list, '--config', config]);
  await run(['serve', list, '--check-config'], { env: { ...process.env, XDG_STATE_HOME: home } });
  expect([home, 'off', join(config, '../off')].filter(existsSync)).toEqual([]);
});

test('two servers on the same files both start, and save without a fault', async () => {
  const [ask, list] = [within({ XDG_STATE_HOME: file('home') }), file('names.txt', LIST)];
  for (const { answer, log } of await Promise.all([ask([list]), ask([list])]))
    expect([answer, ...log.map(({ msg }) => msg)]).toEqual(['registered', 'ready']);
});

test('a home that cannot be written gets a message that says what to do', async () => {
  const { answer, log } = await within({ HOME: file('no-folder', '') })([file('names.txt', LIST)]);
  expect([answer, log[0].msg]).toEqual([
    'registered',
    expect.stringMatching(/no-folder.*the state cannot be written.*--state DIR.*--state off/),
  ]);
});
