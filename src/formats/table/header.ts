// Finds, in the first lines of a file, its delimiter, its header and the row where its data begins.

import type { FileContext } from '../record.js';
import { isDottedName, mayBeName } from '../spelling.js';
import { isRule } from './frame.js';
import { isHeading, rankOf } from './headings.js';
import { isLabelled, withoutLeadingDot } from './labels.js';
import { headedColumns } from './name-column.js';
import {
  columnOf,
  filledCells,
  isEntry,
  sampleRows,
  usualWidth,
  type SampleRow,
  type Table,
} from './sample.js';

const DELIMITERS = [',', '\t', ';', '|'];

/** The delimiter is the one that splits a header. With no header, it is the one that sets the names apart. */
export function findTable(lines: readonly string[], context: FileContext): Table {
  const stated = /^"?sep=(.)/i.exec(lines[0] ?? '')?.[1];
  const tables = (stated ? [stated] : DELIMITERS).map((delimiter) => readTop(lines, delimiter, context));
  tables.sort((a, b) => fitOf(b) - fitOf(a) || usualWidth(b.data) - usualWidth(a.data));
  const headed = tables.find(({ header }) => header && filledCells(header) > 1);
  if (headed) return headed;
  const list = readTop(lines, undefined, context);
  // A label may have a remark beside it, so one such row makes a table. Among whole names it is a bad line.
  return splitRows(tables[0]).length > (context.reserved ? 0 : list.data.length) ? tables[0] : list;
}

/** The rows in which the delimiter sets an entry apart from another cell. */
function splitRows({ data, hasLabels }: Table): string[][] {
  const rows = data.filter((row) => filledCells(row) > 1).map(({ cells }) => cells);
  return rows.filter((cells) => cells.some((cell) => isEntry(cell, hasLabels)));
}

/** An entry counts if it has a letter, and again if it is first in its row. So `gold;250,00` is not split at its comma. */
function fitOf(table: Table): number {
  const rows = splitRows(table);
  const isWord = (cell: string): boolean => /[\p{L}\ufffd]/u.test(cell) && isEntry(cell, table.hasLabels);
  const withWord = rows.filter((cells) => cells.some(isWord));
  const withFirst = rows.filter((cells) => isEntry(cells[0], table.hasLabels));
  return 2 * withWord.length + withFirst.length;
}

function readTop(lines: readonly string[], delimiter: string | undefined, context: FileContext): Table {
  const rows = sampleRows(lines, delimiter, lines.slice(0, 40).some(isRule));
  if (context.listsZones) for (const row of rows) row.cells = row.cells.map(withoutLeadingDot);
  const above = (line = Infinity): SampleRow[] => rows.filter((row) => row.line < line);

  const labels = findLabels(rows, lines, context);
  if (context.reserved || (delimiter && isLabelled(labels.header, labels.data, context.givenZones))) {
    const start = labels.header ? labels.header.line + 1 : labels.data[0]?.line;
    return { ...labels, delimiter, above: above(start), hasLabels: true };
  }
  const data = rowsWithNames(rows);
  const top = above(data[0]?.line);
  return { delimiter, above: top, header: headerAbove(top, data), data, hasLabels: false };
}

/** Those that begin like a comment count only if all do, as numbered rows may. */
function rowsWithNames(rows: readonly SampleRow[]): SampleRow[] {
  const named = rows.filter(({ cells }) => cells.some(isDottedName));
  const plain = named.filter(({ comment }) => !comment);
  return plain.length > 0 || named.length < 2 ? plain : named;
}

/** Above whole names, the header is the last row that heads their column. */
function headerAbove(top: readonly SampleRow[], data: readonly SampleRow[]): SampleRow | undefined {
  const headers = top.filter(
    ({ comment, cells }) => !comment && headedColumns(cells, data, false).length > 0,
  );
  return headers.findLast((row) => filledCells(row) > 1) ?? headers.at(-1);
}

/** Any word may be a label, so the header of labels is no lower than the first row with a word, unless that is a title. */
function findLabels(
  all: readonly SampleRow[],
  lines: readonly string[],
  context: FileContext,
): Pick<Table, 'header' | 'data'> {
  const rows = all.filter(({ comment }) => !comment);
  const below = ({ line }: SampleRow): SampleRow[] => rows.filter((row) => row.line > line);
  const heads = (row: SampleRow): boolean => headsLabels(row, below(row), lines, context);
  const [first, second] = rows.filter(({ cells }) => cells.some(mayBeName));
  let header = rows.filter(({ line }) => !first || line <= first.line).findLast(heads);
  if (second && filledCells(second) > 1 && heads(second)) {
    // A row may also group the headings. In a reserved list it would be an entry.
    const isKnown = (cell: string): boolean => isHeading(cell, context.priced) || rankOf(cell, true) >= 0;
    const groups = (context.priced || !context.reserved) && header !== first && second.cells.every(isKnown);
    if (filledCells(first) === 1 || groups) header = second;
  }
  if (header) return { header, data: below(header) };
  return { data: first ? [first, ...below(first)] : [] };
}

/** `name` and `domain` are labels too, so a row that has one is the header only if its other cells look like headings. */
function headsLabels(
  { cells, line, text }: SampleRow,
  below: readonly SampleRow[],
  lines: readonly string[],
  { priced, listsZones }: FileContext,
): boolean {
  const [column] = headedColumns(cells, below, true, listsZones);
  if (column === undefined) return false;
  if (!mayBeName(cells[column])) return true;
  // psql and mysql draw a rule under the header.
  if (isRule(lines[line] ?? '') && /^[ |│]/.test(text)) return true;
  const isCapitalized = (cell: string): boolean => /^\p{Lu}\p{Ll}/u.test(cell);
  const standsOut = isCapitalized(cells[column]) && !columnOf(below, column).some(isCapitalized);
  return cells.some((cell, other) => {
    const values = columnOf(below, other);
    if (other === column || values.includes(cell)) return false;
    const headsNumbers = priced && values.length > 0 && values.every((value) => /^[\d.,]+$/.test(value));
    return isHeading(cell, priced) || (/^\D+$/.test(cell) && (standsOut || headsNumbers));
  });
}
