import { finished } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { LRUCache } from 'lru-cache';
import { LIMITS } from '../../core/limits.js';
import { mergeTexts, type StatusText } from '../../core/status/status.js';
import { quote } from '../../core/text.js';
import { readDate, type Readings } from './dates.js';
import { splitLines } from './decode.js';
import type { TableHeader } from './header.js';
import { readName } from './list.js';
import type { DateOrder, FileContext, Reader, SourceRecord } from './record.js';
import { readStatusCell } from './status-cell.js';

/** How many rows may wait for a date that shows whether day or month comes first. */
const MAX_WAITING = 10_000;
const NO_VALUE = /^(|-|n\/a|null|none|\\N)$/i;

interface Row {
  line: number;
  name: string;
  stated: StatusText;
  created: Readings;
  expires: Readings;
}

/** Semaphore the cells of a table into listings. A row with a good name is never lost to its other cells. */
class RowReader {
  private rows: Row[] = [];
  private order: DateOrder | undefined;
  /** The first date that the order would decide, while the order is unknown. */
  private doubt: { line: number; cell: string } | undefined;
  private readonly statuses = new LRUCache<string, ReturnType<typeof readStatusCell>>({ max: 1000 });

  constructor(
    private readonly header: TableHeader,
    private readonly context: FileContext,
  ) {
    this.order = context.dateOrder;
    if (header.columns.name.length > 1)
      throw context.fatal(header.line, 'two columns claim to hold the domain name');
  }

  add(raw: string[], lastLine: number): void {
    const { header, context } = this;
    const line = lastLine - this.countBreaks(raw, lastLine);
    const cells = raw.map((cell) => cell.trim());
    const text = cells[header.columns.name[0]] ?? '';
    // Files joined end to end repeat their header.
    if (
      cells.every((cell) => !cell) ||
      cells[0].startsWith('#') ||
      text === header.cells[header.columns.name[0]].trim()
    )
      return;

    if (!text) return context.bad(line, 'the row has no domain name');
    const name = readName(text, line, context);
    if (!name) return;
    if (cells.slice(header.cells.length).some(Boolean)) {
      context.bad(
        line,
        `the row has more cells than the header; quote a cell that holds ${quote(header.delimiter)}`,
      );
    }
    const stated = header.columns.status.reduce(
      (all, column) => mergeTexts(all, this.status(cells[column], line)),
      '',
    );
    const created = this.date(cells[header.columns.created[0]], line);
    this.rows.push({
      line,
      name,
      stated,
      created,
      expires: this.date(cells[header.columns.expires[0]], line),
    });
  }

  /** The rows so far, unless they wait for the order of day and month. */
  take(atEnd: boolean): SourceRecord[] {
    if (this.doubt && !this.order) {
      if (!atEnd && this.rows.length < MAX_WAITING) return [];
      const { line, cell } = this.doubt;
      throw this.context.fatal(
        line,
        `the date ${quote(cell)} is ambiguous: give --date-order dmy or --date-order mdy`,
      );
    }
    const order = this.order ?? 'dmy';
    return this.rows
      .splice(0)
      .map((row) => ({ ...row, type: 'listing', created: row.created[order], expires: row.expires[order] }));
  }

  /** A stray quote makes one cell of many rows, and their names would then look free. */
  private countBreaks(cells: string[], lastLine: number): number {
    const continuations = cells.flatMap((cell) => (cell.includes('\n') ? cell.split('\n').slice(1) : []));
    const { delimiter, columns } = this.header;
    const holdsName = (text: string): boolean => /^["\s]*[\p{L}\d-]+\.\p{L}[\p{L}\d.-]*["\s]*$/u.test(text);
    const isRow = (parts: string[]): boolean => parts.length > 1 && holdsName(parts[columns.name[0]] ?? '');
    if (continuations.some((text) => isRow(text.split(delimiter)))) {
      throw this.context.fatal(
        lastLine - continuations.length,
        'a quote is not closed, and swallows the rows after it',
      );
    }
    return continuations.length;
  }

  private status(cell = '', line: number): StatusText {
    if (NO_VALUE.test(cell)) return '';
    const found = this.statuses.get(cell) ?? readStatusCell(cell);
    this.statuses.set(cell, found);
    if (found.unknown.length > 0) {
      this.context.bad(line, `${quote(found.unknown[0])} is not a status of EPP, RDAP, dchk1 or dreg1`);
    }
    return found.stated;
  }

  private date(cell = '', line: number): Readings {
    if (NO_VALUE.test(cell)) return {};
    const readings = readDate(cell);
    const { dmy, mdy } = readings;
    if (!dmy && !mdy) this.context.bad(line, `${quote(cell)} is not a date`);
    else if (this.context.namesOnly) return {};
    else if (this.order && !readings[this.order])
      this.context.bad(line, `${quote(cell)} is not a date in the order ${this.order}`);
    else if (!dmy || !mdy) this.order = dmy ? 'dmy' : 'mdy';
    else if (dmy !== mdy) this.doubt ??= { line, cell };
    return readings;
  }
}

/** CSV, TSV and their kin, with the columns that `header` found. */
export function tableReader(header: TableHeader): Reader {
  return async function* (text, context) {
    const rows = new RowReader(header, context);
    const parser = parse({
      delimiter: header.delimiter,
      record_delimiter: '\n',
      relax_quotes: true,
      relax_column_count: true,
      max_record_size: LIMITS.lineCharacters,
      on_record: (cells: string[], { lines }) => void rows.add(cells, header.line + lines),
    });
    const done = finished(parser.resume());
    // Awaited below, once a write has failed or the input has ended.
    done.catch(() => undefined);
    const padding = new RegExp(
      `(?<=^|[${header.delimiter}])[ \\xa0]+(?=")|(?<=")[ \\xa0]+(?=$|[${header.delimiter}])`,
      'gm',
    );

    try {
      let preamble = header.line;
      for await (const lines of splitLines(text, context)) {
        const data = lines.slice(preamble);
        preamble = Math.max(0, preamble - lines.length);
        if (data.length === 0) continue;
        const failed = await new Promise((resolve) =>
          parser.write(`${data.join('\n').replace(padding, '')}\n`, resolve),
        );
        if (failed) break;
        yield rows.take(false);
      }
      parser.end();
      await done;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      throw context.fatal(header.line + parser.info.records + 1, 'a quote is not closed');
    }
    yield rows.take(true);
  };
}
