import { parentOf } from '../../core/names/name.js';
import { mergeTexts, type StatusText } from '../../core/status/status.js';
import { beginsWord } from '../../core/status/vocabulary.js';
import { quote } from '../../core/text.js';
import type { FileContext, SourceRecord } from '../record.js';
import { isDottedName, readEntry, requireDecoded, requireNamesDecoded } from '../spelling.js';
import { CellReader } from './cells.js';
import { readDate, type DatesByOrder } from './dates.js';
import { qualify, withoutLeadingDot } from './labels.js';
import type { Layout } from './shape.js';
import { cutOff, looksCut } from './list.js';
import { isComment, isEntry, laterNamesIn, withoutComment } from './sample.js';
import { isBlank, readStatusCell, YES } from './status-cell.js';

/** How many rows may wait for a date that shows whether day or month comes first. */
const MAX_WAITING = 10_000;

interface Row {
  line: number;
  name: string;
  cells: string[];
  stated: StatusText;
  created: DatesByOrder;
  expires: DatesByOrder;
  isUnterminated: boolean;
}

const shapeOf = (cell: string): string => cell.replace(/\d/g, '0').replace(/\p{L}/gu, 'a');

/** What a row's labels stand for. */
export function entriesIn(
  cells: readonly string[],
  layout: Layout,
  { reserved, givenZones, listsZones }: FileContext,
): string[] {
  const { nameColumn, labelColumns, zoneColumn } = layout;
  if (listsZones)
    return withoutComment(cells[nameColumn])
      .split(/\s*,\s*/)
      .filter(Boolean)
      .map(withoutLeadingDot);
  const zone = zoneColumn === undefined ? (reserved ? '' : givenZones[0]) : withoutComment(cells[zoneColumn]);
  const labels = [nameColumn, ...labelColumns].map((column) => withoutComment(cells[column]));
  return labels.flatMap((label, position) =>
    label === '' || (position > 0 && isBlank(label)) ? [] : qualify(label, zone),
  );
}

/** A price list keeps a row with a date, and ends its price on that day. */
function isWithdrawn(cell: string, { priced }: FileContext): boolean {
  if (cell === '') return false;
  const dates = Object.values(readDate(cell));
  return dates.length > 0 ? !priced && dates.every((date) => Date.parse(date) <= Date.now()) : YES.test(cell);
}

/** Turns the cells of a table into listings. A row with a good name is never lost to its other cells. */
export class RowReader {
  /** Set before the last row, if that has no line end. */
  unterminated = false;
  private readonly rows: Row[] = [];
  private previous: Row | undefined;
  private readonly cells: CellReader;

  constructor(
    private readonly layout: Layout,
    private readonly context: FileContext,
  ) {
    this.cells = new CellReader(context);
  }

