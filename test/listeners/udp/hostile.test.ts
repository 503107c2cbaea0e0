import { once } from 'node:events';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { rawPeer, tcp } from '../../support/beep.js';
import { file, SAMPLE } from '../../support/files.js';
import { connectUdp, errorType, IRIS, names, rfc } from '../../support/lwz.js';
import { finish, serve, spawnServer, start } from '../../support/server.js';
import { shorten } from '../../support/times.js';

const env = { ...process.env, NODE_OPTIONS: '--max-old-space-size=64' };
const server = await spawnServer([...SAMPLE.files], { env });
const entities = Array.from({ length: 12 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join(
  '',
);
const HOSTILE = [
  ' '.repeat(3e6),
  `<!DOCTYPE r [<!ENTITY e0 "x">${entities}]>${names('&e12;')}`,
  '<a>'.repeat(20_000),
  `<request xmlns="${IRIS}">${'<a/>'.repeat(16_000)}</request>`,
  `<a${Array.from({ length: 200 }, (_, n) => ` xmlns:p${n}="u"`).join('')}>${'<b xmlns="u"/>'.repeat(4000)}</a>`,
  `<a ${' '.repeat(60_000)}`,
  `<!--${'-a'.repeat(30_000)}`,
];

test('with 64 MB of heap, hostile payloads are refused one by one, and in a flood', async () => {
  const udp = await connectUdp(server.lwz);
  const packets = HOSTILE.map((xml) => rfc(deflateRawSync(xml), { header: 0x10 }));
  for (const packet of packets) expect(errorType(await udp.ask(packet))).toBe('payload-error');
  for (let round = 0; round < 10; round++) {
    udp.received.length = 0;
    for (let n = 0; n < 40; n++) udp.send(packets[1 + (n % 6)]);
    expect(await server.check('free.test')).toEqual(['available']);
    await expect.poll(() => udp.received.length).toBe(40);
  }
  expect(await server.metric('restarts_total{thread="udp"}')).toBe(0);
});

test('an endless BEEP message is thrown away as it comes', async () => {
  const peer = await rawPeer(server.beep);
  const windows = () => peer.text.split('SEQ 0').length;
  await expect.poll(windows).toBe(2);
  for (let frame = 0; frame < 500; frame++) {
    const before = windows();
    peer.send('MSG', 0, 1, 'x'.repeat(20_000), '*');
    while (windows() === before) await once(peer.socket, 'data');
  }
  expect(await peer.ask(0, 1, '')).toContain('at most 65536 octets');
});

test('an HTTP peer that never finishes its request is cut off', async () => {
  shorten({ httpRequestMs: 500 });
  const socket = await tcp((await serve(SAMPLE)).http);
  socket.write('GET /v1/check?name=a.test HTTP/1.1\r\nHost: a\r\n');
  expect((await socket.toArray()).join('')).toMatch(/^HTTP\/1.1 408/);
});

test('a data file that is one line of 500 MB is refused', async () => {
  const bomb = file('bomb.gz', Buffer.concat(Array(500).fill(gzipSync('a'.repeat(1e6)))));
  expect(await finish(start(['import', bomb, '--db', file('registry.db')], { env }))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(':1: the line is longer'),
  });
});
