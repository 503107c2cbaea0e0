// RFC 8807: a password that is too long for the login of RFC 5730.

import { escapeXml } from '../../../protocol/xml/element.js';
import type { Chooser } from './extension.js';

const URI = 'urn:ietf:params:xml:ns:epp:loginSec-1.0';
const MAX_PLAIN_PASSWORD = 16;

export const loginSecurity: Chooser = ({ offered, password }) => {
  if (!offered.includes(URI) || password.length <= MAX_PLAIN_PASSWORD) return undefined;
  const xml = `<loginSec:loginSec xmlns:loginSec="${URI}"><loginSec:pw>${escapeXml(password)}</loginSec:pw></loginSec:loginSec>`;
  return { uri: URI, login: { password: '[LOGIN-SECURITY]', xml } };
};
