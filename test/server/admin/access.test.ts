import { request } from 'node:http';
import { expect, test } from 'vitest';
import { authorizeRead } from '../../../src/server/admin/access.js';
import { file } from '../../support/files.js';
import { run, serve } from '../../support/server.js';
import { whois } from '../../support/storefront.js';

const writeToken = '0123456789abcdef'.repeat(4);
const files = [file('names.txt', 'a.test\n')];
const GUARDED = ['/v1/status', '/v1/explain?name=a.test', '/v1/quotas'];
const OPEN = ['/healthz', '/loadedz', '/readyz', '/metrics'];
const local = await serve({ files });
const guarded = await serve({ files, writeToken });

function statusesOf(server, paths, headers = {}) {
  const statusOf = (path) =>
    new Promise((resolve, reject) =>
      request(`http://${server.admin}${path}`, { headers }, (reply) => resolve(reply.resume().statusCode))
        .on('error', reject)
        .end(),
    );
  return Promise.all(paths.map(statusOf));
}

test('with a token, status, explain and quotas need it, also on loopback', async () => {
  expect(await statusesOf(guarded, GUARDED)).toEqual([401, 401, 401]);
  expect(await statusesOf(guarded, GUARDED, { authorization: 'Bearer other' })).toEqual([401, 401, 401]);
  const proxied = { authorization: `Bearer ${writeToken}`, host: 'admin.example', via: '1.1 proxy' };
  expect(await statusesOf(guarded, GUARDED, proxied)).toEqual([200, 200, 200]);
  expect(await statusesOf(guarded, OPEN)).toEqual([200, 200, 200, 200]);
});

test.each([{}, { host: 'LOCALHOST:1' }, { host: '[::1]:1' }, { 'sec-fetch-site': 'none' }])(
  'with no token, a local user is answered: %j',
  async (headers) => expect(await statusesOf(local, GUARDED, headers)).toEqual([200, 200, 200]),
);

test.each([
  { 'x-forwarded-for': '192.0.2.1' },
  { 'x-forwarded-for': '127.0.0.1' },
  { 'x-real-ip': '192.0.2.1' },
  { forwarded: 'for=192.0.2.1' },
  { via: '1.1 proxy' },
  { origin: 'https://page.example' },
  { referer: 'https://page.example/' },
  { 'sec-fetch-site': 'cross-site' },
  { host: 'page.example:9715' },
  { host: '127.0.0.1.page.example' },
])('with no token, a proxy or a web page gets only probes and metrics: %j', async (headers) => {
  expect(await statusesOf(local, GUARDED, headers)).toEqual([403, 403, 403]);
  expect(await statusesOf(local, OPEN, headers)).toEqual([200, 200, 200, 200]);
});

test('so does a proxy that adds no header and speaks HTTP/1.0', async () => {
  expect(await whois(local.admin, `GET /v1/quotas HTTP/1.0\r\nhost: ${local.admin}\r\n\r\n`)).toMatch(
    /^HTTP\/1.1 403[^]*HTTP\/1.0[^]*set write-token/,
  );
});

test('with no token, the peer has to be on loopback', () => {
  const from = (remoteAddress) => () =>
    authorizeRead({ socket: { remoteAddress }, headers: { host: 'localhost' } }, { admin: 'off' });
  for (const address of ['192.0.2.1', '::ffff:192.0.2.1', '2001:db8::1', undefined])
    expect(from(address)).toThrow('is not from loopback');
  for (const address of ['127.0.0.2', '::ffff:127.0.0.1', '::1']) expect(from(address)).not.toThrow();
});

test('a reload turns the token on and off', async () => {
  const server = await serve({ files });
  await server.reload({ writeToken });
  expect(await statusesOf(server, GUARDED)).toEqual([401, 401, 401]);
  await server.reload();
  expect(await statusesOf(server, GUARDED)).toEqual([200, 200, 200]);
});

test.each([['status'], ['explain', 'a.test'], ['quotas']])('dchkd %s sends the token', async (...args) => {
  const ask = (token) =>
    run([...args, '--admin', guarded.admin], { env: { ...process.env, DCHKD_WRITE_TOKEN: token } });
  expect(await Promise.all([writeToken, '', 'other'].map(ask))).toMatchObject([
    { code: 0 },
    { code: 2, stderr: expect.stringContaining("set DCHKD_WRITE_TOKEN to the server's write-token") },
    { code: 1, stderr: expect.stringContaining('does not take this DCHKD_WRITE_TOKEN') },
  ]);
});
