import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { file, numbered, rewrite } from '../../support/files.js';
import { run, serve, spawnServer } from '../../support/server.js';
import { startLoader } from '../../support/load.js';
import { shorten } from '../../support/times.js';

const LIST = `${numbered(2000).join('\n')}\n`;
const said = ({ log }) => log.map(({ msg, reason }) => reason ?? msg).join('\n');

async function restart(args, work = async () => undefined) {
  const server = await spawnServer(args);
  await work(server);
  server.child.kill('SIGKILL');
  await once(server.child, 'exit');
  return server;
}

test('a restart does not accept what a reload would refuse, unless it is forced', async () => {
  const list = file('names.txt', LIST);
  const args = [list, '--state', file('state')];
  await restart(args);
  rewrite(list, 'name0.test\nsold.test\n');
  for (let again = 0; again < 2; again++) {
    const server = await restart(args, async ({ check, metric }) => {
      expect(await check('name1999.test', 'sold.test', 'free.test')).toEqual([
        'registered',
        'registered',
        'unknown',
      ]);
      expect(await metric('reloads_total{result="failed"}')).toBe(1);
    });
    expect(said(server)).toContain('would drop 1,999 of the');
  }
  rewrite(list, 'name0.test\nbad line\n');
  await restart(args, async ({ check }) => expect(await check('sold.test')).toEqual(['registered']));
  rewrite(list, 'name0.test\n');
  await restart([...args, '--force'], async ({ check }) =>
    expect(await check('name1999.test')).toEqual(['available']),
  );
});

test('only the files that have changed are parsed again, and their warnings are repeated', async () => {
  const [big, small] = [file('big.txt', `${LIST}a b\n`), file('small.txt', 'a.test\n')];
  const options = {
    files: [big, small],
    reserved: [file('reserved.txt', 'www\n')],
    skipInvalid: true,
    state: file('state'),
  };
  async function start(more?) {
    const parsed = new Set();
    const server = await serve({ ...options, ...more }, (path) => parsed.add(path));
    const answers = await server.check('name1999.test', 'www.test', 'b.test');
    const doubts = [await server.metric('skipped_lines'), await server.metric('load_warnings')];
    await server.server.close();
    return { parsed: [...parsed], answers, doubts };
  }
  expect((await start()).parsed).toContain(big);
  expect(await start()).toEqual({
    parsed: [],
    answers: ['registered', 'reserved', 'available'],
    doubts: [1, 1],
  });
  rewrite(small, 'b.test\n');
  expect(await start()).toEqual({
    parsed: [small],
    answers: ['registered', 'reserved', 'registered'],
    doubts: [1, 1],
  });
  expect((await start({ zones: ['test'] })).parsed).toContain(big);
});

const flip = (bytes, at) => bytes.fill(bytes[at] ^ 1, at, at + 1);

test.each([
  ['one changed bit', (bytes) => flip(bytes, bytes.length - 5000), 'its checksum is wrong'],
  ['a damaged header', (bytes) => flip(bytes, 20), 'damaged'],
  ['a cut', (bytes) => bytes.subarray(0, -100), 'cut off'],
  ['another version', (bytes) => flip(bytes, 14), 'version 259'],
  ['some other file', () => Buffer.from('hello'), 'not a state of dchkd'],
])('a state with %s is reported and rebuilt', async (_, damage, message) => {
  const state = file('state');
  const options = { files: [file('names.txt', LIST)], state };
  await (await startLoader(options)).close();
  const path = join(state, ...readdirSync(state));
  writeFileSync(path, damage(readFileSync(path)));
  const second = await startLoader(options);
  expect(second.check('name7.test', 'x.test')).toEqual(['registered', 'available']);
  expect([...second.warnings, ...second.errors].join()).toMatch(new RegExp(`${message}.*rebuilt`));
  await second.close();
  expect(await startLoader(options)).toMatchObject({ warnings: [], errors: [] });
});

test('the state of another registry is a loss like any other, and is no excuse for a bad file', async () => {
  const state = file('state');
  await restart([file('names.txt', LIST), '--state', state]);
  await expect(serve({ files: [file('bad.txt', 'a.example\na b\n')], state })).rejects.toThrow('bad.txt:2');
  const args = [file('other.txt', 'a.example\n'), '--state', state];
  const server = await restart(args, async ({ check }) =>
    expect(await check('free.example', 'name7.test', 'free.test')).toEqual([
      'available',
      'registered',
      'unknown',
    ]),
  );
  expect(said(server)).toContain('names.txt is no longer a source');
  await restart([...args, '--force'], async ({ check }) =>
    expect(await check('name7.test')).toEqual(['unknown']),
  );
});

test('a state that cannot be written is an error in the log, and the server serves', async () => {
  expect(said(await restart([file('names.txt', LIST), '--state', file('plain-file', '')]))).toMatch(
    /cannot be written.*\nready/,
  );
});

test('a save that fails is tried again', async () => {
  shorten({ firstBackOffMs: 50 });
  const state = file('in-the-way', '');
  const server = await serve({ files: [file('names.txt', LIST)], state });
  expect(await server.metric('load_warnings')).toBe(1);
  rmSync(state);
  await expect.poll(() => server.metric('load_warnings')).toBe(0);
  expect(readdirSync(state)).toEqual(['zone-test.state']);
});

test('--check-config reads the data files and warns of a stray policy, but writes nothing', async () => {
  const [state, config] = [file('state'), file('dchkd.yaml', 'policies: { tset: { min-length: 3 } }')];
  const check = (content, ...more) =>
    run([
      'serve',
      file('names.txt', content),
      '--state',
      state,
      '--config',
      config,
      '--check-config',
      ...more,
    ]);
  for (const more of [[], ['--db', `${state}.db`]]) {
    expect(await check('a.test\na b\n', ...more)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('names.txt:2'),
    });
    expect(await check(LIST, ...more)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('tset is not a served zone'),
    });
  }
  expect(readdirSync(join(state, '..')).filter((name) => join(state, '..', name).startsWith(state))).toEqual(
    [],
  );
  expect(said(await restart([file('names.txt', LIST), '--config', config]))).toContain(
    'tset is not a served zone',
  );
});
