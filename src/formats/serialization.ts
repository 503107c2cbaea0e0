import { SaxesParser, type SaxesTagNS } from 'saxes';
import { ProtocolError } from '../core/errors.js';
import { LIMITS } from '../core/limits.js';
import { toAscii } from '../core/names/name.js';
import { canonicalAddress } from '../core/net/address.js';
import { quote } from '../core/text.js';
import { readResult, readSerializedReferral, referencesOf, type Result } from '../protocol/dreg/entities.js';
import { IRIS_NS } from '../protocol/iris/namespaces.js';
import { collapse, is, XMLNS_NS, type XmlElement } from '../protocol/xml/element.js';
import { invalid } from '../protocol/xml/shape.js';
import { BOOKKEEPING, readFact } from './bookkeeping.js';
import type { FileContext, Format, SourceRecord } from './record.js';
import { checkEncoding } from './spelling.js';

function toElement(tag: SaxesTagNS, outer: ReadonlyMap<string, string> = new Map()): XmlElement {
  const attributes = new Map<string, string>();
  for (const { uri, local, value } of Object.values(tag.attributes)) {
    if (uri !== XMLNS_NS) attributes.set(uri ? `{${uri}}${local}` : local, value);
  }
  const declared = Object.entries(tag.ns);
  const scope = declared.length > 0 ? new Map([...outer, ...declared]) : outer;
  return { ns: tag.uri, name: tag.local, attributes, children: [], text: '', scope };
}

function nameIn(element: XmlElement, text: string): string {
  const name = toAscii(collapse(text));
  if (!name) throw invalid(element, `has ${quote(text)} where a domain name belongs`);
  return name;
}

/** What the schema leaves unchecked. */
function checkResult(element: XmlElement, result: Result): void {
  if (referencesOf(result).some(({ bagRef }) => bagRef))
    throw invalid(element, 'refers to a bag, which no serialization holds');
  if (result.kind !== 'host') return;
  nameIn(element, result.hostName);
  for (const [family, addresses = []] of [
    [4, result.ipV4Address],
    [6, result.ipV6Address],
  ] as const) {
    const wrong = addresses.find((address) => !canonicalAddress(address, family));
    if (wrong !== undefined)
      throw invalid(element, `has ${quote(wrong)} where an IPv${family} address belongs`);
  }
}

function toRecord(element: XmlElement, line: number): SourceRecord {
  const referral = readSerializedReferral(element);
  if (referral) {
    if (referral.target.bagRef) throw invalid(element, 'refers to a bag, which no serialization holds');
    const { entityClass, entityName } = referral.source;
    const name = /^(domain-name|idn)$/i.test(entityClass) ? nameIn(element, entityName) : undefined;
    return { type: 'entity', line, name, entity: referral };
  }
  const entity = readResult(element);
  if (!entity) throw invalid(element, 'is not a result of iris1, dreg1 or dchk1');
  checkResult(element, entity);
  const { fact, name = '', inUse } = readFact(entity) ?? {};
  if (fact === 'reserved') return { type: 'reserved', line, name: nameIn(element, name), inUse };
  if (fact)
    return { type: 'zone', line, name: nameIn(element, name), delegations: fact === 'delegated-zone' };
  return {
    type: 'entity',
    line,
    name: 'domainName' in entity ? nameIn(element, entity.domainName) : undefined,
    entity,
  };
}

/** The domains that an element shows to be taken, as they are written. */
function domainsIn({ attributes, children }: XmlElement): string[] {
  const inner = children.flatMap((child) => {
    if (child.name === 'source') return domainsIn(child);
    return child.name === 'domainName' || child.name === 'idn' ? collapse(child.text) : [];
  });
  const isDomain = /^(domain-name|idn)$/i.test(attributes.get('entityClass') ?? '');
  return isDomain ? [...inner, collapse(attributes.get('entityName') ?? '')] : inner;
}

/** The same with its other names: a host, a zone or a reserved label. */
function namesIn(element: XmlElement): string[] {
  const isFact = element.attributes.get('entityName')?.startsWith(`${BOOKKEEPING}/`);
  const others = element.children.filter(({ name }) => name === (isFact ? 'property' : 'hostName'));
  return [...new Set([...domainsIn(element), ...others.map(({ text }) => collapse(text))])];
}

/** Builds one top-level element at a time from a stream of XML. */
class ItemParser {
  readonly records: SourceRecord[] = [];
  private readonly parser = new SaxesParser({ xmlns: true });
  private readonly open: XmlElement[] = [];
  private itemLine = 1;
  private lastItemEnd = 0;
  private written = 0;

  constructor(private readonly context: FileContext) {
    const { parser } = this;
    const addText = (text: string): void => {
      if (this.open.length > 1) this.open[this.open.length - 1].text += text;
    };
    parser.on('error', ({ message }) =>
      this.fail(`malformed XML: ${message.replace(/^\d+:\d+: /, '').slice(0, 200)}`),
    );
    parser.on('doctype', () => this.fail('a DTD is not allowed'));
    parser.on('opentag', (tag) => this.enter(tag));
    parser.on('closetag', () => this.leave());
    parser.on('text', addText);
    parser.on('cdata', addText);
  }

  write(text: string): void {
    this.parser.write(text);
    this.written += text.length;
    if (this.written - this.lastItemEnd > LIMITS.entityCharacters) {
      this.fail(`an entity is longer than ${LIMITS.entityCharacters} characters`);
    }
  }

  close(): void {
    this.parser.close();
  }

  private fail(reason: string): never {
    throw this.context.fatal(this.parser.line, reason);
  }

  private enter(tag: SaxesTagNS): void {
    const { open } = this;
    const element = toElement(tag, open.at(-1)?.scope);
    if (open.length === 0 && !is(element, IRIS_NS, 'serialization'))
      this.fail('the root element is not an IRIS <serialization>');
    if (open.length === LIMITS.xmlDepth) this.fail(`elements nest deeper than ${LIMITS.xmlDepth}`);
    if (open.length === 1) this.itemLine = this.parser.line;
    if (open.length > 1) open[open.length - 1].children.push(element);
    open.push(element);
  }

  private leave(): void {
    const element = this.open.pop();
    if (!element || this.open.length !== 1) return;
    this.lastItemEnd = this.parser.position;
    const { context, itemLine: line } = this;
    for (const name of namesIn(element)) checkEncoding(name, line, context);
    try {
      this.records.push(toRecord(element, line));
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      const source = element.children.find(({ name }) => name === 'source');
      context.bad(line, error.message, source?.attributes.get('entityName'));
      // A domain that is skipped for a fault elsewhere in its record is still taken.
      for (const name of new Set(domainsIn(element).flatMap((text) => toAscii(text) ?? [])))
        this.records.push({ type: 'listing', line, name, stated: '' });
    }
  }
}

/** RFC 3981 section 5. */
export const SERIALIZATION_FORMAT: Format = {
  async *read(text, context) {
    const parser = new ItemParser(context);
    for await (const chunk of text) {
      parser.write(chunk);
      yield parser.records.splice(0);
    }
    parser.close();
  },
  skim: () => (line) => [...line.matchAll(/domainName>([^<]+)</g)].map(([, name]) => name).join('\t'),
};
