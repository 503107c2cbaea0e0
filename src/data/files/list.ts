import { explainForm, parseName } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { splitLines } from './decode.js';
import type { FileContext, Reader, SourceRecord } from './record.js';

/** The canonical form of a name in a file; or undefined, having reported the line. */
export function readName(text: string, line: number, context: FileContext): string | undefined {
  const name = parseName(text);
  if (typeof name === 'object') return name.ascii;
  // U+FFFD stands where some program has already lost a character.
  const reason = text.includes('\ufffd') ? 'it was damaged by a wrong encoding' : explainForm(name);
  context.bad(line, `${quote(text)} is not a domain name: ${reason}`);
  return undefined;
}

/** A line less its comment, and the quotes and empty cells that a spreadsheet puts around a lone name. */
export function bareLine(line: string): string {
  if (!/[\s#;,"']/.test(line)) return line;
  const [content] = line.replace(/^[\s,]*"?(;|\/\/|sep=).*/i, '').split(/(?:^|[\s"])#/);
  return content.replace(/^[\s,;"']+|(?<![\s,;"'])[\s,;"']+$/g, '');
}

/** One name on each line. */
export const readList: Reader = async function* (text, context) {
  let line = 0;
  for await (const lines of splitLines(text, context)) {
    const records: SourceRecord[] = [];
    for (const content of lines.map(bareLine)) {
      line++;
      if (/[,;\t]/.test(content)) {
        throw context.fatal(
          line,
          `${quote(content)} has several columns, but no header names a "domain" or "name" column`,
        );
      }
      const name = content && readName(content, line, context);
      if (name) records.push({ type: 'listing', line, name, stated: '' });
    }
    yield records;
  }
};
