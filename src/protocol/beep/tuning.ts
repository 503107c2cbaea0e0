import { parseXml } from '../xml/parse.js';
import type { XmlElement } from '../xml/element.js';
import { beepXml, errorXml, readBeepXml } from './messages.js';
import type { Profile, Session } from './session.js';

/** Answers one element of a tuning profile, or throws a RefusedError. */
export type Step = (session: Session, element: XmlElement) => Promise<{ xml: string; onSent?: () => void }>;

/** A tuning profile takes its element either with the start or as a message, and answers in the same way. */
export function tuningProfile(uri: string, step: Step): Profile {
  return {
    uri,
    async open(session, content) {
      const handler = async (payload: Buffer): Promise<{ reply: Buffer; onSent?: () => void }> => {
        const { xml, onSent } = await step(session, readBeepXml(payload));
        return { reply: beepXml(xml), onSent };
      };
      if (!content) return { handler };
      try {
        const { xml, onSent } = await step(session, parseXml(content));
        return { handler, content: xml, onSent };
      } catch (error) {
        // RFC 3080 3.1.1: the channel is created although its first operation failed.
        return { handler, content: errorXml(error) };
      }
    },
  };
}

/** Starts a tuning channel with one element, and returns the peer's answer. */
export async function tune(
  session: Session,
  uri: string,
  xml: string,
  serverName?: string,
): Promise<XmlElement> {
  const { channel, content } = await session.start(uri, { serverName, content: xml });
  return content ? parseXml(content) : readBeepXml((await channel.request(beepXml(xml))).payload);
}
