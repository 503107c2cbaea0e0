import { once } from 'node:events';
import { connect } from 'node:tls';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Checker } from '../../src/core/checker.js';
import { createCounters } from '../../src/core/counters.js';
import { parseProxyHeader } from '../../src/listeners/proxy-header.js';
import { tcp } from '../support/beep.js';
import { file, numbered } from '../support/files.js';
import { startLoader } from '../support/load.js';
import { ANY_PORTS, freePort, serve, start } from '../support/server.js';
import { eppPeer, HELLO, readAll, STOREFRONT, STOREFRONT_CA, whois } from '../support/storefront.js';

const v1 = (address) =>
  Buffer.from(`PROXY TCP${address.includes(':') ? 6 : 4} ${address} ${address} 4000 43\r\n`);
const v2 = (hex) => Buffer.from(`0d0a0d0a000d0a515549540a${hex}`, 'hex');
const DENIED_V2 = v2('21110010c0000201c00002020fa0002b04000100');
const server = await serve({
  ...STOREFRONT,
  proxyProtocol: ['whois', 'epp', 'beep', 'http'],
  trustedProxies: ['127.0.0.2'],
  rateLimit: { deny: ['192.0.2.0/24', '2001:db8::/32'] },
});
const proxied = (port, header, octets = '') =>
  whois(server[port], Buffer.concat([header, Buffer.from(octets)]), '127.0.0.2');
const post = (body) => fetch(`http://${server.http}/v1/check`, { method: 'POST', body });

test.each([
  [v1('198.51.100.1'), { length: 46, address: '198.51.100.1' }],
  [Buffer.from('PROXY UNKNOWN\r\nrest'), { length: 15 }],
  [DENIED_V2, { length: 32, address: '192.0.2.1' }],
  [v2(`21210024${'20010db8'.padEnd(32, '0').repeat(2)}00010002`), { length: 52, address: '2001:db8::' }],
  [v2('20000000'), { length: 16 }],
  [v2('21110004c0000201'), 'wrong'],
  [v2('11110000'), 'wrong'],
  [Buffer.from('PROXY TCP4 ::1 ::1 1 1\r\n'), 'wrong'],
  [Buffer.from(`PROXY ${'x'.repeat(200)}`), 'wrong'],
  [DENIED_V2.subarray(0, 20), 'short'],
  [Buffer.from('PRO'), 'short'],
])('the header %#', (bytes, expected) => expect(parseProxyHeader(bytes)).toEqual(expected));

test('each port goes by the address in the header', async () => {
  const GET = 'GET /v1/zones HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n';
  expect(await proxied('whois', v1('198.51.100.1'), 'free.test\r\n')).toContain('AVAILABLE');
  expect(await proxied('http', v1('198.51.100.1'), GET)).toMatch(/^HTTP\/1.1 200/);
  for (const header of [v1('2001:db8::1'), DENIED_V2]) {
    expect(await proxied('whois', header, 'free.test\r\n')).toContain('UNKNOWN');
    expect(await proxied('http', header, GET)).toMatch(/^HTTP\/1.1 403/);
    expect(await proxied('beep', header)).toContain('this address may not connect');
    expect(await proxied('epp', header)).toBe('');
  }
});

test('TLS and BEEP go on behind a header, also one that comes in pieces or with their first octets', async () => {
  const [epp, beep] = [await tcp(server.epp, '127.0.0.2'), await tcp(server.beep, '127.0.0.2')];
  epp.write(v1('198.51.100.1'));
  const secure = connect({ socket: epp, host: '127.0.0.1', ca: readFileSync(STOREFRONT_CA) });
  expect(String(await once(secure, 'data'))).toContain('<greeting>');
  for (const octet of v2('20000000')) await new Promise((resolve) => beep.write(Buffer.of(octet), resolve));
  expect(String(await once(beep, 'data'))).toMatch(/^RPY 0 0/);
  for (const socket of [secure, beep]) socket.destroy();
});

