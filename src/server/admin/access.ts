// Who may use the admin port's routes, other than the probes and the metrics.

import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { LOOPBACK, parseAddress } from '../../core/net/address.js';
import { NetworkMap } from '../../fronts/admission/networks.js';
import { HttpError } from '../../fronts/http/reply.js';
import { isForwarded } from '../../fronts/http/source.js';
import { parseHostPort } from '../../protocol/iris/uri.js';
import type { Config } from '../config/schema.js';

const loopback = new NetworkMap().add(LOOPBACK, 1);

/** Throws unless the request is a POST with the write token. */
export function authorizeWrite({ method, headers }: IncomingMessage, token: string): void {
  if (method !== 'POST') throw new HttpError(405, 'this method is not allowed', { allow: 'POST' });
  authenticate(headers.authorization, token);
}

/** Throws unless the request has the write token or, if there is none, is a local user's own. */
export function authorizeRead(request: IncomingMessage, { writeToken, admin }: Config): void {
  if (writeToken) return authenticate(request.headers.authorization, writeToken);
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

/** Digests are compared, so that the time tells nothing of the token, not even its length. */
function authenticate(header: string | undefined, token: string): void {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const given = /^Bearer +(\S+)$/i.exec(header ?? '')?.[1];
  if (given !== undefined && timingSafeEqual(digest(given), digest(token))) return;
  // RFC 6750 3.1: a request with no token gets no error code.
  throw new HttpError(401, 'give the write token as "Authorization: Bearer TOKEN"', {
    'www-authenticate': `Bearer realm="dchkd"${given === undefined ? '' : ', error="invalid_token"'}`,
  });
}
