// fast-xml-parser builds trees from much that is not XML: a second root, `<` in an attribute, undefined
// entities, a DTD. So saxes checks each message first, and the parser only ever sees well-formed input.

import { createRequire } from 'node:module';
import type * as Saxes from 'saxes';
import { ProtocolError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { escapeXml } from './element.js';

let saxes: typeof Saxes | undefined;

const OPTIONS = { xmlns: true, position: false, defaultXMLVersion: '1.0', forceXMLVersion: true } as const;

export function malformed(reason: string): ProtocolError {
  return new ProtocolError(`malformed XML: ${reason}`);
}

/**
 * Throws unless `xml` is well-formed, namespaces included. Returns its elements, attributes and text alone, written
 * with `escapeXml`. Each name gets a leading `_`, so that one such as `constructor` means nothing to the parser.
 */
export function checkSyntax(xml: string): string {
  // The package is CommonJS, which `import` takes several times as long to load.
  saxes ??= createRequire(import.meta.url)('saxes') as typeof Saxes;
  const checker = new saxes.SaxesParser(OPTIONS);
  let output = '';
  let depth = 0;
  const onText = (text: string): void => {
    if (depth > 0) output += escapeXml(text);
  };
  checker.on('text', onText);
  checker.on('cdata', onText);
  checker.on('opentag', ({ name, attributes, isSelfClosing }) => {
    depth++;
    if (depth > LIMITS.xmlDepth) throw malformed(`elements nest deeper than ${LIMITS.xmlDepth}`);
    output += `<_${name}`;
    for (const key in attributes) output += ` _${key}="${escapeXml(attributes[key].value)}"`;
    output += isSelfClosing ? '/>' : '>';
  });
  checker.on('closetag', ({ name, isSelfClosing }) => {
    depth--;
    if (!isSelfClosing) output += `</_${name}>`;
  });
  checker.on('doctype', () => {
    throw malformed('a DTD is not allowed');
  });
  checker.on('error', ({ message }) => {
    // After a colon, saxes quotes the sender's text, which may be of any length.
    throw malformed(`${message.replace(/: .*|\.$/s, '')} at ${checker.position}`);
  });
  const { encoding = 'utf-8' } = checker.write(xml).xmlDecl;
  if (!/^utf-(8|16(le|be)?)$/i.test(encoding)) throw malformed('the encoding must be UTF-8 or UTF-16');
  checker.close();
  return output;
}
