import { expect, test } from 'vitest';
import { ConfigSource } from '../../src/server/config/load.js';
import { file, numbered } from '../support/files.js';
import { eppRegistry, rdapRegistry } from '../support/registries.js';
import { freePort, run } from '../support/server.js';
import { dump } from '../support/store.js';

const files = [file('one.txt', 'a.one\nb.one\n'), file('two.txt', 'a.two\n')];
const check = (config) =>
  run(['serve', '--check-config', '--config', file('config.json', JSON.stringify(config))]);
const load = (yaml) =>
  new ConfigSource({ config: file('config.yaml', `files: [${files[0]}]\n${yaml}`) }, {}).load();

test('it prints each zone with its count, also with a database', async () => {
  const stdout = 'one: 2 names\ntwo: 1 name\nthe config is valid\n';
  const db = file('registry.db');
  expect(await check({ files })).toMatchObject({ code: 0, stdout });
  expect(await check({ files, db })).toMatchObject({ code: 0, stdout });
  expect(await check({ db })).toMatchObject({ code: 1, stderr: expect.stringContaining('no such database') });
  await run(['import', files[0], '--db', db]);
  expect(await check({ files: [files[1]], zones: ['two'], db })).toMatchObject({ code: 0, stdout });
  expect((await check({ files, db: `${db}.none/registry.db` })).stderr).toContain('no database can be made');
  expect((await check({ files, db: `postgres://nobody@127.0.0.1:${await freePort()}/none` })).code).toBe(1);
});

test('with a database, it counts what a start would leave there, and says what that would refuse', async () => {
  const db = file('registry.db');
  const list = (names) => file('one.txt', `${names.join('\n')}\n`);
  const names = numbered(20, 'one');
  const reserved = file('reserved.txt', 'name9.one\nheld.one\nlabel\n');
  await run(['import', list(names), '--reserved', reserved, '--db', db]);
  const before = await dump(db);
  expect((await check({ db })).stdout).toContain('one: 21 names');
  expect((await check({ db, replace: true, files: [list(names.slice(1))] })).stdout).toContain(
    'one: 20 names',
  );
  expect(await check({ db, replace: true, files: [list([...names.slice(5), 'new.one'])] })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('one: 22 names'),
    stderr: expect.stringContaining('drop 5 of the 20 names of one'),
  });
  expect(await check({ db, files: [files[1]] })).toMatchObject({
    stdout: 'one: 21 names\nthe config is valid\n',
    stderr: expect.stringContaining('give --zone two'),
  });
  expect(await dump(db)).toBe(before);
});

test('it reads the tokens, as a start would', async () => {
  const result = await check({ files, 'api-tokens': { checkout: { 'token-file': file('none.secret') } } });
  expect(result.code).not.toBe(0);
  expect(result.stderr).toMatch(/api-tokens\.checkout: .*no such file/);
});

test('it tries each upstream, and a wrong password only once', async () => {
  const [epp, rdap] = [await eppRegistry(), await rdapRegistry()];
  const upstreams = [epp.entry, { ...rdap.entry, name: 'web', zones: ['one'] }];
  expect((await check({ files, upstreams })).stdout).toContain(
    'test: 0 names\ntwo: 1 name\nupstream registry: it answers\nupstream web: it answers',
  );
  rdap.answer = () => [500];
  expect(await check({ files, upstreams })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('upstream web'),
  });
  [epp.password, epp.logins.length] = ['another', 0];
  expect((await check({ files, upstreams: [epp.entry] })).stderr).toContain('refused the login');
  expect(epp.logins).toHaveLength(1);
});

test.each([
  ['lzw: off', 'did you mean "lwz"?'],
  ['max-stalenes: 1h', 'did you mean "max-staleness"?'],
  ['rate-limit: { names_per_second: 5 }', 'did you mean "names-per-second"?'],
  ['upstreams: [{ rdap: "http://127.0.0.1:1/", zones: [a], timeuot: 1s }]', 'did you mean "timeout"?'],
  ['policies: &all\n  test: *all', ':3: the alias *all stands inside its own anchor'],
  ['workers:\u00a02', ':2: this line has a no-break space'],
  ['rate-limit:\n\u00a0\u00a0enabled: true', ':3: this line has a no-break space'],
  ['proxy-protocol: [whois]', 'needs trusted-proxies'],
])('%j gets advice', (yaml, message) => expect(() => load(yaml)).toThrow(message));

test('a key that is like no other gets no guess', () =>
  expect(() => load('colour: red')).toThrow(/"colour"$/));

test('1,200 zones may share an anchor, and an amount keeps its digits', () => {
  const zones = Array.from({ length: 1200 }, (_, n) => `  zone${n}: *usual\n`);
  const { policies } = load(
    `policies:\n  test: &usual { prices: { currency: USD, create: 12.50 } }\n${zones.join('')}`,
  );
  expect(policies.zone1199.prices).toEqual({ currency: 'USD', price: '12.50' });
});
