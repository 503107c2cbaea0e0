import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect } from 'vitest';
import { Session } from '../../src/protocol/beep/session.js';
import { irisProfile } from '../../src/protocol/iris/beep-profile.js';
import { later, portOf } from './server.js';

export const FLOW = { maxMessage: 1 << 22, window: 4096 };
export const DREG_PROFILE = 'http://iana.org/beep/iris1/dreg1';
export const beepXml = (xml) => `Content-Type: application/beep+xml\r\n\r\n${xml}`;

export async function tcp(address, localAddress = '127.0.0.1') {
  const socket = connect({ port: portOf(address), host: '127.0.0.1', localAddress, noDelay: true }).on(
    'error',
    () => undefined,
  );
  later(() => socket.destroy());
  await once(socket, 'connect');
  return socket;
}

/** A BEEP peer that writes its frames by hand. */
export async function rawPeer(address, { greet = true, from } = {}) {
  const socket = await tcp(address, from);
  const seqnos = {};
  const peer = {
    socket,
    text: '',
    closed: new Promise((resolve) => socket.on('close', resolve)),
    frame(type, channel, msgno, payload, more = '.') {
      const seqno = seqnos[channel] ?? 0;
      seqnos[channel] = seqno + Buffer.byteLength(payload);
      return `${type} ${channel} ${msgno} ${more} ${seqno} ${Buffer.byteLength(payload)}\r\n${payload}END\r\n`;
    },
    send: (...parts) => socket.write(peer.frame(...parts)),
    /** Sends a MSG, and returns its reply, which must be one frame. */
    async ask(channel, msgno, payload) {
      const from = peer.text.length;
      const pattern = new RegExp(`(RPY|ERR) ${channel} ${msgno} \\. [^]*?END\\r\\n`);
      peer.send('MSG', channel, msgno, payload);
      await expect.poll(() => peer.text.slice(from)).toMatch(pattern);
      return pattern.exec(peer.text.slice(from))[0];
    },
    start: (number, uri = DREG_PROFILE, content = '') =>
      peer.ask(
        0,
        number,
        beepXml(`<start number="${number}"><profile uri="${uri}">${content}</profile></start>`),
      ),
  };
  socket.on('data', (chunk) => (peer.text += chunk));
  if (greet) peer.send('RPY', 0, 0, beepXml('<greeting/>'));
  await expect.poll(() => peer.text).toContain('END\r\n');
  return peer;
}

/** An IRIS server over BEEP whose result set for each request is `answer(xml)`. */
export async function mockSibling(types, answer) {
  const sockets = [];
  const reply = async (xml) =>
    `<response xmlns="urn:ietf:params:xml:ns:iris1">${await answer(xml.toString())}</response>`;
  const server = createServer((socket) => {
    sockets.push(socket);
    new Session(socket, {
      ...FLOW,
      role: 'listener',
      profiles: types.map((type) => irisProfile(type, reply)),
    });
  });
  later(() => [server.close(), sockets.forEach((socket) => socket.destroy())]);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { address: `127.0.0.1:${server.address().port}`, sockets };
}

export const resultSet = (answer, rest = '') => `<resultSet><answer>${answer}</answer>${rest}</resultSet>`;

export const identification = (...authorities) =>
  resultSet(
    '<serviceIdentification authority="x" registryType="dreg1" entityClass="iris" entityName="id"><authorities>' +
      `${authorities.map((name) => `<authority>${name}</authority>`).join('')}</authorities></serviceIdentification>`,
  );

/** The settings of a server whose sibling is at this address. */
export const siblingAt = (address, settings) => ({
  upstreams: [{ name: 'sibling', iris: `iris.beep:dreg1//${address}`, zones: [], ...settings }],
});
