// Which column holds the names. A header only suggests one: the rows have to bear it out.

import { isUndecoded } from '../../core/encoding.js';
import { toAscii } from '../../core/names/name.js';
import { isDottedName, mayBeName } from '../spelling.js';
import { findColumn, rankOf, squeeze } from './columns.js';
import { columnOf, type SampleRow } from './sample.js';

/** In a reserved list a bare label is an entry too. */
export function isEntry(cell: string, reserved: boolean): boolean {
  return reserved ? mayBeName(cell) : isDottedName(cell);
}

function entriesIn(rows: readonly SampleRow[], column: number, reserved: boolean): string[] {
  return columnOf(rows, column).filter((cell) => isEntry(cell, reserved));
}

/** Cells that did not decode may look alike, and differ all the same. */
function countDistinct(cells: readonly string[]): number {
  return new Set(cells.map((cell, at) => (isUndecoded(cell) ? at : cell))).size;
}

/** The columns that a row would name if it were the header. More than one means that they are equally good. */
export function headedColumns(
  header: readonly string[],
  rows: readonly SampleRow[],
  reserved: boolean,
  listsZones = false,
): number[] {
  const zoneColumns = listsZones ? findColumn(header, 'zone') : [];
  const found = header.flatMap((cell, column) => {
    const rank = zoneColumns.includes(column) ? 0 : rankOf(cell, reserved);
    const distinct = rank < 0 ? 0 : countDistinct(entriesIn(rows, column, reserved));
    return distinct > 0 || (rank >= 0 && rows.length === 0) ? { column, rank, distinct } : [];
  });
  // A column `domain` that says `co.uk` in every row holds the zone.
  const varied = found.filter(({ distinct }) => distinct > 1);
  const candidates = varied.length > 0 ? varied : found;
  const best = Math.min(...candidates.map(({ rank }) => rank));
  return candidates.filter(({ rank }) => rank === best).map(({ column }) => column);
}

/** The column that `--name-column` means, if it holds names here. */
export function chosenColumn(
  choice: string,
  header: readonly string[],
  rows: readonly SampleRow[],
  reserved: boolean,
): number | undefined {
  const named = (cell: string): boolean =>
    cell === choice || (squeeze(cell) !== '' && squeeze(cell) === squeeze(choice));
  const column = /^\d+$/.test(choice) ? Number(choice) - 1 : header.findIndex(named);
  return entriesIn(rows, column, reserved).length > 0 ? column : undefined;
}

function mostlyEntries(rows: readonly SampleRow[], reserved: boolean): number[] {
  const width = Math.max(0, ...rows.map(({ cells }) => cells.length));
  const counts = Array.from({ length: width }, (_, column) => entriesIn(rows, column, reserved).length);
  const most = Math.max(1, ...counts);
  return counts.flatMap((count, column) => (2 * count > most ? column : []));
}

/** The columns of domain names, by content. One name in two spellings counts once. */
export function nameColumnsOf(rows: readonly SampleRow[]): number[] {
  const columns = mostlyEntries(rows, false);
  const same = (a: number, b: number): boolean =>
    rows.every(({ cells }) => toAscii(cells[a] ?? '') === toAscii(cells[b] ?? ''));
  return columns.filter((column) => column === columns.find((other) => same(other, column)));
}

/** The same for a reserved list, in which any word could be a label: the most varied columns that are no row numbers. */
export function labelColumnsOf(rows: readonly SampleRow[]): number[] {
  const counts = (column: number): boolean =>
    columnOf(rows, column).every(
      (cell, at, all) =>
        /^\d+$/.test(cell) &&
        Number(cell) === (at ? Number(all[at - 1]) + 1 : Number(cell < '2' ? cell : NaN)),
    );
  const all = mostlyEntries(rows, true);
  const columns = all.some((column) => !counts(column)) ? all.filter((column) => !counts(column)) : all;
  const repeats = columns
    .map((column) => entriesIn(rows, column, true))
    .map((cells) => 1 - countDistinct(cells) / cells.length);
  // The first column is the usual place, so only a clearly more varied one is preferred.
  return columns.filter((_, at) => repeats[at] < Math.min(...repeats) + 0.25);
}
