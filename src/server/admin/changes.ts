// POST /v1/changes: the way in for a registration system.

import type { IncomingMessage } from 'node:http';
import { ChangeError, ConfigError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import type { ChangeResult } from '../../store/live/change.js';
import { Bodies, parseJson } from '../../listeners/http/body.js';
import { HttpError, json, type HttpReply } from '../../listeners/http/reply.js';

export interface ChangeTarget {
  apply(changes: unknown): Promise<ChangeResult[]>;
}

const bodies = new Bodies(LIMITS.changesBodyOctets, false);

export async function answerChanges(request: IncomingMessage, target: ChangeTarget): Promise<HttpReply> {
  const changes = changesIn(parseJson(await bodies.read(request), 'the body is not JSON'));
  try {
    return json(200, { results: await target.apply(changes) });
  } catch (error) {
    if (error instanceof ConfigError) throw new HttpError(404, error.message);
    if (!(error instanceof ChangeError)) throw error;
    const { message, index, field } = error;
    return json(changes.length > LIMITS.changesPerRequest ? 413 : 400, { error: message, index, field });
  }
}

function changesIn(body: unknown): unknown[] {
  const content = body as { changes?: unknown } | null;
  if (Array.isArray(content?.changes) && Object.keys(content).length === 1) return content.changes;
  throw new HttpError(400, 'expected {"changes": [...]}, and no other key');
}
