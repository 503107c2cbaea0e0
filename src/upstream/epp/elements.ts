// A registry's replies are read by local names, since prefixes and namespaces vary.

import { toAscii } from '../../core/names/name.js';
import { collapse, type XmlElement } from '../../protocol/xml/element.js';

/** The elements at the end of a path of local names. */
export function under(parents: XmlElement | readonly XmlElement[], ...path: string[]): XmlElement[] {
  const step = (found: XmlElement[], name: string): XmlElement[] =>
    found.flatMap(({ children }) => children.filter((child) => child.name === name));
  return path.reduce(step, [parents].flat());
}

export function textsOf(elements: readonly XmlElement[]): string[] {
  return elements.map(({ text }) => collapse(text));
}

/** Names may come back in any letter case or spelling. */
export function asciiOf({ text }: XmlElement): string | undefined {
  return toAscii(collapse(text));
}

export function flagOf(element: XmlElement, attribute: string): boolean | undefined {
  const value = collapse(element.attributes.get(attribute) ?? '');
  return /^(?:1|true)$/.test(value) || (/^(?:0|false)$/.test(value) ? false : undefined);
}
