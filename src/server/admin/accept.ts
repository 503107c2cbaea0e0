// POST /v1/zones/ZONE/accept: an operator says that a refused loss is meant.

import { toAscii } from '../../core/names/name.js';
import type { Accepted } from '../../zones/refusals.js';
import { SHARED_LISTS } from '../../zones/review.js';
import { HttpError, json, type HttpReply } from '../../listeners/http/reply.js';

export interface AcceptTarget {
  /** Undefined if there is no such zone. */
  accept(zone: string): Promise<Accepted | undefined>;
}

export const ACCEPT_PATH = /^\/v1\/zones\/([^/]+)\/accept$/;

export async function answerAccept(path: string, target: AcceptTarget): Promise<HttpReply> {
  // Unlike decodeURIComponent, this does not throw at a stray percent sign.
  const text = new URLSearchParams(`zone=${ACCEPT_PATH.exec(path)?.[1]}`).get('zone') ?? '';
  const zone = text === SHARED_LISTS ? text : toAscii(text);
  const outcome = zone === undefined ? undefined : await target.accept(zone);
  if (!outcome) throw new HttpError(404, 'no such zone is served');
  return json(200, { zone, accepted: outcome.accepted, refused: outcome.refused });
}
