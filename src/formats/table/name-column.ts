// Which column holds the names: the one of `--name-column`, else the one that is headed so, else the one that can.

import { isUndecoded } from '../../core/encoding.js';
import { toAscii } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { currencyIn, looksLikePrice } from '../prices/amount.js';
import type { FileContext } from '../record.js';
import { commandIn, findColumn, isHeading, isNumberedLabel, rankOf, squeeze } from './headings.js';
import { columnOf, filledCells, isEntry, type SampleRow, type Table } from './sample.js';

function entriesIn(rows: readonly SampleRow[], column: number, hasLabels: boolean): string[] {
  return columnOf(rows, column).filter((cell) => isEntry(cell, hasLabels));
}

/** Cells that did not decode may look alike, and differ all the same. */
function countDistinct(cells: readonly string[]): number {
  return new Set(cells.map((cell, at) => (isUndecoded(cell) ? at : cell))).size;
}

/** The columns that hold entries under the best heading for names. */
export function headedColumns(
  header: readonly string[],
  rows: readonly SampleRow[],
  hasLabels: boolean,
  listsZones = false,
): number[] {
  const zoneColumns = listsZones ? findColumn(header, 'zone') : [];
  const found = header.flatMap((cell, column) => {
    const rank = zoneColumns.includes(column) ? 0 : rankOf(cell, hasLabels);
    if (rank < 0) return [];
    const distinct = countDistinct(entriesIn(rows, column, hasLabels));
    return distinct > 0 || rows.length === 0 ? { column, rank, distinct } : [];
  });
  // A column `domain` that says `co.uk` in every row holds the zone.
  const varied = found.filter(({ distinct }) => distinct > 1);
  const candidates = varied.length > 0 ? varied : found;
  const best = Math.min(...candidates.map(({ rank }) => rank));
  return candidates.filter(({ rank }) => rank === best).map(({ column }) => column);
}

function mostlyEntries(rows: readonly SampleRow[], hasLabels: boolean): number[] {
  const width = Math.max(0, ...rows.map(({ cells }) => cells.length));
  const counts = Array.from({ length: width }, (_, column) => entriesIn(rows, column, hasLabels).length);
  const most = Math.max(1, ...counts);
  return counts.flatMap((count, column) => (2 * count > most ? column : []));
}

/** The columns of domain names. One name in two spellings counts once. */
function nameColumnsOf(rows: readonly SampleRow[]): number[] {
  const columns = mostlyEntries(rows, false);
  const same = (a: number, b: number): boolean =>
    rows.every(({ cells }) => toAscii(cells[a] ?? '') === toAscii(cells[b] ?? ''));
  return columns.filter((column) => column === columns.find((other) => same(other, column)));
}

/** Whether half of a column's entries, or more, have stood in it before. */
function repeats(rows: readonly SampleRow[], column: number): boolean {
  const entries = entriesIn(rows, column, true);
  return 2 * countDistinct(entries) <= entries.length;
}

/** The columns that may hold labels. Row numbers and prices do not, nor does a later column that alone repeats itself. */
function labelColumnsOf(rows: readonly SampleRow[], priced: boolean): number[] {
  const isPrice = (cell: string): boolean =>
    looksLikePrice(cell) || (currencyIn(cell) ?? commandIn(cell)) !== undefined;
  // A first row of one word may be a title, which says nothing of the columns below it.
  const mayBeTitled = rows.length > 1 && filledCells(rows[0]) === 1;
  const all = mostlyEntries(mayBeTitled ? rows.slice(1) : rows, true);
  const [first, ...later] = all.filter((column) => {
    const cells = columnOf(rows, column);
    const start = cells[0] === '0' ? 0 : 1;
    return !cells.every((cell, at) => Number(cell) === start + at) && !(priced && cells.every(isPrice));
  });
  if (first === undefined) return all.slice(0, 1);
  if (!repeats(rows, first)) return [first, ...later.filter((column) => !repeats(rows, column))];
  // A price list may have several rows for a name. In `1,BLOCKED` and `2,BLOCKED`, the numbers may be the labels.
  return priced ? [first, ...later] : all;
}

/** Whether a table with no header gives a reason to look for its labels in a `later` column, and not in the `first`. */
function isRival(rows: readonly SampleRow[], first: number, later: number): boolean {
  const hasWords = (column: number): boolean => {
    const cells = columnOf(rows, column);
    return 2 * cells.filter((cell) => /[\p{L}\ufffd]/u.test(cell)).length >= cells.length;
  };
  const top = rows.find((row) => filledCells(row) > 1);
  if (nameColumnsOf(rows).includes(later) || rankOf(top?.cells[later] ?? '', true) >= 0) return true;
  return hasWords(later) && (!hasWords(first) || (repeats(rows, first) && !repeats(rows, later)));
}

