// Tells from its first lines whether a file is a list or a table, where its data begins, and what each column holds.

import { parentOf, toAscii } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { commandIn, isPriceHeading, namesPrice } from '../prices/columns.js';
import { currencyIn, looksLikePrice } from '../prices/amount.js';
import type { FileContext } from '../record.js';
import { isDottedName, registrableIn, requireDecoded, requireNamesDecoded, wordsIn } from '../spelling.js';
import {
  findColumn,
  isHeading,
  isNumberedLabel,
  marksWithdrawn,
  rankOf,
  squeeze,
  type Column,
} from './columns.js';
import { frameStyleOf, isRule } from './frame.js';
import { findZoneColumn, isLabelled, seemsZones, withoutLeadingDot } from './labels.js';
import { chosenColumn, headedColumns, isEntry, labelColumnsOf, nameColumnsOf } from './name-column.js';
import { columnOf, filledCells, laterNamesIn, sampleRows, usualWidth, type SampleRow } from './sample.js';
import type { Layout } from './shape.js';
import { isBlank, readStatusCell } from './status-cell.js';

/** A file's first rows under one delimiter. */
interface Candidate {
  delimiter: string | undefined;
  /** What stands before the first row of data. */
  above: SampleRow[];
  data: SampleRow[];
  /** A row that names the column of names in words that we know. */
  header?: SampleRow;
  hasLabels?: boolean;
}

const DELIMITERS = [',', '\t', ';', '|'];

/** In a data file, the data begins with the first row that has a domain name for a cell. */
function readData(rows: SampleRow[]): Omit<Candidate, 'delimiter'> {
  const named = rows.filter(({ cells }) => cells.some(isDottedName));
  const plain = named.filter(({ comment }) => !comment);
  // Every row may begin like a comment, as numbered ones do.
  const data = plain.length > 0 || named.length < 2 ? plain : named;
  const above = rows.filter(({ line }) => line < (data[0]?.line ?? Infinity));
  const candidates = above.filter(
    ({ comment, cells }) => !comment && headedColumns(cells, data, false).length > 0,
  );
  // A title such as "Domains" cannot be the header if a later line names more of the columns.
  const merit = (row: SampleRow): number =>
    row.cells.filter(isHeading).length + Math.min(filledCells(row), usualWidth(data));
  return { above, data, header: candidates.sort((a, b) => merit(b) - merit(a))[0] };
}

/** In a reserved list `name` and `domain` are labels like any other, so a header has to prove itself. */
function readReserved(
  rows: SampleRow[],
  lines: readonly string[],
  { priced, reserved, listsZones }: FileContext,
): Omit<Candidate, 'delimiter'> {
  const plain = rows.filter(({ comment }) => !comment);
  const first = plain.findIndex(({ cells }) => cells.some((cell) => isEntry(cell, true)));
  // A row may group the headings. In a reserved list, that row would be an entry.
  const isHeader = (cell: string): boolean =>
    isHeading(cell) || rankOf(cell, true) >= 0 || isPriceHeading(cell);
  const grouped =
    (priced || !reserved) && plain[first + 1]?.cells.length > 1 && plain[first + 1].cells.every(isHeader);
  const header = plain.slice(0, first < 0 ? undefined : first + (grouped ? 2 : 1)).findLast((row) => {
    const rest = plain.filter(({ line }) => line > row.line);
    const [column] = headedColumns(row.cells, rest, true, listsZones);
    if (column === undefined) return false;
    if (!isEntry(row.cells[column], true) || (isRule(lines[row.line] ?? '') && /^[ |│]/.test(row.text)))
      return true;
    const others = row.cells
      .map((cell, at) => ({ cell, at }))
      .filter(({ cell, at }) => cell && at !== column);
    const capitalized = (cell: string): boolean => /^\p{Lu}\p{Ll}/u.test(cell);
    const styled = capitalized(row.cells[column]) && !columnOf(rest, column).some(capitalized);
    const headsPrices = (cell: string, at: number): boolean =>
      priced &&
      (!/\d/.test(cell) || namesPrice(cell)) &&
      (isPriceHeading(cell) ||
        (rest.length > 0 && rest.every(({ cells }) => /^[\d.,]+$/.test(cells[at] ?? ''))));
    return others.some(
      ({ cell, at }) =>
        (isHeading(cell) || headsPrices(cell, at) || styled) && !columnOf(rest, at).includes(cell),
    );
  });
  const start = header ? header.line + 1 : (plain[first]?.line ?? Infinity);
  return {
    header,
    above: rows.filter(({ line }) => line < start),
    data: plain.filter(({ line }) => line >= start),
  };
}

