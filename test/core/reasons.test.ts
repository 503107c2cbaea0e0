import { utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { identification, mockSibling, siblingAt } from '../support/beep.js';
import { file } from '../support/files.js';
import { mockServer } from '../support/relay.js';
import { client, freePort, run, serve } from '../support/server.js';

const old = file('old.txt', 'taken.old\n');
utimesSync(old, 0, 0);
const server = await serve({
  files: [file('new.txt', 'taken.test\nxn--e28h.test\n'), old],
  maxStaleness: '1h',
  policies: { test: { minLength: 2, maxLength: 20, idn: false } },
});
const codes = (results) => results.map(({ code }) => code);
const overHttp = async ({ http }, names) =>
  (await (await fetch(`http://${http}/v1/check`, { method: 'POST', body: JSON.stringify({ names }) })).json())
    .results;

const CODES = {
  'taken.test': undefined,
  'free.test': undefined,
  'a b.test': 'bad-syntax',
  '-a.test': 'bad-syntax',
  '-ü.test': 'bad-syntax',
  'ü-.test': 'bad-syntax',
  'ab--c.test': 'bad-idn',
  '💩.test': 'bad-idn',
  'o’brien.test': 'bad-idn',
  'pаypal.test': 'mixed-scripts',
  '😀.test': undefined,
  'www.taken.test': 'too-deep',
  'a.test': 'too-short',
  [`${'a'.repeat(21)}.test`]: 'too-long',
  'bücher.test': 'idn-not-allowed',
  'a.org': 'not-served',
  'free.old': 'stale',
};

test.each([
  ['LWZ', (names) => server.client.check(names)],
  ['the draft dialect', (names) => client({ server: server.lwz, dialect: 'draft' }).check(names)],
  ['BEEP', (names) => client({ server: `iris.beep:dchk1//${server.beep}` }).check(names)],
  ['HTTP', (names) => overHttp(server, names)],
])('%s gives each reason its code, alone and among other names', async (_, check) => {
  expect(codes(await check(Object.keys(CODES)))).toEqual(Object.values(CODES));
  for (const [name, code] of Object.entries(CODES)) expect(codes(await check([name]))).toEqual([code]);
});

test('check --json prints the code', async () => {
  const { stdout } = await run(['check', '--json', 'www.taken.test', '--server', server.lwz]);
  expect(JSON.parse(stdout)).toMatchObject({ availability: 'invalid', code: 'too-deep' });
});

test('a silent server, a closed port and a wrong authority have codes of their own', async () => {
  const silent = await mockServer(() => undefined);
  const clients = [
    client({ server: silent.address, timeout: 50 }),
    client({ server: `127.0.0.1:${await freePort()}` }),
    client({ server: server.lwz, authority: 'org' }),
  ];
  const results = await Promise.all(clients.map((asker) => asker.check(['a.org'])));
  expect(codes(results.flat())).toEqual(['timed-out', 'unreachable', 'not-served']);
});

test('a silent sibling, and one that is down, have the code of any upstream', async () => {
  const mock = await mockSibling(['dreg1'], (xml) =>
    xml.includes('"id"') ? identification('far') : new Promise(() => undefined),
  );
  const behind = (address) => serve(siblingAt(address, { timeout: '500ms' }));
  for (const check of [overHttp, (at, names) => at.client.check(names)]) {
    const servers = [await behind(mock.address), await behind(`127.0.0.1:${await freePort()}`)];
    const results = await Promise.all(servers.map((at) => check(at, ['a.far'])));
    expect(codes(results.flat())).toEqual(['upstream-failed', 'upstream-failed']);
  }
});

test('a zone that sells emoji says so in its policy, which allows nothing else', async () => {
  const emoji = await serve({
    files: [file('names.txt', 'taken.test')],
    policies: { test: { emoji: true } },
  });
  const names = ['💩.test', 'i❤ny.test', 'o’brien.test', 'a·b.test'];
  const expected = ['available', 'available', 'invalid', 'invalid'];
  expect(await emoji.check(...names)).toEqual(expected);
  expect((await overHttp(emoji, names)).map(({ availability }) => availability)).toEqual(expected);
});
