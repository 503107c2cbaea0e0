// What lets a refused snapshot through, and for how long.

import { writeFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { startServer } from '../../src/index.js';
import { file, numbered, rewrite } from '../support/files.js';
import { ns, scriptedPrimary, soa } from '../support/primary.js';
import { ANY_PORTS, run, serveBriefly, spawnServer } from '../support/server.js';

const TOKEN = 'a-token-for-the-tests-alone-0123456789';
const list = (count, zone?) => `${numbered(count, zone).join('\n')}\n`;
const accept = (server, zone, token = TOKEN, ...more) =>
  run(['accept', zone, '--admin', server.admin, ...more], {
    env: { ...process.env, DCHKD_WRITE_TOKEN: token },
  });

async function hangUp({ child, log }) {
  const logged = log.length;
  child.kill('SIGHUP');
  await vi.waitUntil(() => log.slice(logged).some(({ msg }) => msg.startsWith('reload')), 30_000);
  return log
    .slice(logged)
    .map(({ msg }) => msg)
    .join('\n');
}

test.each([
  [['--force'], {}],
  [[], { DCHKD_FORCE: 'true' }],
])(
  '%j %j counts for the start alone, and force in the file for each SIGHUP, with a warning',
  async (flags, variables) => {
    const [names, config] = [file('names.txt', list(40)), file('dchkd.yaml', '')];
    const server = await spawnServer([names, '--config', config, ...flags], {
      env: { ...process.env, ...variables },
    });
    rewrite(names, list(20));
    expect([await hangUp(server), ...(await server.check('name39.test'))]).toEqual([
      expect.stringContaining('reload failed in part'),
      'registered',
    ]);
    writeFileSync(config, 'force: true');
    for (const count of [20, 5]) {
      rewrite(names, list(count));
      expect([await hangUp(server), ...(await server.check(`name${count}.test`))]).toEqual([
        expect.stringMatching(/^force is set.*\nreloaded$/),
        'available',
      ]);
    }
  },
);

test('in the library, force counts for the call that gives it', async () => {
  const names = file('names.txt', list(40));
  const server = await startServer({ ...ANY_PORTS, files: [names], force: true, logLevel: 'silent' });
  rewrite(names, list(20));
  await expect(server.reload().finally(() => server.close())).rejects.toThrow('would drop');
});

test('reloads that are asked for at once are one', async () => {
  const server = await serveBriefly({ files: [file('names.txt', list(5))] });
  await Promise.all(Array.from({ length: 20 }, () => server.reload()));
  expect(await server.metric('reloads_total{result="ok"}')).toBe(1);
});

test('accept needs the token and a served zone, and lets no snapshot through that is not whole', async () => {
  const names = file('names.txt', list(40));
  const server = await serveBriefly({ files: [names], writeToken: TOKEN });
  rewrite(names, 'name0.test\na b\n');
  await expect(server.reload()).rejects.toThrow('names.txt:2');
  for (const [outcome, code, message] of [
    [accept(server, 'test', ''), 2, 'DCHKD_WRITE_TOKEN'],
    [accept(server, 'test', `${TOKEN}x`), 1, 'does not take this'],
    [accept(server, 'other'), 1, 'no such zone'],
    [accept(server, 'TEST.'), 1, 'is not whole cannot be accepted'],
    [accept(await serveBriefly({ files: [file('names.txt', list(1))] }), 'test'), 1, 'set write-token'],
  ])
    expect(await outcome).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(await server.check('name39.test')).toEqual(['registered']);
  const changes = { method: 'POST', headers: { authorization: `Bearer ${TOKEN}` }, body: '{"changes":[]}' };
  expect((await fetch(`http://${server.admin}/v1/changes`, changes)).status).toBe(404);
});

test('a list that several zones share is accepted for all, and not by naming one', async () => {
  const reserved = file('reserved.txt', 'one\ntwo\nthree\n');
  const server = await serveBriefly({
    files: [file('a', list(1)), file('b', list(1, 'example'))],
    reserved: [reserved],
    writeToken: TOKEN,
  });
  rewrite(reserved, 'one\n');
  await expect(server.reload()).rejects.toThrow("dchkd accept '*' --admin");
  await accept(server, 'test');
  expect(await server.check('two.test', 'two.example')).toEqual(['reserved', 'reserved']);
  expect(JSON.parse((await accept(server, '*', TOKEN, '--json')).stdout).accepted).toEqual([
    { source: reserved, released: 2, names: ['three', 'two'] },
  ]);
  expect(await server.check('two.test', 'two.example')).toEqual(['available', 'available']);
});

test('a restart with a feed that is yet to be read does not call its zone stale', async () => {
  const { address } = await scriptedPrimary({ serial: 1, AXFR: [[soa(1), ns('a.test'), soa(1)]] });
  const config = file(
    'config.json',
    JSON.stringify({ feeds: [{ transfer: address, zone: 'test' }], state: file('state') }),
  );
  for (let start = 0; start < 2; start++) {
    const server = await spawnServer(['--config', config]);
    await expect.poll(() => server.check('free.test')).toEqual(['available']);
    server.child.kill('SIGKILL');
    expect(server.log.map(({ msg }) => msg)).toEqual(['ready']);
  }
});

test('what is held here holds against a sibling, and in dreg1 beside a database', async () => {
  const { address } = await scriptedPrimary({ serial: 1, AXFR: [[soa(1), ns('fed.test'), soa(1)]] });
  const sibling = await serveBriefly({
    db: file('registry.db'),
    files: [file('a', 'nic.test\n')],
    feeds: [{ transfer: address, zone: 'test' }],
  });
  expect((await sibling.client.lookup('domain-name', 'fed.test')).results).toMatchObject([
    { domainName: 'fed.test' },
  ]);

  const reserved = file('reserved.txt', 'www\nnic\ngold.test\n');
  const server = await serveBriefly({ upstream: `iris.beep:dreg1//${sibling.beep}`, reserved: [reserved] });
  const asked = ['www.test', 'gold.test', 'nic.test', 'free.test', 'www.org'];
  // The third answer can come from the LRU.
  for (let again = 0; again < 3; again++)
    expect(await server.check(...asked)).toEqual([
      'reserved',
      'reserved',
      'registered',
      'available',
      'unknown',
    ]);
  for (const name of asked.slice(0, 2))
    expect((await server.client.lookup('domain-name', name)).results).toMatchObject([
      { status: { reservedDelegation: {} } },
    ]);
  rewrite(reserved, 'www\nnic\ngold.test\nfree\n');
  await server.reload();
  expect(await server.check('free.test')).toEqual(['reserved']);
});
