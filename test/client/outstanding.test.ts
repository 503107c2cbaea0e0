import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Candidates, isPrivate } from '../../src/client/candidates.js';
import { LwzTransport } from '../../src/client/lwz-transport.js';
import { toRouteOptions } from '../../src/client/options.js';
import { file } from '../support/files.js';
import { delegating, eppRegistry, latch, usually } from '../support/registries.js';
import { client, serveBriefly } from '../support/server.js';

test('loopback, private and link-local addresses are told from public ones', () => {
  const near =
    '127.0.0.1 127.9.9.9 10.1.2.3 172.16.0.1 172.31.255.255 192.168.1.1 169.254.1.1 ::1 fd00::1 fe80::1 ::ffff:10.0.0.1';
  const far = '192.0.2.1 172.15.255.255 172.32.0.1 11.0.0.1 100.64.0.1 2001:db8::1 ::ffff:192.0.2.1';
  expect(near.split(' ').filter((ip) => !isPrivate(ip))).toEqual([]);
  expect(far.split(' ').filter(isPrivate)).toEqual([]);
});

test.each([
  ['192.0.2.1', undefined, 1],
  ['192.0.2.1', 4, 4],
  ['10.0.0.1', undefined, 4],
])('at %s with concurrency %s, %i of four requests are outstanding', async (ip, concurrency, expected) => {
  const candidates = new Candidates(async function* () {
    yield { ip, port: 715, authority: 'example', transport: 'lwz' };
  });
  const transport = new LwzTransport(candidates, toRouteOptions({ concurrency }));
  // Nothing is sent: each attempt ends when the test says so.
  const open = [];
  transport.open = () => ({ outcome: new Promise((resolve) => open.push(resolve)) });
  const ask = (signal = new AbortController().signal) =>
    transport.request('', { errand: { signal, deadline: Infinity, heard: [] } });
  const leaving = new AbortController();
  const requests = [ask(), ask(leaving.signal).catch(() => 'left'), ask(), ask()];
  await turn();
  expect(open).toHaveLength(expected);
  leaving.abort();
  while (open.length > 0) {
    open.shift()({ value: 'done' });
    await turn();
  }
  expect(await Promise.all(requests)).toEqual(['done', 'left', 'done', 'done']);
});

test("by default a local answer does not wait for another caller's slow check", async () => {
  const late = latch();
  const registry = await eppRegistry({ answer: (names) => late.then(() => names.map(usually)) });
  const server = await serveBriefly({
    files: [file('test.zone', delegating('test', 'tea'))],
    upstreams: [{ ...registry.entry, timeout: '30s' }],
  });
  const asker = client({ server: server.lwz });
  const slow = asker.check(['free.test'], { timeout: 20_000 });
  await expect.poll(() => registry.checks).toHaveLength(1);
  expect(await asker.check(['tea.test'])).toMatchObject([{ availability: 'registered' }]);
  late.open();
  expect(await slow).toMatchObject([{ availability: 'available' }]);
});
