// fast-xml-parser builds trees from much that is not XML: a second root, `<` in an attribute, undefined
// entities, a DTD. Everything passes this check first, so the library only ever sees well-formed input.

import { ProtocolError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { ILLEGAL_CHARACTER } from './element.js';

const S = '[ \\t\\n]';
const START =
  'A-Za-z_\\xc0-\\xd6\\xd8-\\xf6\\xf8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u2070-\\u218f' +
  '\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufefe\\uff00-\\ufffd';
const NCNAME = `[${START}][\\u0300-\\u036f${START}0-9.\\xb7\\u203f\\u2040-]*`;
const QNAME = `${NCNAME}(?::${NCNAME})?`;
const quoted = (pattern: string): string => `${S}*=${S}*(?:"${pattern}"|'${pattern}')`;

const DECLARATION = new RegExp(
  `<\\?xml${S}+version${quoted('1\\.[0-9]+')}(?:${S}+encoding${quoted('([A-Za-z][\\w.-]*)')})?` +
    `(?:${S}+standalone${quoted('(?:yes|no)')})?${S}*\\?>`,
  'y',
);
const TAG_NAME = new RegExp(`<(${QNAME})`, 'y');
const ATTRIBUTE = new RegExp(`${S}+(${QNAME})${S}*=${S}*("[^<"]*"|'[^<']*')`, 'y');
const TAG_END = new RegExp(`${S}*(/?)>`, 'y');
const CLOSING_TAG = new RegExp(`</(${QNAME})${S}*>`, 'y');
const COMMENT = /<!--(?:[^-]|-[^-])*-->/y;
const INSTRUCTION = new RegExp(`<\\?(?![xX][mM][lL](?:${S}|\\?))${NCNAME}(?:${S}[^]*?)?\\?>`, 'y');
const CDATA = /<!\[CDATA\[([^]*?)\]\]>/y;
const TEXT = /[^<]+/y;
const REFERENCE = /&(?:(lt|gt|amp|quot|apos);|#([0-9]+);|#x([0-9a-fA-F]+);|)/g;
const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

export function malformed(reason: string): ProtocolError {
  return new ProtocolError(`malformed XML: ${reason}`);
}

/** Decodes the five predefined entities and character references. Any other `&` is an error. */
export function decodeReferences(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(REFERENCE, (_, entity?: string, decimal?: string, hex?: string) => {
    if (entity) return ENTITIES[entity];
    const code = decimal ? Number(decimal) : parseInt(hex ?? '', 16);
    if (Number.isNaN(code)) throw malformed('an undefined entity, or a bare "&"');
    if (code > 0x10ffff || ILLEGAL_CHARACTER.test(String.fromCodePoint(code))) {
      throw malformed('a reference to a character that XML forbids');
    }
    return String.fromCodePoint(code);
  });
}

/** Walks a document, and rewrites it in the plainest syntax: elements, attributes and text alone. */
class Checker {
  private at = 0;
  private output = '';
  private readonly open: string[] = [];
  private roots = 0;

  constructor(private readonly text: string) {}

  run(): string {
    const declaration = this.take(DECLARATION);
    const encoding = declaration?.[1] ?? declaration?.[2] ?? 'utf-8';
    if (!/^utf-(8|16(le|be)?)$/i.test(encoding)) throw malformed('the encoding must be UTF-8 or UTF-16');
    while (this.at < this.text.length) this.step();
    if (this.open.length > 0) throw malformed('an element is not closed');
    if (this.roots === 0) throw malformed('there is no element');
    return this.output;
  }

  private step(): void {
    let found: RegExpExecArray | null;
    if ((found = this.take(TAG_NAME))) this.openingTag(found[1]);
    else if ((found = this.take(CLOSING_TAG))) this.closingTag(found[1]);
    else if ((found = this.take(TEXT))) this.characters(found[0]);
    else if (this.open.length > 0 && (found = this.take(CDATA))) {
      this.output += found[1].replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    } else if (this.text.startsWith('<!DOCTYPE', this.at)) throw malformed('a DTD is not allowed');
    else if (!this.take(COMMENT) && !this.take(INSTRUCTION)) throw malformed(`bad markup at ${this.at}`);
  }

  private openingTag(name: string): void {
    if (this.open.length === 0 && ++this.roots > 1) throw malformed('there is more than one root element');
    if (this.open.length === LIMITS.xmlDepth) throw malformed(`elements nest deeper than ${LIMITS.xmlDepth}`);
    // The underscore keeps names such as `constructor` from meaning anything to the library.
    this.output += `<_${name}`;
    const seen = new Set<string>();
    for (let found; (found = this.take(ATTRIBUTE)); seen.add(found[1])) {
      if (seen.has(found[1])) throw malformed('an attribute is given twice');
      this.output += ` _${found[1]}=${found[2].replace(/[\t\n]/g, ' ')}`;
    }
    const end = this.take(TAG_END);
    if (!end) throw malformed(`a bad tag at ${this.at}`);
    if (!end[1]) this.open.push(name);
    this.output += `${end[1]}>`;
  }

  private closingTag(name: string): void {
    if (this.open.pop() !== name) throw malformed(`the closing tag before ${this.at} matches no opening tag`);
    this.output += `</_${name}>`;
  }

  private characters(text: string): void {
    if (this.open.length === 0) {
      if (/[^ \t\n]/.test(text)) throw malformed('there is text outside the root element');
      return;
    }
    if (text.includes(']]>')) throw malformed('"]]>" is not allowed in text');
    // Checked here, since dropping a comment could join two halves into a reference.
    decodeReferences(text);
    this.output += text;
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }
}

/** Throws unless `text` is well-formed. Returns it simplified, with `_` before every name. */
export function checkSyntax(text: string): string {
  if (ILLEGAL_CHARACTER.test(text)) throw malformed('a character that XML forbids');
  return new Checker(text.replace(/\r\n?/g, '\n')).run();
}
