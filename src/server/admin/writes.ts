// What all routes that change something have in common.

import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { HttpError } from '../../fronts/http/reply.js';

/** Throws unless the request is a POST with the write token. */
export function authorize({ method, headers }: IncomingMessage, token: string): void {
  if (method !== 'POST') throw new HttpError(405, 'this method is not allowed', { allow: 'POST' });
  authenticate(headers.authorization, token);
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