  add(raw: string[], lastLine: number): void {
    const { layout, context } = this;
    const line = lastLine - this.countBreaks(raw, lastLine);
    const cells = raw.map((cell) => cell.trim());
    const text = withoutComment(cells[layout.nameColumn]);
    if (cells.every((cell) => !cell) || this.isComment(cells, text)) return;
    // Files joined end to end repeat their header.
    if (layout.header?.every((cell, at) => cell === withoutComment(cells[at]))) return;
    if (this.unterminated) this.refuseCut(cells, text, line);

    const entries = layout.hasLabels ? entriesIn(cells, layout, context) : text ? [text] : [];
    const names = entries.flatMap((entry) =>
      readEntry(entry, line, context, layout.hasLabels ? [entry, ...cells] : cells),
    );
    // The name of a bad row may be in any of its cells.
    if (names.length === 0 || cells.length > layout.width)
      requireNamesDecoded(cells.join('\t'), line, context, layout.parents);
    if (entries.length === 0) {
      if (context.reserved) requireDecoded(cells.find(Boolean) ?? '', line, context);
      return context.bad(line, 'the row has no domain name', cells.join('\t'));
    }
    const mark = cells.length <= layout.width ? cells[layout.withdrawnColumn ?? -1] : '';
    if (names.length === 0 || isWithdrawn(mark ?? '', context)) return;
    // In a price list, a row with too many cells only loses its price.
    const extra = context.priced ? '' : cells.slice(layout.width).join('\t').trim();
    if (extra && layout.header && !cells.some((cell) => /(^|\s)#/.test(cell) && context.reserved)) {
      const reason = `the row has more cells than the header; quote a cell that holds ${quote(layout.delimiter ?? '')}`;
      context.bad(line, reason, [...entries, ...cells].join('\t'));
    } else if (extra) context.doubt(line, extra, 'a cell beyond those of the other rows');

    const stated = layout.statusColumns.reduce(
      (all, column) => mergeTexts(all, this.cells.status(cells[column], line)),
      '',
    );
    const [created, expires] = [layout.createdColumn, layout.expiresColumn].map((column) =>
      this.cells.date(cells[column ?? -1], line),
    );
    for (const name of names) {
      this.previous = { line, name, cells, stated, created, expires, isUnterminated: this.unterminated };
      this.rows.push(this.previous);
    }
  }

  /** The rows so far, unless they wait for the order of day and month. */
  take(atEnd: boolean): SourceRecord[] {
    const { rows, cells } = this;
    const isOpen = ({ created, expires }: Row): boolean =>
      created.dmy !== created.mdy || expires.dmy !== expires.mdy;
    if (!atEnd && !cells.order && rows.length < MAX_WAITING && rows.some(isOpen)) return [];
    const records = rows.splice(0).map((row): SourceRecord => ({
      type: 'listing',
      line: row.line,
      name: row.name,
      cells: row.cells,
      stated: row.stated,
      layout: this.layout,
      isUnterminated: row.isUnterminated,
      hasStatusColumn: this.layout.statusColumns.length > 0,
      created: cells.settle(row.created, row.line),
      expires: cells.settle(row.expires, row.line),
    }));
    if (atEnd) cells.end();
    return records;
  }

  private isComment(cells: string[], text: string): boolean {
    const { delimiter, nameColumn } = this.layout;
    const line = cells.join(delimiter);
    if (!isComment(line) || isEntry(text, this.layout.hasLabels)) return false;
    // `#1 Plumbing` may begin a row whose name has slipped into another cell, and that is to be reported.
    return (nameColumn === 0 && cells[0] !== '') || !laterNamesIn(line);
  }

  private refuseCut(cells: string[], text: string, line: number): void {
    const { layout, context, previous } = this;
    const column = cells.length - 1;
    const last = cells[column];
    const above = previous?.cells[column] ?? '';
    const cutStatus = layout.statusColumns.includes(column) && readStatusCell(last).unknown.some(beginsWord);
    const isDate = column === layout.createdColumn || column === layout.expiresColumn;
    const cutDate =
      isDate &&
      last.length < above.length &&
      shapeOf(above).startsWith(shapeOf(last)) &&
      !isBlank(last) &&
      !Object.keys(readDate(last)).length;
    if (cells.length < layout.width) throw cutOff(line, 'is short', context);
    if (
      cutStatus ||
      cutDate ||
      (column === layout.zoneColumn && last !== above && above.startsWith(last) && !context.isZone(last)) ||
      (column === layout.nameColumn && (!text || looksCut(text, previous?.name, context)))
    )
      throw cutOff(line, 'ends in the middle of a cell', context);
  }

  /** A stray quote makes one cell of many rows, and their names would then look free. */
  private countBreaks(cells: string[], lastLine: number): number {
    if (!cells.some((cell) => cell.includes('\n'))) return 0;
    const { context, layout } = this;
    const { delimiter = ',', nameColumn, width } = layout;
    const lines = cells.join(delimiter).split('\n');
    const first = lastLine - lines.length + 1;
    const own = cells[nameColumn]?.trim() ?? '';
    const isOtherRow = (text: string): boolean => {
      const parts = text.split(delimiter).map((part) => part.replaceAll('"', '').trim());
      const name = parts[nameColumn] ?? '';
      return (
        name !== own &&
        isEntry(name, layout.hasLabels) &&
        (context.reserved || parts.length >= Math.min(2, width))
      );
    };
    if (own.includes('\n') || lines.some(isOtherRow))
      throw context.fatal(first, 'a quote is not closed, and swallows the rows after it');
    const pieces = cells.flatMap((cell) =>
      cell.includes('\n') ? cell.split('\n').flatMap((part) => part.split(delimiter)) : [],
    );
    for (const piece of pieces.map((part) => part.replaceAll('"', '').trim())) {
      if (piece !== own && isDottedName(piece) && parentOf(piece) === parentOf(own)) {
        requireDecoded(piece, first, context);
        context.doubt(first, piece, 'a cell of several lines');
      }
    }
    return lines.length - 1;
  }
}
