// Several nodes with one quota: front nodes ask the one that holds the accounts, over IRIS.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { file, numbered } from '../support/files.js';
import { connectUdp, names as lookups, rfc } from '../support/lwz.js';
import {
  ask,
  askHttp,
  brief,
  cd,
  delegating,
  eppRegistry,
  latch,
  rdapRegistry,
  usually,
} from '../support/registries.js';
import { serveFile } from '../support/server.js';

const manual = readFileSync(new URL('../../docs/upstreams.md', import.meta.url), 'utf8');
const recipeOf = (title) =>
  parse(manual.split(`\`\`\`yaml\n# ${title}`)[1].split('```')[0].replace(/.*/, ''));
const serveWith = (config) => serveFile(file('dchkd.yaml', JSON.stringify({ ...config, state: 'off' })));
const headers = { authorization: 'Bearer a-secret' };
const fresh = async (server, ...names) =>
  (await askHttp(server, names, { confirm: 'fresh', headers })).map(brief);

/** The manual's two configs, with addresses on loopback and a mock for the registry. */
async function setUp({ habits, entry, more = [], options, nodes } = {}) {
  const registry = await eppRegistry(habits);
  const recipe = recipeOf('The account node');
  const own = { ...recipe.upstreams[0], 'password-file': undefined, ...registry.entry, timeout: '20s' };
  Object.assign(recipe['rate-limit'].classes.nodes, { networks: ['127.0.0.1/32'] }, nodes);
  const account = await serveWith({ ...recipe, upstreams: [{ ...own, ...entry }, ...more], ...options });
  const [link] = recipeOf('Each front node').upstreams;
  const upstreams = [{ ...link, iris: link.iris.replace('10.0.0.2:702', account.beep) }];
  const front = () => serveWith({ upstreams, 'api-tokens': { checkout: { token: 'a-secret' } } });
  return { registry, account, front };
}

test('the nodes share one cache and one quota, and a sale at any has the reserve', async () => {
  const entry = {
    'commands-per-day': 5,
    'names-per-check': 1,
    'client-share': '100%',
    'cache-available': '1m',
  };
  const { registry, front } = await setUp({ entry });
  const one = await front();
  const other = await front();
  expect(await ask(one, 'a.test', 'sold.test')).toEqual(['available', 'registered']);
  expect(await ask(other, 'a.test', 'b.test', 'c.test')).toEqual(Array(3).fill('available'));
  expect(await ask(one, 'd.test')).toEqual(['unknown upstream-quota']);
  registry.answer = (names) => names.map((name) => cd(name, 0));
  expect(await fresh(one, 'b.test')).toEqual(['registered']);
  expect(await fresh(other, 'a.test')).toEqual(['unknown upstream-quota']);
  expect(registry.checks).toHaveLength(5);
});

test("a sale passes the account node's zone file, and the browsers that wait there", async () => {
  const go = latch();
  const answer = async (names) =>
    (names.includes('dropped.test') ? names : await go.then(() => names)).map(usually);
  const options = { files: [file('test.zone', delegating('test', 'dropped'))] };
  const { registry, account, front } = await setUp({ habits: { answer }, entry: { sessions: 9 }, options });
  const node = await front();
  expect(await ask(node, 'dropped.test')).toEqual(['registered']);
  const browsing = ask(node, ...numbered(8));
  await expect.poll(() => registry.checks.length).toBeGreaterThan(0);
  await expect.poll(() => account.metric('upstream_sessions{upstream="registry"}')).toBe(9);
  expect(await fresh(node, 'dropped.test')).toEqual(['available']);
  go.open();
  expect(await browsing).toEqual(Array(8).fill('available'));
});

test('a node that is not trusted gets no answer for a sale', async () => {
  const { registry, front } = await setUp({ nodes: { fresh: false }, entry: { 'cache-available': '1m' } });
  const node = await front();
  expect(await ask(node, 'free.test')).toEqual(['available']);
  expect(await askHttp(node, ['free.test'], { confirm: 'fresh', headers })).toMatchObject([
    { availability: 'unknown', reason: expect.stringContaining('permissionDenied') },
  ]);
  expect(registry.checks).toHaveLength(1);
});

test('over UDP not even a trusted network gets a fresh check', async () => {
  const { registry, account } = await setUp();
  const control = '<control><fresh xmlns="urn:x-dchkd:iris"/></control>';
  const udp = await connectUdp(account.lwz);
  const { xml } = await udp.ask(rfc(lookups('free.test').replace('<searchSet>', `${control}$&`)));
  expect(xml).toMatch(/<controlDenied.*<permissionDenied/);
  expect(registry.checks).toEqual([]);
});

test('prices, unpriced names and estimates pass through', async () => {
  const rdap = await rdapRegistry();
  const unclear = await eppRegistry({ extensions: ['urn:ietf:params:xml:ns:epp:fee-1.0'] });
  const more = [
    { ...rdap.entry, name: 'web', zones: ['example'] },
    { ...unclear.entry, name: 'unclear', zones: ['org'] },
  ];
  const options = { policies: { '*': { prices: { currency: 'USD', create: '12' } } } };
  const { account, front } = await setUp({ more, options });
  const names = ['free.test', 'free.example', 'free.org'];
  const results = await askHttp(await front(), names);
  expect(results).toMatchObject([
    { definitive: true, standard: { currency: 'USD', price: '12' } },
    { definitive: false },
    { code: 'unpriced', premium: {} },
  ]);
  expect(results).toEqual(await askHttp(account, names));
});

test("of the account node's '*', a front node sells only the zones that are named beside it", async () => {
  const { front } = await setUp({ entry: { zones: ['*', 'de'] } });
  expect(await ask(await front(), 'free.de', 'free.nl')).toEqual(['available', 'unknown not-served']);
});
