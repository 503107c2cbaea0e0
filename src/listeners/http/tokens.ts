// Bearer tokens (RFC 6750).

import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { HttpError } from './reply.js';

/** Undefined unless the request has the scheme Bearer. Any other is meant for a proxy. */
export function bearerOf({ headers }: IncomingMessage): string | undefined {
  return /^Bearer(?: +|$)(.*)$/i.exec(headers.authorization ?? '')?.[1];
}

/** Tokens are compared by this, so that the time tells nothing of them, not even their length. */
export function digestOf(token: string): string {
  return createHash('sha256').update(token).digest('base64');
}

/** RFC 6750 3.1: a request with no token gets no error code. */
export function unauthorized(message: string, given: string | undefined): HttpError {
  const error = given === undefined ? '' : ', error="invalid_token"';
  return new HttpError(401, message, { 'www-authenticate': `Bearer realm="dchkd"${error}` });
}
