import { parentOf } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { splitLines } from '../input/decode.js';
import type { FileContext, Reader, SourceRecord } from '../record.js';
import { readEntry, requireNamesDecoded } from '../spelling.js';
import { Frame } from './frame.js';
import type { Layout } from './shape.js';
import { bareLine, isComment, isEntry, isRowInDisguise, laterNamesIn } from './sample.js';

/** Whether an entry with no line end is what a cut leaves of a name like the one before it. */
export function looksCut(text: string, previous: string | undefined, context: FileContext): boolean {
  const match = /^[^\s.,;]+(?:\.(\S*))?$/.exec(text.toLowerCase());
  if (!match || !previous?.includes('.')) return false;
  const rest = match.at(1);
  if (rest === undefined) return !context.reserved && !context.isZone(text);
  return parentOf(previous) !== rest && parentOf(previous).startsWith(rest) && !context.isZone(rest);
}

export function cutOff(line: number, sign: string, context: FileContext): Error {
  return context.fatal(
    line,
    `the file is cut off: its last row ${sign}, and has no line end (if it is whole, add one)`,
  );
}

/** One name on each line. */
export function listReader(layout: Layout): Reader {
  return async function* (text, context) {
    const frame = new Frame(layout.frame, layout.preamble, context);
    let line = 0;
    let previous: string | undefined;
    for await (const lines of splitLines(text, context)) {
      const records: SourceRecord[] = [];
      for (const whole of lines) {
        const entry = bareLine(frame.strip(whole));
        line++;
        if (entry === '' && isComment(whole) && isRowInDisguise(whole)) {
          requireNamesDecoded(laterNamesIn(whole), line, context, layout.parents);
          context.doubt(line, laterNamesIn(whole), 'a comment that may be a row');
        }
        // Files joined end to end repeat their header.
        if (entry === '' || (entry === layout.header?.[0] && !isEntry(entry, context.reserved))) continue;
        if (lines.unterminated && looksCut(entry, previous, context))
          throw cutOff(line, 'ends in the middle of a name', context);
        if (entry !== whole && whole.split(/\s#/)[0].split('"').length % 2 === 0)
          context.warn(line, `${quote(whole)} has a stray quote`);
        for (const name of readEntry(entry, line, context, entry)) {
          records.push({ type: 'listing', line, name, stated: '' });
          previous = name;
        }
      }
      yield records;
    }
    frame.end();
  };
}
