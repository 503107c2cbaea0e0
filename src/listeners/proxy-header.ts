// The PROXY protocol, versions 1 and 2: a balancer's first octets say whose connection it passes on.

import { isIP, type Socket } from 'node:net';
import ipaddr from 'ipaddr.js';

/** With no address, the connection is the balancer's own, as a health check is. */
export interface ProxyHeader {
  length: number;
  address?: string;
}

const V1 = Buffer.from('PROXY ');
const V1_LENGTH = 107;
const V2 = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const V2_FIXED = 16;
const LOCAL = 0x20;
const PROXY = 0x21;
/** By the high half of the family's octet. */
const ADDRESS_OCTETS: Partial<Record<number, number>> = { 1: 4, 2: 16 };
const MAX_LENGTH = 4096;
const HEADER_MS = 5000;

export function parseProxyHeader(bytes: Buffer): ProxyHeader | 'short' | 'wrong' {
  const begins = (mark: Buffer): boolean =>
    mark.subarray(0, bytes.length).equals(bytes.subarray(0, mark.length));
  if (begins(V1)) {
    const end = bytes.subarray(0, V1_LENGTH).indexOf('\r\n');
    if (end < 0) return bytes.length < V1_LENGTH ? 'short' : 'wrong';
    const line = bytes.toString('latin1', V1.length, end);
    if (/^UNKNOWN(?: |$)/.test(line)) return { length: end + 2 };
    const [, family, address = ''] = /^TCP([46]) ([\da-f:.]+) \S+ \d{1,5} \d{1,5}$/i.exec(line) ?? [];
    return isIP(address) === Number(family) ? { length: end + 2, address } : 'wrong';
  }
  if (!begins(V2)) return 'wrong';
  if (bytes.length < V2_FIXED) return 'short';
  const command = bytes[12];
  const size = ADDRESS_OCTETS[bytes[13] >> 4];
  const length = V2_FIXED + bytes.readUint16BE(14);
  if ((command !== LOCAL && command !== PROXY) || length > MAX_LENGTH) return 'wrong';
  if (bytes.length < length) return 'short';
  if (command === LOCAL || size === undefined) return { length };
  if (length < V2_FIXED + 2 * size + 4) return 'wrong';
  return { length, address: ipaddr.fromByteArray([...bytes.subarray(V2_FIXED, V2_FIXED + size)]).toString() };
}

/** Takes the header off a connection, whose `remoteAddress` is the client's from then on. Without one, the connection ends. */
export function readProxyHeader(socket: Socket, onRead: () => void): void {
  let held = Buffer.alloc(0);
  const end = (): unknown => socket.destroy();
  const timer = setTimeout(end, HEADER_MS);
  const onReadable = (): void => {
    const chunk = socket.read() as Buffer | null;
    if (!chunk) return;
    held = Buffer.concat([held, chunk]);
    const header = parseProxyHeader(held);
    if (header === 'short') return;
    if (header === 'wrong') {
      end();
      return;
    }
    clearTimeout(timer);
    socket.off('readable', onReadable).off('end', end);
    if (held.length > header.length) socket.unshift(held.subarray(header.length));
    if (header.address) Object.defineProperty(socket, 'remoteAddress', { value: header.address });
    // By then the stream has noticed that nobody reads it.
    setImmediate(() => {
      if (!socket.destroyed) onRead();
    });
  };
  socket
    .on('readable', onReadable)
    .on('end', end)
    .once('close', () => clearTimeout(timer));
}
