// The XML of RFC 7940, as a tree in which every element and attribute is one that we evaluate.

import { SaxesParser } from 'saxes';
import { messageOf } from '../../core/errors.js';
import { quote } from '../../core/text.js';
import type { Fail } from './table.js';

export interface LgrElement {
  name: string;
  line: number;
  attributes: Partial<Record<string, string>>;
  children: LgrElement[];
  text: string;
}

const NAMESPACES = ['urn:ietf:params:xml:ns:lgr-1.0', 'http://www.iana.org/lgr/0.1'];
const MAX_DEPTH = 64;

const SET_OPERATORS = ['complement', 'union', 'intersection', 'difference', 'symmetric-difference'];
export const CLASSES = ['class', ...SET_OPERATORS];
const MATCHERS = [
  ...CLASSES,
  'rule',
  'choice',
  'char',
  'any',
  'start',
  'end',
  'anchor',
  'look-ahead',
  'look-behind',
];
const CONTEXT = ['when', 'not-when'];

/** The attributes and the children that each element may have. `ref` and `comment` mean nothing, and may stand anywhere. */
const GRAMMAR: Partial<Record<string, [attributes: string[], children: string[]]>> = {
  '': [[], ['lgr']],
  lgr: [[], ['meta', 'data', 'rules']],
  data: [[], ['char', 'range']],
  'data/char': [['cp', 'tag', ...CONTEXT], ['var']],
  range: [['first-cp', 'last-cp', 'tag', ...CONTEXT], []],
  var: [['cp', 'type', ...CONTEXT], []],
  rules: [[], [...CLASSES, 'rule', 'action']],
  class: [['name', 'by-ref', 'from-tag', 'property', 'count'], []],
  ...Object.fromEntries(SET_OPERATORS.map((name) => [name, [['name', 'count'], CLASSES]])),
  rule: [['name', 'by-ref', 'count'], MATCHERS],
  choice: [['count'], MATCHERS],
  char: [['cp', 'count'], []],
  any: [['count'], []],
  'look-ahead': [[], MATCHERS],
  'look-behind': [[], MATCHERS],
  action: [['disp', 'match', 'not-match', 'any-variant', 'all-variants', 'only-variants'], []],
};

/** Gives `<lgr>`, without its `<meta>`. */
export function parseLgr(text: string, fail: Fail): LgrElement {
  const parser = new SaxesParser({ xmlns: true, position: true });
  const open: LgrElement[] = [{ name: '', line: 1, attributes: {}, children: [], text: '' }];
  const grammarAt = (depth: number): [string[], string[]] =>
    (open[depth].name === 'char' && open[depth - 1].name === 'data'
      ? GRAMMAR['data/char']
      : GRAMMAR[open[depth].name]) ?? [[], []];
  let metaDepth = 0;

  parser.on('error', (error) => {
    throw fail(parser.line, `this is not well-formed XML: ${messageOf(error).replace(/^\d+:\d+: /, '')}`);
  });
  parser.on('opentag', ({ local: name, uri, attributes }) => {
    const { line } = parser;
    if (metaDepth > 0 || (name === 'meta' && open.length === 2)) {
      metaDepth++;
      return;
    }
    if (open.length === 1 && (name !== 'lgr' || !NAMESPACES.includes(uri)))
      throw fail(line, `this is not a ruleset of RFC 7940, which begins with <lgr xmlns="${NAMESPACES[0]}">`);
    const parent = open[open.length - 1];
    if (!NAMESPACES.includes(uri) || !grammarAt(open.length - 1)[1].includes(name) || open.length > MAX_DEPTH)
      throw fail(line, `the element ${quote(name)} in <${parent.name}> cannot be evaluated`);
    const element: LgrElement = { name, line, attributes: {}, children: [], text: '' };
    parent.children.push(element);
    open.push(element);
    for (const { name: key, prefix, value } of Object.values(attributes)) {
      if (grammarAt(open.length - 1)[0].includes(key)) element.attributes[key] = value.trim();
      else if (
        !['ref', 'comment', 'xmlns'].includes(key) &&
        prefix !== 'xmlns' &&
        !key.endsWith(':schemaLocation')
      )
        throw fail(line, `the attribute ${quote(key)} of <${name}> cannot be evaluated`);
    }
  });
  parser.on('closetag', () => (metaDepth > 0 ? metaDepth-- : open.pop()));
  for (const event of ['text', 'cdata'] as const) {
    parser.on(event, (content) => {
      const element = open[open.length - 1];
      if (metaDepth > 0) return;
      if (element.name === 'class') element.text += content;
      else if (content.trim())
        throw fail(parser.line, `the text ${quote(content.trim())} in <${element.name}> cannot be evaluated`);
    });
  }
  parser.write(text.trimStart()).close();
  return open[0].children[0];
}

export function wordsOf(list = ''): string[] {
  return list.split(/\s+/).filter(Boolean);
}
