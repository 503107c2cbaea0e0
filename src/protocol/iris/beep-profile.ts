// RFC 3983: IRIS on a BEEP channel.

import type { Channel } from '../beep/channel.js';
import { Code, expect, readBeepXml } from '../beep/messages.js';
import { readEntity, writeEntity } from '../beep/mime.js';
import type { Profile, Session } from '../beep/session.js';
import { ProtocolError, RefusedError } from '../../core/errors.js';
import { profileOf } from './namespaces.js';

export const BEEP_PORT = 702;
const MEDIA_TYPE = 'application/xml';
/** Libraries that know nothing of IRIS send one of the others by default. */
const ACCEPTED_TYPES = [MEDIA_TYPE, 'text/xml', 'application/beep+xml', 'application/octet-stream'];

/** `answer` turns a request's XML into the response's. */
export function irisProfile(
  registryType: string,
  answer: (request: Buffer, session: Session) => Promise<string>,
): Profile {
  return {
    uri: profileOf(registryType),
    open: (session) => ({
      async handler(payload) {
        const { type, body } = readEntity(payload);
        if (!ACCEPTED_TYPES.includes(type))
          throw new RefusedError(Code.NotImplemented, `the content must be ${MEDIA_TYPE}`);
        return { reply: writeEntity(MEDIA_TYPE, await answer(body, session)) };
      },
    }),
  };
}

/** Sends a request, and returns the response's XML. An ERR is a RefusedError. */
export async function askOver(channel: Channel, xml: string): Promise<Buffer> {
  const { type, payload } = await channel.request(writeEntity(MEDIA_TYPE, xml));
  if (type === 'RPY') return readEntity(payload).body;
  if (type === 'ERR') expect(readBeepXml(payload), 'response');
  throw new ProtocolError('an IRIS request is answered with one reply');
}
