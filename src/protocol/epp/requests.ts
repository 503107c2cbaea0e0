// The commands of a client that only checks (RFC 5730, 5731).

import { escapeXml } from '../xml/element.js';

/** How one server wants to be spoken to, as its greeting says. Some registries have namespaces of their own. */
export interface Dialect {
  eppNs: string;
  domainNs: string;
  /** What the greeting calls domains. */
  domainObject: string;
  /** The namespaces of its extensions. */
  offered: string[];
  language: string;
}

function each(element: string, texts: readonly string[]): string {
  return texts.map((text) => `<${element}>${escapeXml(text)}</${element}>`).join('');
}

function writeMessage({ eppNs }: Dialect, content: string): string {
  return `<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n<epp xmlns="${escapeXml(eppNs)}">${content}</epp>`;
}

export function writeHello(dialect: Dialect): string {
  return writeMessage(dialect, '<hello/>');
}

export function writeCommand(dialect: Dialect, body: string, transaction: string): string {
  return writeMessage(dialect, `<command>${body}${each('clTRID', [transaction])}</command>`);
}

export function writeExtension(parts: readonly string[]): string {
  const content = parts.join('');
  return content && `<extension>${content}</extension>`;
}

/** It names only what is used: some servers refuse a login with an object that the account may not have. */
export function writeLogin(
  { domainObject, language }: Dialect,
  user: string,
  password: string,
  uris: readonly string[] = [],
): string {
  const extended = uris.length > 0 ? `<svcExtension>${each('extURI', uris)}</svcExtension>` : '';
  return (
    `<login>${each('clID', [user])}${each('pw', [password])}<options><version>1.0</version>${each('lang', [language])}</options>` +
    `<svcs>${each('objURI', [domainObject])}${extended}</svcs></login>`
  );
}

export function writeCheck({ domainNs }: Dialect, names: readonly string[]): string {
  return `<check><domain:check xmlns:domain="${escapeXml(domainNs)}">${each('domain:name', names)}</domain:check></check>`;
}
