// Who may use the admin port's routes, other than the probes and the metrics.

import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { LOOPBACK, parseAddress } from '../../core/net/address.js';
import { parseHostPort } from '../../core/net/host-port.js';
import { NetworkMap } from '../../listeners/admission/networks.js';
import { HttpError } from '../../listeners/http/reply.js';
import { isForwarded } from '../../listeners/http/source.js';
import { bearerOf, digestOf, unauthorized } from '../../listeners/http/tokens.js';
import type { Config } from '../config/schema.js';

const loopback = new NetworkMap().add(LOOPBACK, 1);

/** Throws unless the request is a POST with the write token. */
export function authorizeWrite(request: IncomingMessage, token: string): void {
  if (request.method !== 'POST') throw new HttpError(405, 'this method is not allowed', { allow: 'POST' });
  authenticate(request, token);
}

/** Throws unless the request has the write token or, if there is none, is a local user's own. */
export function authorizeRead(request: IncomingMessage, { writeToken, admin }: Config): void {
  if (writeToken) return authenticate(request, writeToken);
  const reason = whyNotLocal(request, admin);
  if (reason)
    throw new HttpError(
      403,
      `this request ${reason}: ask 127.0.0.1 directly on the server's machine, or set write-token there and send it`,
    );
}

function whyNotLocal(request: IncomingMessage, admin: Config['admin']): string | undefined {
  const { socket, headers, httpVersion } = request;
  if (!isLoopback(socket.remoteAddress ?? '')) return 'is not from loopback';
  if (isForwarded(request)) return 'came through a proxy';
  // nginx adds no header unless it is told to.
  if (httpVersion === '1.0') return 'is in HTTP/1.0, as that of a proxy is';
  // A browser says "none" for an address that its user has typed.
  if (headers.origin || headers.referer || (headers['sec-fetch-site'] ?? 'none') !== 'none')
    return 'was made by a web page';
  // A page can have its own name resolve to loopback.
  const host = parseHostPort(headers.host ?? '')?.host ?? '';
  const isOwnName = host === 'localhost' || (admin !== 'off' && host === admin.host);
  return isOwnName || isLoopback(host) ? undefined : 'names another host than localhost';
}

function isLoopback(host: string): boolean {
  return isIP(host) !== 0 && loopback.get(parseAddress(host)) > 0;
}

function authenticate(request: IncomingMessage, token: string): void {
  const given = bearerOf(request);
  if (given === undefined || digestOf(given) !== digestOf(token))
    throw unauthorized('give the write token as "Authorization: Bearer TOKEN"', given);
}
