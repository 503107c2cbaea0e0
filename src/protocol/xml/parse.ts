import { createRequire } from 'node:module';
import type * as FastXmlParser from 'fast-xml-parser';
import { LIMITS } from '../../core/limits.js';
import { unescapeXml, XML_NS, type XmlElement } from './element.js';
import { checkSyntax, malformed } from './syntax.js';

/** A node in the library's ordered form: text, or one element name with its content and maybe attributes. */
type Node = Record<string, unknown> & { '#text'?: string; ':@'?: Record<string, string> };

const OPTIONS = {
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: '',
  processEntities: false,
  parseTagValue: false,
  trimValues: false,
  jPath: false,
};

let parser: FastXmlParser.XMLParser | undefined;

/** A start does not wait for it. The package's CommonJS entry is one file, which loads in a fraction of the time of its modules. */
function createParser(): FastXmlParser.XMLParser {
  const { XMLParser } = createRequire(import.meta.url)('fast-xml-parser') as typeof FastXmlParser;
  return new XMLParser(OPTIONS);
}

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const BY_MARK = new Map([
  [0xfffe, new TextDecoder('utf-16le', { fatal: true })],
  [0xfeff, new TextDecoder('utf-16be', { fatal: true })],
]);
const ROOT_SCOPE: ReadonlyMap<string, string> = new Map([['xml', XML_NS]]);

/** Parses a message strictly, or throws a ProtocolError. */
export function parseXml(input: Uint8Array | string): XmlElement {
  const text = typeof input === 'string' ? input : decodeXml(input);
  parser ??= createParser();
  const [root] = parser.parse(checkSyntax(text)) as Node[];
  return toElement(root, ROOT_SCOPE);
}

/** XML 1.0 4.3.3: a message is UTF-8, unless it begins with the byte-order mark of UTF-16. */
export function decodeXml(bytes: Uint8Array): string {
  const decoder = BY_MARK.get((bytes[0] << 8) | bytes[1]) ?? UTF8;
  try {
    return decoder.decode(bytes);
  } catch {
    throw malformed(`the text is not valid ${decoder.encoding.toUpperCase()}`);
  }
}

function toElement(node: Node, outer: ReadonlyMap<string, string>): XmlElement {
  const tag = Object.keys(node).find((key) => key !== ':@') ?? '';
  const given = Object.entries(node[':@'] ?? {}).map(([name, value]): [string, string] => [
    name.slice(1),
    unescapeXml(value),
  ]);
  const scope = declare(given, outer);
  const [ns, name] = resolve(tag.slice(1), scope, scope.get('') ?? '');
  const element: XmlElement = { ns, name, attributes: new Map(), children: [], text: '', scope };

  for (const [qualified, value] of given) {
    if (isDeclaration(qualified)) continue;
    const [space, local] = resolve(qualified, scope, '');
    element.attributes.set(space ? `{${space}}${local}` : local, value);
  }
  for (const child of node[tag] as Node[]) {
    if (child['#text'] === undefined) element.children.push(toElement(child, scope));
    else element.text += unescapeXml(child['#text']);
  }
  return element;
}

function isDeclaration(name: string): boolean {
  return name === 'xmlns' || name.startsWith('xmlns:');
}

function declare(
  attributes: [string, string][],
  outer: ReadonlyMap<string, string>,
): ReadonlyMap<string, string> {
  const declarations = attributes.filter(([name]) => isDeclaration(name));
  if (declarations.length === 0) return outer;
  const scope = new Map(outer);
  for (const [name, uri] of declarations) scope.set(name.slice('xmlns:'.length), uri);
  // Each declaring element copies its scope, so an unbounded one would make parsing quadratic.
  if (scope.size > LIMITS.xmlPrefixes)
    throw malformed(`more than ${LIMITS.xmlPrefixes} prefixes are in scope`);
  return scope;
}

/** A name's namespace and local part. `checkSyntax` has made sure that its prefix is declared. */
function resolve(name: string, scope: ReadonlyMap<string, string>, unprefixed: string): [string, string] {
  const colon = name.indexOf(':');
  if (colon < 0) return [unprefixed, name];
  return [scope.get(name.slice(0, colon)) as string, name.slice(colon + 1)];
}
