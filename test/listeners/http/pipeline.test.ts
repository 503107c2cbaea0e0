import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../../src/core/limits.js';
import { HttpServer } from '../../../src/listeners/http/server.js';
import { tcp } from '../../support/beep.js';
import { file } from '../../support/files.js';
import { serve } from '../../support/server.js';
import { readAll, whois } from '../../support/storefront.js';

const get = (path, more = '') => `GET ${path} HTTP/1.1\r\nhost: a\r\n${more}\r\n`;
const CLOSE = 'connection: close\r\n';
const statusesIn = (text) => [...text.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, status]) => Number(status));

/** A port that keeps each response for the test to end. */
async function holdingPort() {
  const taken = [];
  const listener = new HttpServer((_, response) => taken.push(response));
  const address = `127.0.0.1:${await listener.listen('127.0.0.1', 0)}`;
  onTestFinished(() => {
    for (const { req } of taken) req.socket.destroy();
    return listener.close();
  });
  return { address, taken };
}

test('the next request is taken only when the last reply has drained, and no more is read', async () => {
  const { address, taken } = await holdingPort();
  const socket = await tcp(address);
  socket.write(get('/').repeat(50_000));
  await expect.poll(() => taken.length).toBeGreaterThan(0);
  const served = taken[0].socket;
  taken[0].end(Buffer.alloc(2 ** 25));
  for (let turn = 0; turn < 20; turn++) await setImmediate();
  expect(taken).toHaveLength(1);
  socket.resume();
  await expect.poll(() => taken.length).toBe(2);
  expect(served.bytesRead).toBeLessThanOrEqual(2 * 65_536);
});

test('the waiting requests of a port are bounded, and those of a closed connection do not count', async () => {
  const { address, taken } = await holdingPort();
  const depth = 2000;
  const fitting = Math.floor(LIMITS.httpWaitingRequests / depth);
  const flood = async () => {
    const count = taken.length;
    (await tcp(address)).write(get('/').repeat(depth));
    await expect.poll(() => taken.length, { interval: 5 }).toBe(count + 1);
    return taken.at(-1).req.socket;
  };
  const sockets = [];
  while (sockets.length <= fitting) sockets.push(await flood());
  expect(sockets.map(({ destroyed }) => destroyed)).toEqual([...Array(fitting).fill(false), true]);
  await once(sockets[0].destroy(), 'close');
  expect((await flood()).destroyed).toBe(false);
});

const zones = Array.from({ length: 40 }, (_, n) => `zone${n}x`);
const files = [file('names.txt', zones.map((zone) => `a.${zone}\n`).join(''))];

test('a long pipeline is answered whole and in order, with bodies in it', async () => {
  const server = await serve({ files, zones });
  const names = Array.from({ length: 1500 }, (_, n) => `name${n}.zone1x`);
  const requests = names.map((name, n) => {
    if (n % 100 > 0) return get(`/v1/check?name=${name}`);
    const body = JSON.stringify({ names: [name] }).padEnd(100_000);
    return `POST /v1/check HTTP/1.1\r\nhost: a\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
  });
  const replies = await whois(server.http, requests.join('') + get('/rdap/help', CLOSE));
  expect(replies.match(/name\d+\.zone1x/g)).toEqual(names);
});

test('each pipelined reply is charged before the next request is let in', async () => {
  const server = await serve({ files, zones, rateLimit: { exempt: [], bytesPerSecond: 1000 } });
  const replies = await whois(server.http, get('/openapi.json').repeat(9) + get('/v1/zones', CLOSE));
  expect(statusesIn(replies)).toEqual([200, ...Array(9).fill(429)]);
});

test('the list of zones is charged by its length', async () => {
  const server = await serve({ files, zones, rateLimit: { exempt: [], namesPerSecond: 2 } });
  const replies = await whois(server.http, get('/v1/zones') + get('/v1/zones', CLOSE));
  expect(statusesIn(replies)).toEqual([200, 429]);
});

test('requests whose bodies come late do not all draw on the same credit', async () => {
  const server = await serve({ files, zones, rateLimit: { exempt: [], namesPerSecond: 10 } });
  const body = JSON.stringify({ names: Array(500).fill('b.zone1x') });
  const head = `POST /v1/check HTTP/1.1\r\nhost: a\r\nexpect: 100-continue\r\ncontent-length: ${body.length}\r\n${CLOSE}\r\n`;
  const sockets = await Promise.all([1, 2, 3].map(() => tcp(server.http)));
  for (const socket of sockets) socket.write(head);
  await Promise.all(sockets.map((socket) => once(socket, 'readable')));
  for (const socket of sockets) socket.write(body);
  const replies = await Promise.all(sockets.map(readAll));
  expect(replies.map((text) => statusesIn(text).at(-1)).sort()).toEqual([200, 429, 429]);
});
