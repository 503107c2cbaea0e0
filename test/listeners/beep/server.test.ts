import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { ANONYMOUS_URI, authenticate, EXTERNAL_URI } from '../../../src/protocol/beep/sasl.js';
import { Session } from '../../../src/protocol/beep/session.js';
import { askOver } from '../../../src/protocol/iris/beep-profile.js';
import { beepXml, DREG_PROFILE, FLOW, rawPeer, tcp } from '../../support/beep.js';
import { file, numbered, SAMPLE } from '../../support/files.js';
import { lookup, names, request, search, verdicts } from '../../support/lwz.js';
import { serve } from '../../support/server.js';

const files = [...SAMPLE.files, file('bulk.txt', numbered(5000).join('\n'))];
const server = await serve({
  ...SAMPLE,
  files,
  db: file('registry.db'),
  lwz: 'off',
  search: { maxResults: 5000 },
});
const iris = (xml) => `Content-Type: application/xml\r\n\r\n${xml}`;
const WIDE = request(search('findDomainsByName', '<namePart><beginsWith>name</beginsWith></namePart>'));

test('either registry type is honoured on either channel', async () => {
  const peer = await rawPeer(server.beep);
  expect(peer.text).toMatch(
    /^RPY 0 0 \. 0 \d+\r\nContent-Type: application\/beep\+xml\r\n\r\n<greeting>.*iris1\/dchk1.*iris1\/dreg1.*ANONYMOUS/,
  );
  for (const [number, uri] of [
    [1, DREG_PROFILE],
    [3, DREG_PROFILE.replace('dreg', 'dchk')],
  ]) {
    await peer.start(number, uri);
    const reply = await peer.ask(
      number,
      0,
      iris(request(lookup('shop.example'), lookup('shop.example', 'domain-name', 'dreg1'))),
    );
    expect(reply).toContain('Content-Type: application/xml');
    expect(verdicts(reply)).toEqual(['active', 'assignedAndActive']);
  }
  expect(await peer.ask(0, 9, beepXml('<close number="1" code="200"/>'))).toContain('<ok/>');
  expect(await peer.ask(0, 10, beepXml('<close code="200"/>'))).toContain('<ok/>');
  await peer.closed;
});

test('a wrong message gets an ERR, and the session goes on', async () => {
  const peer = await rawPeer(server.beep);
  await peer.start(1);
  const code = async (reply) => /^ERR [^]*code="(\d+)"/.exec(await reply)?.[1];
  expect(await code(peer.start(2))).toBe('501');
  expect(await code(peer.start(3, 'http://iana.org/beep/SASL/OTP'))).toBe('550');
  expect(
    await code(peer.ask(0, 20, beepXml(`<start number="1"><profile uri="${DREG_PROFILE}"/></start>`))),
  ).toBe('553');
  expect(await code(peer.ask(0, 21, beepXml('<close number="7" code="200"/>')))).toBe('553');
  expect(await code(peer.ask(1, 0, iris('<request')))).toBe('500');
  expect(await code(peer.ask(1, 1, 'Content-Type: image/png\r\n\r\n'))).toBe('504');
  expect(verdicts(await peer.ask(1, 2, `\r\n${names('free.test')}`))).toEqual(['nameNotFound']);
});

test.each([
  ['an unknown keyword', 'GET / HTTP/1.1\r\n'],
  ['a header without end', 'M'.repeat(100)],
  ['an unknown channel', 'MSG 5 0 . 0 0\r\nEND\r\n'],
  ['a wrong sequence number', 'MSG 1 0 . 1 0\r\nEND\r\n'],
  ['a number out of range', 'MSG 1 2147483648 . 0 0\r\nEND\r\n'],
  ['no trailer', 'MSG 1 0 . 0 1\r\nxxEND\r\n'],
  ['more than the window', 'MSG 1 0 . 0 4097\r\n'],
  ['a reply to nothing', 'RPY 1 0 . 0 0\r\nEND\r\n'],
  ['another message inside one', 'MSG 1 0 * 0 0\r\nEND\r\nMSG 1 1 . 0 0\r\nEND\r\n'],
  ['a message number in use', 'MSG 1 0 . 0 0\r\nEND\r\nMSG 1 0 . 0 0\r\nEND\r\n'],
  ['a NUL with a payload', 'NUL 1 0 . 0 1\r\nxEND\r\n'],
  ['a SEQ for an unknown channel', 'SEQ 9 0 4096\r\n'],
  ['a SEQ for what was not sent', 'SEQ 1 10 4096\r\n'],
])('%s ends that connection alone, with no response', async (_, frames) => {
  const peer = await rawPeer(server.beep);
  await peer.start(1);
  const before = peer.text;
  peer.socket.write(frames);
  await peer.closed;
  expect(peer.text).toBe(before);
  expect(await server.check('free.test')).toEqual(['available']);
});

