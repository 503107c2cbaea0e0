import { SaxesParser } from 'saxes';
import { LIMITS } from '../../core/limits.js';

/** Elements go by their local names. */
export interface XmlVisitor {
  open?(name: string, attributes: Partial<Record<string, string>>): void;
  /** `text` is what stood between the element's last tag and its end. */
  close?(name: string, text: string, line: number): void;
}

/** Reads a document of any length, and yields after each piece, for the caller to pass on what it has found. */
export async function* walkXml(
  source: AsyncIterable<string>,
  visitor: XmlVisitor,
  fault: (line: number, reason: string) => Error,
): AsyncGenerator<void> {
  const parser = new SaxesParser();
  const fail = (reason: string): never => {
    throw fault(parser.line, reason);
  };
  const localOf = (name: string): string => name.slice(name.indexOf(':') + 1);
  let text = '';
  let depth = 0;
  let sinceTag = 0;
  parser.on('error', ({ message }) =>
    fail(`malformed XML: ${message.replace(/^\d+:\d+: /, '').slice(0, 200)}`),
  );
  parser.on('doctype', () => fail('a DTD is not allowed'));
  parser.on('text', (piece) => {
    text += piece;
  });
  parser.on('cdata', (piece) => {
    text += piece;
  });
  parser.on('opentag', ({ name, attributes }) => {
    depth++;
    if (depth > LIMITS.xmlDepth) fail(`elements nest deeper than ${LIMITS.xmlDepth}`);
    text = '';
    sinceTag = 0;
    visitor.open?.(localOf(name), attributes);
  });
  parser.on('closetag', ({ name }) => {
    depth--;
    visitor.close?.(localOf(name), text, parser.line);
    text = '';
  });
  for await (const piece of source) {
    if (sinceTag > LIMITS.entityCharacters)
      fail(`an element is longer than ${LIMITS.entityCharacters} characters`);
    sinceTag += piece.length;
    parser.write(piece);
    yield;
  }
  parser.close();
}
