// RFC 3080 3.1. The old session is dropped whole, so nothing received in the clear is acted on afterwards.

import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import { connect, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { messageOf, RefusedError, TlsError } from '../../core/errors.js';
import { minVersion } from '../../core/net/tls.js';
import { Code, expect } from './messages.js';
import type { Profile, Session } from './session.js';
import { tune, tuningProfile } from './tuning.js';

export const TLS_URI = 'http://iana.org/beep/TLS';
/** Spelled as in the RFC, since Vortex compares them as text. */
const READY = '<ready />';
const PROCEED = '<proceed />';

/** `onProceed` gets the bare socket, at the moment when the next octet on it is the handshake's. */
export function tlsProfile(onProceed: (socket: Duplex, serverName: string | undefined) => void): Profile {
  return tuningProfile(TLS_URI, async (session, ready) => {
    if (ready.name !== 'ready' || !/^[0-3](\.\d)?$/.test(ready.attributes.get('version') ?? '1')) {
      throw new RefusedError(Code.ParameterSyntax, 'expected <ready> with a version of TLS');
    }
    if (session.identity !== undefined)
      throw new RefusedError(Code.NotTaken, 'TLS cannot follow authentication');
    // Pending replies go first. The one channel that is left working is the one that carried <ready>.
    const channels = (): { idle: boolean }[] => [...session.link.channels.values()];
    await session.link.until(() => channels().filter(({ idle }) => !idle).length <= 1);
    return { xml: PROCEED, onSent: () => onProceed(session.link.detach(), session.serverName) };
  });
}

/** The initiator's side: asks for TLS, and returns the secured socket for a new session. */
export async function startTls(
  session: Session,
  serverName: string | undefined,
  options: ConnectionOptions,
): Promise<TLSSocket> {
  if (!(await session.greeting).includes(TLS_URI)) throw new TlsError('the server does not offer TLS');
  session.link.quiet = true;
  expect(await tune(session, TLS_URI, READY, serverName), 'proceed');
  try {
    const secured = connect({ ...options, minVersion, socket: session.link.detach() });
    await once(secured, 'secureConnect');
    return secured;
  } catch (error) {
    throw new TlsError(`the TLS handshake failed: ${messageOf(error)}`, { cause: error });
  }
}