test('pipelined HTTP requests go on behind a header', async () => {
  const GET = 'GET /v1/check?name=a.test HTTP/1.1\r\nhost: a\r\n';
  const requests = `${GET}\r\n`.repeat(2999) + `${GET}connection: close\r\n\r\n`;
  const replies = await proxied('http', v1('127.0.0.1'), requests);
  expect(replies.match(/HTTP\/1.1 200/g)).toHaveLength(3000);
});

test('only a trusted proxy may send a header, and it has to', async () => {
  expect(await whois(server.whois, `${v1('198.51.100.1')}free.test\r\n`)).toContain('INVALID');
  expect(await whois(server.whois, 'free.test\r\n', '127.0.0.2')).toBe('');
});

test.each([
  'domain tea.test',
  'DOMAIN =tea.test',
  '-T dn,ace tea.test',
  '-C UTF-8 -T dn tea.test',
  '-r tea.test',
])('WHOIS takes %j', async (query) => {
  expect(await whois(server.whois, `${query}\r\n`)).toMatch(/^Domain: tea.test\r\nStatus: REGISTERED/);
});

test('what is past a limit is refused before it is worked on', async () => {
  expect(await (await post(`{"names":${'['.repeat(200_000)}`)).text()).toContain('nests deeper than 32');
  expect((await post(JSON.stringify({ names: ['\\"['.repeat(50)] }))).status).toBe(200);
  const { results } = await (await fetch(`http://${server.http}/v1/search?q=${'茶'.repeat(500)}`)).json();
  expect(results.map(({ availability }) => availability)).toEqual(['invalid']);
  expect(await (await eppPeer(server.epp)).code(HELLO.replace('<hello/>', '<a/>'.repeat(5000)))).toBe(2306);
});

test('a check of many IDNs takes turns with other work', async () => {
  const { loader } = await startLoader({ files: [file('names.txt', 'a.test\n')] });
  const checked = new Checker(loader.manager, createCounters()).checkAll(numbered(1000, 'test', 'bücher'));
  expect(await Promise.race([checked, new Promise((resolve) => setImmediate(resolve, 'other work'))])).toBe(
    'other work',
  );
  expect((await checked).filter(({ availability }) => availability === 'available')).toHaveLength(1000);
});

test('unfinished bodies are bounded in sum, and small ones still get through', async () => {
  const head = 'POST /v1/check HTTP/1.1\r\nhost: a\r\ncontent-length: 524288\r\n\r\n';
  const sockets = await Promise.all(Array.from({ length: 80 }, () => tcp(server.http)));
  for (const socket of sockets) socket.on('error', () => undefined).write(head + ' '.repeat(500_000));
  expect(await Promise.any(sockets.map(readAll))).toMatch(/^HTTP\/1.1 503/);
  expect((await post('{"names":["a.test"]}')).status).toBe(200);
  for (const socket of sockets) socket.destroy();
  await expect.poll(async () => (await post(`{"names":["a.test"]}${' '.repeat(500_000)}`)).status).toBe(200);
});

test('so are unfinished request lines', async () => {
  const sockets = await Promise.all(Array.from({ length: 80 }, () => tcp(server.http)));
  for (const socket of sockets)
    socket.on('error', () => undefined).write(`GET /v1/check?name=${'a'.repeat(500_000)}`);
  // One that has only timed out gets a 408.
  expect(await Promise.any(sockets.map((socket) => readAll(socket).catch(() => '')))).toBe('');
  expect((await post('{"names":["a.test"]}')).status).toBe(200);
  for (const socket of sockets) socket.destroy();
});

test('SIGTERM ends a server whose log nobody reads', async () => {
  const admin = `127.0.0.1:${await freePort()}`;
  const config = { ...ANY_PORTS, admin, files: [file('names.txt', 'a.test\n')] };
  const fill = `--import=data:text/javascript,process.stdout.write('x'.repeat(2**22))`;
  const child = start(['serve', '--config', file('config.json', JSON.stringify(config))], {
    env: { ...process.env, NODE_OPTIONS: fill },
  });
  child.stdout.pause();
  await expect.poll(() => fetch(`http://${admin}/loadedz`).then(({ status }) => status, String)).toBe(200);
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
