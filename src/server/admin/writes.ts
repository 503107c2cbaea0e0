// What all routes that change something have in common.

import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { DchkdError } from '../../core/errors.js';
import { describeBug, type Log } from '../../core/log.js';
import { HttpError, json, type HttpReply } from '../../fronts/http/reply.js';

/** Calls `answer` only for a POST with the write token, and turns any failure into a reply. */
export async function answerWrite(
  request: IncomingMessage,
  token: string,
  log: Log,
  answer: () => Promise<HttpReply>,
): Promise<HttpReply> {
  try {
    if (request.method !== 'POST') throw new HttpError(405, 'this method is not allowed', { allow: 'POST' });
    authenticate(request.headers.authorization, token);
    return await answer();
  } catch (error) {
    if (error instanceof HttpError)
      return { ...json(error.status, { error: error.message }), headers: error.headers };
    if (error instanceof DchkdError)
      return { ...json(503, { error: error.message }), headers: { 'retry-after': '1' } };
    log.error(describeBug(error), 'a request failed');
    return json(500, { error: 'internal error' });
  }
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