test('an IRIS reply of over a megabyte passes through windows of 4096 octets', async () => {
  const session = new Session(await tcp(server.beep), { ...FLOW, role: 'initiator' });
  const reply = await askOver((await session.start(DREG_PROFILE)).channel, WIDE);
  expect(reply.length).toBeGreaterThan(1e6);
  expect(reply.toString().match(/<domainName>/g)).toHaveLength(5000);
});

test('SASL ANONYMOUS works once, and EXTERNAL is not offered in the clear', async () => {
  const session = new Session(await tcp(server.beep), { ...FLOW, role: 'initiator' });
  await expect(authenticate(session, EXTERNAL_URI)).rejects.toMatchObject({ reason: '550' });
  await authenticate(session, ANONYMOUS_URI);
  await expect(authenticate(session, ANONYMOUS_URI)).rejects.toThrow('already authenticated');
});

test('a peer that never reads holds bounded memory', async () => {
  const peer = await rawPeer(server.beep);
  await peer.start(1);
  peer.socket.pause().write('SEQ 1 0 2147483647\r\n');
  const before = await server.metric('beep_requests_total{result="ok"}');
  for (let msgno = 0; msgno < 15; msgno++) peer.send('MSG', 1, msgno, iris(WIDE));
  const { link } = [...server.server.ports.listeners.beep.sessions.values()].at(-1);
  await expect
    .poll(() => link.socket.writableNeedDrain && link.channels.get(1).outbox.queued > 2 ** 20)
    .toBe(true);
  for (let others = 0; others < 20; others++) await server.check('free.test');
  expect(link.channels.get(1).outbox.queued + link.socket.writableLength).toBeLessThan(3e6);
  expect(link.channels.get(1).waiting.length).toBeGreaterThan(0);
  peer.socket.resume();
  await expect.poll(() => server.metric('beep_requests_total{result="ok"}')).toBe(before + 35);
});

describe('limits on connections', () => {
  test('one address, and all together', async () => {
    const { beep, metric } = await serve({
      ...SAMPLE,
      sessions: { max: 3, perAddress: 2 },
      rateLimit: { exempt: [] },
    });
    const peers = [];
    for (const host of [1, 1, 1, 2, 3]) peers.push(await rawPeer(beep, { from: `127.0.0.${host}` }));
    expect(peers.map(({ text }) => /code="421"|<greeting/.exec(text)[0])).toEqual([
      '<greeting',
      '<greeting',
      'code="421"',
      '<greeting',
      'code="421"',
    ]);
    peers[0].socket.destroy();
    await expect.poll(() => metric('beep_connections')).toBe(2);
    expect((await rawPeer(beep)).text).toContain('<greeting');
  });

  test('a peer that does not greet, and one that only drips', async () => {
    const mute = await rawPeer((await serve({ ...SAMPLE, sessions: { handshakeTimeout: '200ms' } })).beep, {
      greet: false,
    });
    const slow = await rawPeer((await serve({ ...SAMPLE, sessions: { idleTimeout: '300ms' } })).beep);
    const drip = setInterval(() => slow.send('MSG', 0, 1, 'x', '*'), 50);
    await Promise.all([mute.closed, slow.closed]);
    clearInterval(drip);
    expect([mute.socket.destroyed, slow.socket.destroyed]).toEqual([true, true]);
  });

  test('a flood of empty messages', async () => {
    const peer = await rawPeer(server.beep);
    peer.socket.write(Array.from({ length: 40_000 }, (_, n) => peer.frame('MSG', 0, n + 1, '')).join(''));
    await once(peer.socket, 'close').catch(() => undefined);
    expect(peer.text.length).toBeLessThan(10_000);
  });
});
