// RFC 3080 4.1, with the two mechanisms that need no secret of their own.

import { RefusedError } from '../../core/errors.js';
import { Code, expect } from './messages.js';
import type { Profile, Session } from './session.js';
import { tune, tuningProfile } from './tuning.js';

export const ANONYMOUS_URI = 'http://iana.org/beep/SASL/ANONYMOUS';
export const EXTERNAL_URI = 'http://iana.org/beep/SASL/EXTERNAL';

/** `identify` gets the client's initial response, and returns its identity or throws a RefusedError. */
function mechanism(uri: string, identify: (response: string) => string | null): Profile {
  return tuningProfile(uri, (session, blob) => {
    if (blob.name !== 'blob') throw new RefusedError(Code.ParameterSyntax, 'expected <blob>');
    if (session.identity !== undefined)
      throw new RefusedError(Code.NotTaken, 'the session is already authenticated');
    if (blob.attributes.get('status') === 'abort')
      throw new RefusedError(Code.AuthenticationFailed, 'aborted');
    session.identity = identify(Buffer.from(blob.text, 'base64').toString());
    return Promise.resolve({ xml: '<blob status="complete"/>' });
  });
}

/** The trace that a client may send is dropped: it is personal data, and proves nothing. */
export const anonymousProfile = mechanism(ANONYMOUS_URI, () => null);

/** `identities` are those that the client's certificate proves and that the server knows. */
export function externalProfile(identities: () => readonly string[]): Profile {
  return mechanism(EXTERNAL_URI, (wanted) => {
    const known = identities();
    if (known.length === 0)
      throw new RefusedError(Code.AuthenticationFailed, 'no known client certificate was presented');
    if (wanted && !known.includes(wanted))
      throw new RefusedError(Code.NotAuthorized, 'the certificate is not for that identity');
    return wanted || known[0];
  });
}

export async function authenticate(session: Session, uri: string, serverName?: string): Promise<void> {
  const blob = expect(await tune(session, uri, '<blob/>', serverName), 'blob');
  if (blob.attributes.get('status') !== 'complete')
    throw new RefusedError(Code.AuthenticationFailed, 'the server wants more');
}
