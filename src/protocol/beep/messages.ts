// The XML that BEEP itself speaks (RFC 3080 2.3.1).

import { ProtocolError, RefusedError } from '../../core/errors.js';
import { collapse, escapeXml, type XmlElement } from '../xml/element.js';
import { parseXml } from '../xml/parse.js';
import { readEntity, writeEntity } from './mime.js';

/** RFC 3080 8. */
export const enum Code {
  Success = '200',
  Unavailable = '421',
  LocalError = '451',
  Syntax = '500',
  ParameterSyntax = '501',
  NotImplemented = '504',
  AuthenticationFailed = '535',
  NotAuthorized = '537',
  NotTaken = '550',
  InvalidParameter = '553',
  Failed = '554',
}

export function beepXml(xml: string): Buffer {
  return writeEntity('application/beep+xml', `${xml}\r\n`);
}

export function readBeepXml(payload: Buffer): XmlElement {
  return parseXml(readEntity(payload).body);
}

/** Any failure as an `<error>`. The text of one that we did not expect stays with us. */
export function errorXml(error: unknown): string {
  const [code, text] =
    error instanceof RefusedError
      ? [error.reason, error.explanation ?? '']
      : error instanceof ProtocolError
        ? [Code.Syntax, error.message]
        : [Code.LocalError, 'internal error'];
  return `<error code="${code}">${escapeXml(text)}</error>`;
}

/** Returns the element if it has this name. Throws a RefusedError for an `<error>`. */
export function expect(element: XmlElement, name: string): XmlElement {
  if (element.name === name) return element;
  if (element.name !== 'error') throw new ProtocolError(`expected <${name}> from the BEEP peer`);
  throw new RefusedError(element.attributes.get('code') ?? Code.Failed, collapse(element.text));
}

export function profileXml(uri: string, content = ''): string {
  const opening = `<profile uri="${escapeXml(uri)}"`;
  // Some peers read piggybacked content only from a CDATA section.
  return content
    ? `${opening}><![CDATA[${content.replaceAll(']]>', ']]]]><![CDATA[>')}]]></profile>`
    : `${opening}/>`;
}

export function readProfiles(parent: XmlElement[]): { uri: string; content: string }[] {
  return parent
    .filter(({ name }) => name === 'profile')
    .map(({ attributes, text }) => ({
      uri: attributes.get('uri') ?? '',
      content: (attributes.get('encoding') === 'base64'
        ? Buffer.from(text, 'base64').toString()
        : text
      ).trim(),
    }));
}
