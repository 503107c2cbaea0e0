import { finished } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { LIMITS } from '../../core/limits.js';
import { splitLines } from '../input/decode.js';
import type { Format, Reader } from '../record.js';
import { Frame, unframe } from './frame.js';
import type { Layout } from './shape.js';
import { listReader } from './list.js';
import { entriesIn, RowReader } from './rows.js';
import { isComment, isEntry, laterNamesIn, splitCells } from './sample.js';

/** CSV, TSV and their kin. */
function tableReader(layout: Layout, delimiter: string): Reader {
  return async function* (text, context) {
    const frame = new Frame(layout.frame, layout.preamble, context);
    const rows = new RowReader(layout, context);
    /** How many lines the rows so far have taken. */
    let rowLines = 0;
    let lastLine = Infinity;
    const parser = parse({
      delimiter,
      record_delimiter: '\n',
      // In a drawn table a quote is only a character.
      quote: layout.frame ? false : '"',
      relax_quotes: true,
      relax_column_count: true,
      // The library makes a costly error for each row that is not as wide as the first, and the header's line is empty.
      skip_empty_lines: true,
      max_record_size: LIMITS.lineCharacters,
      on_record(cells: string[], { lines, empty_lines }) {
        rows.unterminated = lines >= lastLine;
        rows.add(cells, lines);
        rowLines = lines - empty_lines;
        return undefined;
      },
    });
    const done = finished(parser.resume());
    // Awaited below, once a write has failed or the input has ended.
    done.catch(() => undefined);
    const escaped = delimiter.replace(/[\\\]^-]/, '\\$&');
    const padding = new RegExp(`(?<=^|[${escaped}])[ \\xa0]+(?=")|(?<=")[ \\xa0]+(?=$|[${escaped}])`, 'gm');

    try {
      let count = 0;
      for await (const lines of splitLines(text, context)) {
        if (lines.length === 0) continue;
        count += lines.length;
        if (lines.unterminated) lastLine = count;
        const data = lines.map((line) => frame.strip(line)).join('\n');
        if (await new Promise((resolve) => parser.write(`${data.replace(padding, '')}\n`, resolve))) break;
        yield rows.take(false);
      }
      parser.end();
      await done;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      throw context.fatal(rowLines + parser.info.empty_lines + 1, 'a quote is not closed');
    }
    yield rows.take(true);
    frame.end();
  };
}

/** A list or a table. */
export function tableFormat(layout: Layout): Format {
  const { delimiter, nameColumn } = layout;
  return {
    read: delimiter === undefined ? listReader(layout) : tableReader(layout, delimiter),
    skim(context) {
      let line = 0;
      return (text) => {
        if (layout.preamble.has(++line)) return laterNamesIn(text);
        if (!layout.hasLabels && !isComment(text)) return text;
        const cells = splitCells(unframe(text), delimiter);
        if (isComment(text) && !isEntry(cells[nameColumn] ?? '', layout.hasLabels)) return laterNamesIn(text);
        return layout.hasLabels ? [...entriesIn(cells, layout, context), text].join('\t') : text;
      };
    },
  };
}
