import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { parseAddress, type Address } from '../../core/net/address.js';
import type { NetworkMap } from '../admission/networks.js';

const PROXY_HEADERS = [
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-real-ip',
  'forwarded',
  'via',
];

/** Whether a proxy has left its mark on the request. */
export function isForwarded({ headers }: IncomingMessage): boolean {
  return PROXY_HEADERS.some((name) => headers[name] !== undefined);
}

/** Who is asking: the peer, or the last address in X-Forwarded-For that a trusted proxy vouches for. */
export function sourceOf(request: IncomingMessage, proxies: NetworkMap): Address {
  let source = parseAddress(request.socket.remoteAddress ?? '::');
  if (!isForwarded(request)) return source;
  const hops = String(request.headers['x-forwarded-for'] ?? '').split(',');
  while (hops.length > 0 && proxies.get(source)) {
    // Some proxies add the port, and then brackets.
    const hop = (hops.pop() ?? '').trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
    // A client whose address is missing or cannot be read must not inherit the proxy's exemption.
    if (!isIP(hop)) return parseAddress('::');
    source = parseAddress(hop);
  }
  return source;
}
