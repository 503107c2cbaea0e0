// LWZ written out by hand, with Node's zlib, so that the tests share no code with what they test.

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { deflateRawSync, inflateRawSync, inflateSync } from 'node:zlib';
import { later, portOf } from './server.js';

export const IRIS = 'urn:ietf:params:xml:ns:iris1';
export const LWZ = 'urn:ietf:params:xml:ns:iris-lwz';

export const lookup = (name, entityClass = 'domain-name', type = 'dchk1') =>
  `<lookupEntity registryType="${type}" entityClass="${entityClass}" entityName="${name}"/>`;
export const search = (name, content) => `<${name} xmlns="urn:ietf:params:xml:ns:dreg1">${content}</${name}>`;
export const request = (...sets) =>
  `<request xmlns="${IRIS}">${sets.map((set) => `<searchSet>${set}</searchSet>`).join('')}</request>`;
export const names = (...list) => request(...list.map((name) => lookup(name)));

export function rfc(payload, { header = 0, id = 0x1234, max = 4000, authority = '' } = {}) {
  const descriptor = [header, id >> 8, id & 255, max >> 8, max & 255, Buffer.byteLength(authority)];
  return Buffer.concat([Buffer.from(descriptor), Buffer.from(authority), Buffer.from(payload)]);
}

export const wrap = (xml, attributes = 'serverName=""') =>
  `<request xmlns="${LWZ}" ${attributes}>${xml}</request>`;
export const draft = (payload, header = 0) =>
  Buffer.concat([Buffer.from([header]), header & 0x40 ? deflateRawSync(payload) : Buffer.from(payload)]);

export function readReply(packet) {
  const [header] = packet;
  const isRfc = (header & 0x20) !== 0;
  const body = packet.subarray(isRfc ? 3 : 1);
  const deflated = (header & (isRfc ? 0x10 : 0x40)) !== 0;
  const wrapped = deflated && body[0] === 0x78;
  const xml = (wrapped ? inflateSync(body) : deflated ? inflateRawSync(body) : body).toString();
  const type = isRfc ? ['xml', 'versions', 'size', 'other'][header & 3] : 'draft';
  return {
    header,
    id: isRfc ? packet.readUint16BE(1) : undefined,
    type,
    deflated,
    wrapped,
    xml,
    length: packet.length + 8,
  };
}

/** For each result set: its error's name, or its statuses' names joined by `+`. */
export function verdicts(xml) {
  return xml
    .split('<resultSet>')
    .slice(1)
    .map((set) => {
      const statuses = /<status>(.*?)<\/status>/s.exec(set)?.[1];
      return statuses
        ? [...statuses.matchAll(/<(\w+)/g)].map(([, name]) => name).join('+')
        : /<answer\/><(\w+)/.exec(set)?.[1];
    });
}

export const errorType = ({ xml }) => /<other [^>]*type="([\w-]+)"/.exec(xml)?.[1];

export async function udpSocket(from = '127.0.0.1', port = 0) {
  const socket = createSocket({ type: from.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 1 << 22 });
  later(() => socket.close());
  socket.bind(port, from);
  await once(socket, 'listening');
  return socket;
}

export async function connectUdp(
  address,
  { from = '127.0.0.1', to = from.includes(':') ? '::1' : '127.0.0.1', port = 0 } = {},
) {
  const socket = await udpSocket(from, port);
  const send = (packet) => socket.send(packet, portOf(address), to);
  const ask = async (packet) => {
    send(packet);
    const [reply, source] = await once(socket, 'message', { signal: AbortSignal.timeout(20_000) });
    return { ...readReply(reply), source: source.address };
  };
  const received = [];
  socket.on('message', (packet) => received.push(packet));
  return { socket, send, ask, received };
}
