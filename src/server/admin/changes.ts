// POST /v1/changes: the way in for a registration system.

import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { ChangeError, StoreError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { describeBug, type Log } from '../../core/log.js';
import { formatCount } from '../../core/text.js';
import type { ChangeResult } from '../../data/store/live/change.js';
import { HttpError, json, type HttpReply } from '../../fronts/http/reply.js';

export interface ChangeTarget {
  apply(changes: unknown): Promise<ChangeResult[]>;
  readonly log: Log;
}

const UTF8 = new TextDecoder('utf-8', { fatal: true });

export async function answerChanges(
  request: IncomingMessage,
  token: string,
  target: ChangeTarget,
): Promise<HttpReply> {
  let changes: unknown[] = [];
  try {
    if (request.method !== 'POST') throw new HttpError(405, 'this method is not allowed', { allow: 'POST' });
    authenticate(request.headers.authorization, token);
    changes = changesIn(await readBody(request));
    return json(200, { results: await target.apply(changes) });
  } catch (error) {
    if (error instanceof HttpError)
      return { ...json(error.status, { error: error.message }), headers: error.headers };
    if (error instanceof ChangeError) {
      const { message, index, field } = error;
      return json(changes.length > LIMITS.changesPerRequest ? 413 : 400, { error: message, index, field });
    }
    if (error instanceof StoreError)
      return { ...json(503, { error: error.message }), headers: { 'retry-after': '1' } };
    target.log.error(describeBug(error), 'a request failed');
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

/** The rest of a body that is too large is thrown away, so that its sender gets to read the reply. */
function readBody(request: IncomingMessage): Promise<Buffer> {
  const limit = LIMITS.changesBodyOctets;
  const tooLarge = (): HttpError =>
    new HttpError(413, `the body may have at most ${formatCount(limit)} octets`);
  if (Number(request.headers['content-length']) > limit) throw tooLarge();
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) <= limit) chunks.push(chunk);
      else if (size - chunk.length <= limit) reject(tooLarge());
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new HttpError(400, 'the body is cut off')));
  });
}

function changesIn(body: Buffer): unknown[] {
  let content: { changes?: unknown } | null;
  try {
    content = JSON.parse(UTF8.decode(body)) as typeof content;
  } catch {
    throw new HttpError(400, 'the body is not JSON');
  }
  if (Array.isArray(content?.changes) && Object.keys(content).length === 1) return content.changes;
  throw new HttpError(400, 'expected {"changes": [...]}, and no other key');
}
