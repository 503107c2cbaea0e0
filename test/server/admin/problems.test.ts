import { utimesSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { file, numbered } from '../../support/files.js';
import { delegating, eppRegistry } from '../../support/registries.js';
import { run, serveBriefly, spawnServer } from '../../support/server.js';
import { shorten } from '../../support/times.js';

async function problemsOf({ admin }) {
  const { code, stdout } = await run(['status', '--problems', '--admin', admin]);
  const lines = stdout.split('\n').filter(Boolean);
  expect(code).toBe(Math.min(1, lines.length));
  return lines;
}

/** Gives the messages that the server has warned of. */
function watchLog({ server }) {
  const warn = vi.spyOn(server.log, 'warn');
  onTestFinished(() => warn.mockRestore());
  return () => warn.mock.calls.map(([, message]) => message);
}

const check = async ({ http }, name) =>
  (await (await fetch(`http://${http}/v1/check?name=${name}`)).json()).results[0];

test('a quota that is nearly spent, and then spent, has a metric, a line in status and one line in the log', async () => {
  const { entry } = await eppRegistry();
  const node = await serveBriefly({ upstreams: [{ ...entry, commandsPerHour: 10, clientShare: '100%' }] });
  const logged = watchLog(node);
  const names = numbered(15);
  for (const name of names.slice(0, 7)) await check(node, name);
  expect([await problemsOf(node), logged()]).toEqual([[], []]);

  for (const name of names.slice(7, 9)) await check(node, name);
  expect(await problemsOf(node)).toEqual(['upstream registry: its quota is nearly spent (90%)']);
  expect(await node.metric('upstream_quota_used_ratio{upstream="registry"}')).toBe(0.9);

  for (const name of names.slice(9)) await check(node, name);
  expect(await problemsOf(node)).toEqual([
    expect.stringMatching(
      /^upstream registry: its quota is spent; 5 names were unknown, the last \d+ s ago$/,
    ),
  ]);
  expect(await node.metric('upstream_over_quota_total{upstream="registry"}')).toBe(5);
  expect((await run(['status', '--admin', node.admin])).stdout).toMatch(/^registry .* up, IN TROUBLE$/m);
  expect(logged()).toEqual([
    expect.stringContaining('nearly spent'),
    expect.stringContaining('quota is spent'),
  ]);

  shorten({ troubleQuietMs: 0 });
  expect(await problemsOf(node)).toEqual(['upstream registry: its quota is spent']);
});

test("a client's spent share is told from a spent quota", async () => {
  const { entry } = await eppRegistry();
  const node = await serveBriefly({ upstreams: [{ ...entry, commandsPerHour: 10, clientShare: '20%' }] });
  for (const name of numbered(3)) await check(node, name);
  expect(await problemsOf(node)).toEqual([
    expect.stringContaining('a client has spent its share of the quota; 1 name was'),
  ]);
});

test('unpriced names have a metric, a line in status and one line in the log, until they stop', async () => {
  const { entry } = await eppRegistry({ extensions: ['urn:ietf:params:xml:ns:epp:fee-1.0'] });
  const node = await serveBriefly({ upstreams: [entry] });
  const logged = watchLog(node);
  for (const name of numbered(3)) expect((await check(node, name)).code).toBe('unpriced');
  expect(await problemsOf(node)).toEqual([
    expect.stringMatching(/^upstream registry: .+; 3 names were unpriced/),
  ]);
  expect(await node.metric('upstream_unpriced_total{upstream="registry"}')).toBe(3);
  expect(logged()).toEqual(['names are answered with no price']);
  shorten({ troubleQuietMs: 0 });
  expect(await problemsOf(node)).toEqual([]);
});

test('an outage of 400 zones takes a line for each cause, and all agree on what is off sale', async () => {
  const zones = Array.from({ length: 400 }, (_, n) => `z${n}`);
  const [dead, live] = [await eppRegistry({ password: 'another one' }), await eppRegistry()];
  const files = ['old', 'older', 'z399'].map((zone, at) => {
    const path = file(`${zone}.zone`, delegating(zone, 'tea'));
    utimesSync(path, 1e9, 1e9 - 1e6 * at);
    return path;
  });
  const node = await serveBriefly({
    files,
    maxStaleness: '1h',
    upstreams: [
      { ...dead.entry, name: 'first', zones: zones.slice(0, 100) },
      { ...dead.entry, name: 'second', zones: zones.slice(100, 107) },
      { ...live.entry, zones: zones.slice(107) },
    ],
  });
  expect(await problemsOf(node)).toEqual([
    expect.stringMatching(/^upstream first is down: .+; off sale: z0, z1, z10, z11, z12 and 95 more$/),
    expect.stringMatching(/^upstream second is down: .+ and 2 more$/),
    expect.stringMatching(
      /^for example, in old: .*old.zone is .* old, more than max-staleness .*; off sale: old, older$/,
    ),
    expect.stringMatching(/z399.zone is .* old, .*; still on sale: z399$/),
  ]);

  const status = JSON.parse((await run(['status', '--json', '--admin', node.admin])).stdout);
  const offSale = status.zones.flatMap(({ name, onSale }) => (onSale ? [] : name)).sort();
  const { states } = await (await fetch(`http://${node.http}/v1/zones`)).json();
  const metrics = await (await node.get('/metrics')).text();
  expect(offSale).toHaveLength(109);
  expect(states.flatMap(({ name, state }) => (state === 'off-sale' ? name : [])).sort()).toEqual(offSale);
  expect(metrics.match(/(?<=^dchkd_zone_fresh\{zone=").*(?="\} 0$)/gm).sort()).toEqual(offSale);
});

test('a SIGHUP while the server loads its code does not end it', async () => {
  const hooks = file(
    'hooks.mjs',
    `export function load(url, context, next) {
      if (/\\/(run|serve)\\.js$/.test(url)) process.kill(process.pid, 'SIGHUP');
      return next(url, context);
    }`,
  );
  const marker = file('register.mjs', `import { register } from 'node:module'; register('file://${hooks}');`);
  const env = { ...process.env, NODE_OPTIONS: `--import ${marker}` };
  const node = await spawnServer([file('names.txt', 'a.test\n')], { env });
  expect(await node.check('a.test')).toEqual(['registered']);
});

test('a config that was refused is a problem until one is accepted', async () => {
  const node = await serveBriefly({ files: [file('names.txt', 'a.test\n')] });
  await expect(node.reload({ maxLoss: 'much' })).rejects.toThrow();
  expect(await problemsOf(node)).toEqual([
    expect.stringMatching(/^the last reload changed nothing: .*loss/i),
  ]);
  await node.reload();
  expect(await problemsOf(node)).toEqual([]);
});
