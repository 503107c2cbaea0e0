// The `<data>` of RFC 7940 (section 5).

import { pointsOf } from '../../core/rules/automaton.js';
import type { IdnTable, Member } from '../../core/rules/idn-table.js';
import type { Mapping } from '../../core/rules/variant-key.js';
import { parseLgr, wordsOf, type LgrElement } from './lgr-document.js';
import { LgrRules } from './lgr-rules.js';
import { createTable, PLAIN_MEMBER, readPoint, type Fail } from './table.js';

export function readLgr(xml: string, fail: Fail): IdnTable {
  const root = parseLgr(xml, fail);
  const childrenOf = (section: string): LgrElement[] =>
    root.children.filter(({ name }) => name === section).flatMap(({ children }) => children);
  const entries = childrenOf('data').flatMap((element) =>
    textsOf(element, fail).map((text) => ({ text, element })),
  );
  if (entries.length === 0) throw fail(root.line, 'the table holds no characters');

  const tags = new Map<string, Set<number>>();
  for (const { text, element } of entries) {
    const [point, another] = pointsOf(text);
    for (const tag of another === undefined ? wordsOf(element.attributes.tag) : [])
      tags.set(tag, (tags.get(tag) ?? new Set<number>()).add(point));
  }
  const alphabet = [...new Set(entries.flatMap(({ text }) => pointsOf(text)))];
  const rules = new LgrRules(childrenOf('rules'), alphabet, tags, fail);

  const repertoire = new Map<string, Member>();
  const mappings: Mapping[] = [];
  for (const { text: source, element } of entries) {
    if (repertoire.has(source)) throw fail(element.line, 'a code point is defined twice');
    const context = rules.conditionOf(element, 'when');
    const variants = element.children.map((variant) => ({
      target: textsOf(variant, fail)[0],
      type: variant.attributes.type ?? '',
      context: rules.conditionOf(variant, 'when'),
    }));
    const reflexive = variants
      .filter(({ target }) => target === source)
      .map(({ type, context }) => ({ type, context }));
    repertoire.set(source, context || reflexive.length > 0 ? { context, reflexive } : PLAIN_MEMBER);
    // Section 7.3: no variant comes of a mapping of the type "invalid". A sequence exists only where its context holds.
    const own = [...source].length > 1 ? context : undefined;
    for (const variant of variants.filter(({ target, type }) => target !== source && type !== 'invalid'))
      mappings.push({
        source,
        target: variant.target,
        conditions: [own, variant.context].filter((one) => one !== undefined),
      });
  }
  return createTable(repertoire, mappings, rules.actions);
}

/** The one character or sequence of a `<char>` or `<var>`, or each character of a `<range>`. */
function textsOf({ name, attributes, line }: LgrElement, fail: Fail): string[] {
  if (name !== 'range') {
    if (attributes.cp === undefined) throw fail(line, `<${name}> needs a cp`);
    return [String.fromCodePoint(...wordsOf(attributes.cp).map((hex) => readPoint(hex, line, fail)))];
  }
  const [first, last] = [attributes['first-cp'], attributes['last-cp']].map((hex = '') =>
    readPoint(hex, line, fail),
  );
  if (last < first) throw fail(line, 'the range ends before it begins');
  return Array.from({ length: last - first + 1 }, (_, offset) => String.fromCodePoint(first + offset));
}