/** A failed export leaves a header over no labels. Its `first` column, of reasons or prices, would then pass for them. */
function findLostLabels(data: readonly SampleRow[], first: number, context: FileContext): Error | undefined {
  const top = data.find((row) => filledCells(row) > 1);
  if (!top || top.cells.some(looksLikePrice)) return undefined;
  const valuesOf = (column: number): string[] => columnOf(data.slice(data.indexOf(top) + 1), column);
  const isLabels = (column: number): boolean => rankOf(top.cells[column], true) >= 0;
  const headed = [...top.cells.keys()].filter((column) => {
    const cell = top.cells[column];
    return (isHeading(cell, context.priced) || isLabels(column)) && !valuesOf(column).includes(cell);
  });
  if (headed.length < 2) return undefined;
  const empty = headed.find((column) => isLabels(column) && valuesOf(column).length === 0);
  if (empty !== undefined)
    return context.fatal(top.line, `the column ${quote(top.cells[empty])} holds no labels`);
  if (!headed.includes(first)) return undefined;
  const wanted = context.listsZones ? 'zones is headed "TLD"' : 'names is headed "name"';
  return context.fatal(top.line, `no column with ${wanted}: choose one with --name-column`);
}

/** In `oak,co.uk`, the one column of domain names is that of the zone. */
function refuseZones(
  data: readonly SampleRow[],
  column: number,
  heading: string,
  context: FileContext,
): void {
  const isConstant = column > 0 && data.length > 1 && countDistinct(columnOf(data, column)) === 1;
  if (!isConstant && !/^(?:tld|suffix|extension)$/.test(squeeze(heading))) return;
  const advice = 'head the columns "label" and "zone", or give --name-column';
  throw context.fatal(data[0].line, `column ${column + 1} seems to hold a zone: ${advice}`);
}

/** The column that `choice` means, if it holds names in this table. */
function chosenColumn(
  choice: string,
  headings: readonly string[],
  { data, hasLabels }: Table,
): number | undefined {
  const isNamed = (cell: string): boolean =>
    cell === choice || (squeeze(cell) !== '' && squeeze(cell) === squeeze(choice));
  const column = /^\d+$/.test(choice) ? Number(choice) - 1 : headings.findIndex(isNamed);
  return entriesIn(data, column, hasLabels).length > 0 ? column : undefined;
}

/** `choice` is `--name-column`, and `headings` are the cells among which it may name one. */
export function findNameColumn(
  table: Table,
  headings: readonly string[],
  choice: string | undefined,
  context: FileContext,
): { nameColumn: number; chosen: boolean } {
  const { delimiter, header, data, hasLabels } = table;
  if (delimiter === undefined) return { nameColumn: 0, chosen: false };
  let found: number[];
  if (header) found = headedColumns(header.cells, data, hasLabels, context.listsZones);
  else found = hasLabels ? labelColumnsOf(data, context.priced) : nameColumnsOf(data);
  const [first = 0, ...later] = found;
  const lost = hasLabels && !header ? findLostLabels(data, first, context) : undefined;

  // The option applies to all files. Any column may look like labels, so a number overrides no clear column of them.
  const isClear = hasLabels && found.length === 1 && !lost;
  const applies = choice !== undefined && !(isClear && /^\d+$/.test(choice));
  const chosen = applies ? chosenColumn(choice, headings, table) : undefined;
  if (chosen !== undefined) return { nameColumn: chosen, chosen: true };

  const { line } = header ?? data[0];
  const ambiguous = (reason: string): Error => context.fatal(line, `${reason}: choose with --name-column`);
  const numbers = found.map((column) => column + 1).join(' and ');
  if (header) {
    if (later.length > 0 && !found.every((column) => isNumberedLabel(header.cells[column])))
      throw ambiguous(`two columns claim to hold the domain name, ${numbers}`);
  } else if (hasLabels) {
    if (lost) throw lost;
    if (later.some((column) => isRival(data, first, column)))
      throw ambiguous(`the columns ${numbers} may each hold the labels, and no known header says which`);
    const advice = 'to read another, add a header or give --name-column';
    if (later.length > 0) context.warn(line, `only column ${first + 1} is read as labels (${advice})`);
  } else {
    if (later.length > 0) throw ambiguous(`the columns ${numbers} each hold domain names`);
    refuseZones(data, first, headings[first] ?? '', context);
  }
  return { nameColumn: first, chosen: false };
}
