// Says which lines of a list or a table are no data, and what each column holds.

import { parentOf, toAscii } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import type { FileContext } from '../record.js';
import { registrableIn, requireDecoded, requireNamesDecoded, wordsIn } from '../spelling.js';
import { frameStyleOf, isRule } from './frame.js';
import { findTable } from './header.js';
import { findColumn, isHeading, isNumberedLabel, marksWithdrawn, squeeze, type Column } from './headings.js';
import { findZoneColumn } from './labels.js';
import { findNameColumn } from './name-column.js';
import {
  columnOf,
  filledCells,
  isEntry,
  laterNamesIn,
  usualWidth,
  type SampleRow,
  type Table,
} from './sample.js';
import type { Layout } from './shape.js';
import { isBlank, readStatusCell } from './status-cell.js';

/** `choice` is `--name-column`. */
export function findLayout(
  lines: readonly string[],
  choice: string | undefined,
  context: FileContext,
): Layout {
  const table = findTable(lines, context);
  const { delimiter, above, header, data, hasLabels } = table;
  // A header whose headings are not known is the last row above the data, or the first of a reserved list.
  const top = header ?? above.findLast(({ comment }) => !comment);
  let mayHead = top;
  if (!header && (!top || filledCells(top) < 2)) mayHead = context.reserved ? data[0] : undefined;
  const { nameColumn, chosen } = findNameColumn(table, mayHead?.cells ?? [], choice, context);
  const names = columnOf(data, nameColumn);
  const parents = new Set([...context.givenZones, ...names.map((name) => parentOf(toAscii(name) ?? ''))]);

  const titles = findTitles(table, nameColumn, parents, lines, context);
  for (const { line, text } of titles) {
    requireNamesDecoded(text, line, context, parents);
    context.doubt(line, text, 'a title');
  }
  const comments = above.filter(({ comment, cells, text }) => {
    const isRow =
      isEntry(cells[nameColumn] ?? '', context.reserved) || (nameColumn > 0 && laterNamesIn(text));
    return comment && !isRow;
  });
  const isUnknownHeader = top && titles.includes(top) && top.cells.length >= usualWidth(data);
  const headings = header || isUnknownHeader ? top?.cells : undefined;
  // The heading of a price may name its currency.
  if (context.priced && header)
    for (const cell of header.cells.filter((one) => isHeading(one, true)))
      requireDecoded(cell, header.line, context);

  const find = (column: Column): number[] => (context.reserved ? [] : findColumn(headings ?? [], column));
  const isStatusOpen = !header && !context.reserved && find('status').length === 0;
  const numbered = (headings ?? []).flatMap((cell, column) => (isNumberedLabel(cell) ? column : []));
  return {
    delimiter,
    frame: frameStyleOf(lines.slice(0, (data[0]?.line ?? 1) - 1)),
    preamble: new Set([...titles, ...comments, ...(header ? [header] : [])].map(({ line }) => line)),
    header: headings,
    width: headings?.length ?? usualWidth(data),
    nameColumn,
    labelColumns: hasLabels && !chosen ? numbered.filter((column) => column !== nameColumn) : [],
    hasLabels,
    zoneColumn:
      hasLabels && headings && !context.listsZones ? findZoneColumn(headings, data, nameColumn) : undefined,
    withdrawnColumn: headings && findWithdrawn(headings, top?.line ?? 1, context),
    statusColumns: isStatusOpen ? statusColumnsOf(data, nameColumn) : find('status'),
    createdColumn: find('created')[0],
    expiresColumn: find('expires')[0],
    parents,
    chosen,
    sample: data.map((row) => row.cells),
  };
}

/** The titles, and a header that is not known. Every other line is read as a row, and so is loaded or reported. */
function findTitles(
  { above, header, data }: Table,
  column: number,
  parents: ReadonlySet<string>,
  lines: readonly string[],
  context: FileContext,
): SampleRow[] {
  const rows = above.filter(({ comment }) => !comment);
  // In a reserved list, a title of one word may as well be a label.
  const isReserved = ({ cells }: SampleRow): boolean =>
    context.reserved && !context.priced && isEntry(cells[column] ?? '', true);
  if (header) return rows.filter((row) => row.line < header.line && !isReserved(row));
  if (data.length === 0) return [];
  if (context.reserved) {
    // A header in another language shows only by the several words that stand where a label belongs.
    const isWordy = filledCells(data[0]) > 1 && /^\p{Lu}\p{L}*( \p{L}+)+$/u.test(data[0].cells[column] ?? '');
    return isWordy ? [data[0]] : [];
  }
  const isZone = (zone: string): boolean => parents.has(zone) || context.isZone(zone);
  const labels = rows.filter(({ cells }) => /^[a-z\d-]+$/.test(cells[column] ?? ''));
  return rows.filter((row) => {
    if (wordsIn(row.text).some((word) => registrableIn(word, isZone))) return false;
    if (!labels.includes(row) || isRule(lines[row.line] ?? '')) return true;
    // A bare label may be a name that has lost its zone.
    if (row !== rows.at(-1) || labels.length > 1) return false;
    context.warn(row.line, `${quote(row.cells[column])} is taken for the header`);
    return true;
  });
}

/** For a table with no known header: the one column that holds nothing but statuses. */
function statusColumnsOf(data: readonly SampleRow[], nameColumn: number): number[] {
  const holdsStatuses = (column: number): boolean => {
    const cells = columnOf(data, column)
      .filter((cell) => !isBlank(cell))
      .map(readStatusCell);
    return cells.some(({ stated }) => stated) && cells.every(({ unknown }) => unknown.length === 0);
  };
  const found = Array.from({ length: usualWidth(data) }, (_, column) => column).filter(
    (column) => column !== nameColumn && holdsStatuses(column),
  );
  return found.length === 1 ? found : [];
}

/** A row that is left out releases its name, so only `--withdrawn-column` can say which column marks such rows. */
function findWithdrawn(header: readonly string[], line: number, context: FileContext): number | undefined {
  const named = squeeze(context.withdrawnColumn ?? '');
  const column = header.findIndex((cell) => named !== '' && squeeze(cell) === named);
  if (column >= 0) return column;
  const likely = header.find(marksWithdrawn);
  if (likely)
    context.warn(
      line,
      `the column ${quote(likely)} seems to mark withdrawn names, which count as taken; to leave them out, give its heading with --withdrawn-column`,
    );
  return undefined;
}
