import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { parseAddress, type Address } from '../../core/net/address.js';
import type { NetworkMap } from '../admission/networks.js';

/** Who is asking: the peer, or the last address in X-Forwarded-For that a trusted proxy vouches for. */
export function sourceOf(request: IncomingMessage, proxies: NetworkMap): Address {
  let source = parseAddress(request.socket.remoteAddress ?? '::');
  const hops = request.headers['x-forwarded-for']?.toString().split(',') ?? [];
  while (hops.length > 0 && proxies.get(source)) {
    // Some proxies add the port, and then brackets.
    const hop = (hops.pop() ?? '').trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
    // An address that cannot be read must not inherit the proxy's exemption.
    if (!isIP(hop)) return parseAddress('::');
    source = parseAddress(hop);
  }
  return source;
}