function chooseCandidate(lines: readonly string[], reserved: boolean, context: FileContext): Candidate {
  const stated = /^"?sep=(.)/i.exec(lines[0] ?? '')?.[1];
  const framed = lines.slice(0, 40).some(isRule);
  const [list, ...tables] = [undefined, ...(stated ? [stated] : DELIMITERS)].map((delimiter): Candidate => {
    const rows = sampleRows(lines, delimiter, framed);
    if (context.listsZones) for (const row of rows) row.cells = row.cells.map(withoutLeadingDot);
    return { delimiter, ...(reserved ? readReserved(rows, lines, context) : readData(rows)) };
  });
  const wide = ({ data }: Candidate): number =>
    data.filter((row) => filledCells(row) > 1 && row.cells.some((cell) => isEntry(cell, reserved))).length;
  const headed = ({ header }: Candidate): number =>
    header && filledCells(header) > 1 ? header.cells.length : 0;
  // In `gold;250,00` the comma sets only a number apart.
  const worded = ({ data }: Candidate): number =>
    data.filter(({ cells }) => cells.some((cell) => /\p{L}/u.test(cell) && isEntry(cell, reserved))).length;
  const [table] = tables.sort(
    (a, b) =>
      headed(b) - headed(a) ||
      wide(b) - wide(a) ||
      worded(b) - worded(a) ||
      usualWidth(b.data) - usualWidth(a.data),
  );
  return headed(table) > 0 || wide(table) > (reserved ? 0 : list.data.length) ? table : list;
}

/** A table of registered names may have labels too, if its header and its zone are clear. */
function findCandidate(lines: readonly string[], context: FileContext): Candidate {
  const { reserved, givenZones } = context;
  const labelled = { ...chooseCandidate(lines, true, context), hasLabels: true };
  if (reserved) return labelled;
  const { header, data, delimiter } = labelled;
  const [column] = header && delimiter ? headedColumns(header.cells, data, true) : [];
  return header && column !== undefined && isLabelled(header.cells, data, column, givenZones)
    ? labelled
    : chooseCandidate(lines, false, context);
}

/** A price or a currency would pass for a label. Where all cells are numbers, the first is the label. */
function withoutPrices(rows: readonly SampleRow[]): SampleRow[] {
  const isPrice = (cell: string): boolean =>
    looksLikePrice(cell) || (currencyIn(cell) ?? commandIn(cell)) !== undefined;
  const columns = Array.from({ length: usualWidth(rows) }, (_, column) => column);
  const priced = columns.filter((column) => columnOf(rows, column).every(isPrice));
  const dropped = priced.length === columns.length ? priced.slice(1) : priced;
  return rows.map((row) => ({
    ...row,
    cells: row.cells.map((cell, column) => (dropped.includes(column) ? '' : cell)),
  }));
}

/** The heading of a column of labels that a failed export has left empty. The reasons beside it would pass for labels. */
function findEmptyLabels([top, ...rest]: readonly SampleRow[]): string | undefined {
  if (rest.length === 0) return undefined;
  return top.cells.find(
    (cell, column) =>
      rankOf(cell, true) >= 0 &&
      columnOf(rest, column).length === 0 &&
      rest.every(({ cells }) => column < cells.length) &&
      top.cells.every((other, at) => at === column || isHeading(other)),
  );
}

function chooseColumn(
  { data, header, hasLabels: reserved = false }: Candidate,
  heading: SampleRow | undefined,
  choice: string | undefined,
  context: FileContext,
): [column: number, chosen: boolean] {
  const headed = header ? headedColumns(header.cells, data, reserved, context.listsZones) : [];
  const labels = (): number[] => labelColumnsOf(context.priced ? withoutPrices(data) : data);
  const found = header ? headed : reserved ? labels() : nameColumnsOf(data);
  // Any column of a reserved list may look like labels, so a number settles only what is open.
  const applies = choice !== undefined && !(reserved && found.length === 1 && /^\d+$/.test(choice));
  const chosen = applies ? chosenColumn(choice, heading?.cells ?? [], data, reserved) : undefined;
  if (chosen !== undefined) return [chosen, true];
  const top = data[0]?.cells.filter(Boolean) ?? [];
  const heads = (cell: string): boolean => isHeading(cell) || (namesPrice(cell) && !/\d/.test(cell));
  if (context.priced && !header && top.length > 1 && top.every(heads)) {
    const wanted = context.listsZones ? 'zones is headed "TLD"' : 'names is headed "name"';
    throw context.fatal(data[0].line, `no column with ${wanted}: choose one with --name-column`);
  }
  const empty = reserved && !header ? findEmptyLabels(data) : undefined;
  if (empty) throw context.fatal(data[0].line, `the column ${quote(empty)} holds no labels`);
  const isHeadedZone = /^(?:tld|suffix|extension)$/.test(squeeze(heading?.cells[found[0]] ?? ''));
  if (!reserved && !header && found.length === 1 && (isHeadedZone || seemsZones(data, found[0])))
    throw context.fatal(
      data[0].line,
      `column ${found[0] + 1} seems to hold a zone: head the columns "label" and "zone", or give --name-column`,
    );
  if (found.length < 2 || (header && found.every((column) => isNumberedLabel(header.cells[column]))))
    return [found[0] ?? 0, false];

  const line = (header ?? data[0]).line;
  const numbers = found.map((column) => column + 1).join(' and ');
  const dotted = found.some((column) => column !== found[0] && nameColumnsOf(data).includes(column));
  if (header)
    throw context.fatal(
      line,
      `two columns claim to hold the domain name, ${numbers}: choose with --name-column`,
    );
  if (!reserved || dotted)
    throw context.fatal(line, `the columns ${numbers} each hold domain names: choose with --name-column`);
  context.warn(
    line,
    `only column ${found[0] + 1} is read as labels (to read another, add a header or give --name-column)`,
  );
  return [found[0], false];
}

