/** An element with its namespaces resolved. Comments and processing instructions are gone. */
export interface XmlElement {
  ns: string;
  name: string;
  /** By local name, or by `{namespace}name` for a qualified attribute. Declarations are in `scope`. */
  attributes: Map<string, string>;
  children: XmlElement[];
  /** All character data directly inside. */
  text: string;
  /** Namespaces by prefix, for values that are QNames. */
  scope: ReadonlyMap<string, string>;
}

export const XML_NS = 'http://www.w3.org/XML/1998/namespace';
export const XMLNS_NS = 'http://www.w3.org/2000/xmlns/';
export const XSI_NS = 'http://www.w3.org/2001/XMLSchema-instance';

/** Characters that XML 1.0 cannot carry, even as references. */
export const ILLEGAL_CHARACTER = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;

const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};
const UNESCAPES = Object.fromEntries(
  Object.entries(ESCAPES).map(([character, escape]) => [escape, character]),
);
const NEEDS_ESCAPE = new RegExp(`[&<>"\\t\\n\\r]|${ILLEGAL_CHARACTER.source}`, 'gu');
const PLAIN = /^[\w .:@/+-]*$/;

/** Makes text safe both as content and inside a double-quoted attribute. */
export function escapeXml(text: string): string {
  return PLAIN.test(text) ? text : text.replace(NEEDS_ESCAPE, (found) => ESCAPES[found] ?? '\ufffd');
}

/** Undoes `escapeXml`, and knows no other reference. */
export function unescapeXml(text: string): string {
  return text.includes('&') ? text.replace(/&#?\w+;/g, (found) => UNESCAPES[found]) : text;
}

/** XML Schema's `token`: trimmed, with each run of white space as one space. */
export function collapse(text: string): string {
  return text.replace(/[ \t\n\r]+/g, ' ').replace(/^ | $/g, '');
}

export function is(element: XmlElement | undefined, ns: string, name: string): boolean {
  return element?.ns === ns && element.name === name;
}

/** Writes an element so that it means the same wherever it is put. Its text comes before its children. */
export function writeElement(element: XmlElement): string {
  const attributes = [...element.attributes].map(([name, value], position) => {
    const [, ns, local] = /^\{(.*)\}(.*)$/s.exec(name) ?? [];
    if (ns === undefined) return ` ${name}="${escapeXml(value)}"`;
    if (ns === XML_NS) return ` xml:${local}="${escapeXml(value)}"`;
    return ` xmlns:a${position}="${escapeXml(ns)}" a${position}:${local}="${escapeXml(value)}"`;
  });
  // A value may be a QName, so a prefix that one could be using is declared again.
  for (const prefix of new Set([...element.attributes.values()].map((value) => value.split(':')[0]))) {
    const uri = /^(a\d+|xml|)$/.test(prefix) ? undefined : element.scope.get(prefix);
    if (uri) attributes.push(` xmlns:${prefix}="${escapeXml(uri)}"`);
  }
  const content = escapeXml(element.text) + element.children.map(writeElement).join('');
  return `<${element.name} xmlns="${escapeXml(element.ns)}"${attributes.join('')}>${content}</${element.name}>`;
}
