// POST /v1/changes: the way in for a registration system.

import type { IncomingMessage } from 'node:http';
import { ChangeError, ConfigError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { formatCount } from '../../core/text.js';
import type { ChangeResult } from '../../data/store/live/change.js';
import { HttpError, json, type HttpReply } from '../../fronts/http/reply.js';

export interface ChangeTarget {
  apply(changes: unknown): Promise<ChangeResult[]>;
}

const UTF8 = new TextDecoder('utf-8', { fatal: true });

export async function answerChanges(request: IncomingMessage, target: ChangeTarget): Promise<HttpReply> {
  const changes = changesIn(await readBody(request));
  try {
    return json(200, { results: await target.apply(changes) });
  } catch (error) {
    if (error instanceof ConfigError) throw new HttpError(404, error.message);
    if (!(error instanceof ChangeError)) throw error;
    const { message, index, field } = error;
    return json(changes.length > LIMITS.changesPerRequest ? 413 : 400, { error: message, index, field });
  }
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