/** The lines above the data that hold none. The others are read as rows, and so are loaded or reported. */
function findPreamble(
  { above, data, header }: Candidate,
  column: number,
  parents: ReadonlySet<string>,
  lines: readonly string[],
  context: FileContext,
): Set<number> {
  const holdsName = ({ text }: SampleRow): boolean =>
    wordsIn(text).some((word) => registrableIn(word, (zone) => parents.has(zone) || context.isZone(zone)));
  const isLabel = ({ cells, comment }: SampleRow): boolean =>
    !comment && /^[a-z\d-]+$/.test(cells[column] ?? '');
  const last = above.findLast(({ comment }) => !comment);

  const preamble = above.filter((row) => {
    if (row.comment)
      return !isEntry(row.cells[column] ?? '', context.reserved) && !(column > 0 && laterNamesIn(row.text));
    if (header) return row.line <= header.line;
    if (data.length === 0 || holdsName(row)) return false;
    if (context.reserved) return false;
    if (!isLabel(row) || isRule(lines[row.line] ?? '')) return true;
    if (row !== last || above.filter(isLabel).length > 1) return false;
    context.warn(row.line, `${quote(row.cells[column])} is taken for the header`);
    return true;
  });
  for (const { line, text } of preamble.filter((row) => !row.comment && row !== header)) {
    requireNamesDecoded(text, line, context, parents);
    context.doubt(line, text, 'a title');
  }
  // In a reserved list, a header in another language shows only by the words where a label belongs.
  const [first] = data;
  const isWordy =
    context.reserved &&
    !header &&
    first &&
    filledCells(first) > 1 &&
    /^\p{Lu}\p{L}*( \p{L}+)+$/u.test(first.cells[column] ?? '');
  return new Set([...preamble, ...(isWordy ? [first] : [])].map(({ line }) => line));
}

/** With no header to go by, a column of nothing but statuses. */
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

/** Leaving names out releases them, so that takes the operator's word. */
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

/** `choice` is `--name-column`. */
export function findLayout(
  lines: readonly string[],
  choice: string | undefined,
  context: FileContext,
): Layout {
  const candidate = findCandidate(lines, context);
  const { delimiter, above, data, header, hasLabels = false } = candidate;
  const last = above.findLast(({ comment }) => !comment);
  const heading =
    header ?? (last && filledCells(last) > 1 ? last : undefined) ?? (context.reserved ? data[0] : undefined);
  const [nameColumn, chosen] =
    delimiter === undefined ? [0, false] : chooseColumn(candidate, heading, choice, context);
  const parents = new Set([
    ...context.givenZones,
    ...columnOf(data, nameColumn).map((cell) => parentOf(toAscii(cell) ?? '')),
  ]);
  const preamble = findPreamble(candidate, nameColumn, parents, lines, context);
  // The heading of a price may name its currency.
  if (context.priced && header)
    for (const cell of header.cells.filter(isPriceHeading)) requireDecoded(cell, header.line, context);
  const cells = (
    header ?? (last && preamble.has(last.line) && last.cells.length >= usualWidth(data) ? last : undefined)
  )?.cells;
  const find = (column: Column): number[] => (context.reserved ? [] : findColumn(cells ?? [], column));
  return {
    delimiter,
    frame: frameStyleOf(lines.slice(0, (data[0]?.line ?? 1) - 1)),
    preamble,
    header: cells,
    width: cells?.length ?? usualWidth(data),
    nameColumn,
    labelColumns:
      hasLabels && !chosen
        ? [...(cells ?? []).keys()].filter(
            (column) => column !== nameColumn && isNumberedLabel(cells?.[column] ?? ''),
          )
        : [],
    hasLabels,
    zoneColumn:
      hasLabels && cells && !context.listsZones ? findZoneColumn(cells, data, nameColumn) : undefined,
    withdrawnColumn: cells && findWithdrawn(cells, (header ?? last)?.line ?? 1, context),
    statusColumns:
      header || context.reserved || find('status').length > 0
        ? find('status')
        : statusColumnsOf(data, nameColumn),
    createdColumn: find('created')[0],
    expiresColumn: find('expires')[0],
    parents,
    chosen,
    sample: data.map((row) => row.cells),
  };
}

/** Whether a sheet of a workbook is one of data, and not of notes. */
export function holdsEntries(lines: readonly string[], context: FileContext): boolean {
  return findCandidate(lines, context).data.length > 0;
}
