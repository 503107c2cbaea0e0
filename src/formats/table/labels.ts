// Tables that have bare labels, with their zone in another column or in `--zone`.

import { parentOf, toAscii } from '../../core/names/name.js';
import { isDottedName, mayBeName } from '../spelling.js';
import { findColumn, rankOf } from './headings.js';
import { headedColumns } from './name-column.js';
import { columnOf, type SampleRow } from './sample.js';

const ANY_ZONE = /^(?:\*|all|any)?$/i;

function zonesIn(cell: string): string[] {
  return ANY_ZONE.test(cell) ? [] : cell.split(/[\s,;|]+/).flatMap((zone) => zone.replace(/^\./, '') || []);
}

/** For a list of zones, in which one may be written as `.com`. */
export function withoutLeadingDot(cell: string): string {
  return cell.replace(/^\*?\.(?=[\p{L}\ufffd])/u, '');
}

/** The entries that a label stands for. With no zone, it stays as it is. */
export function qualify(label: string, zoneCell: string): string[] {
  const zones = zonesIn(zoneCell);
  const isWhole = label.includes('.') && zones.some((zone) => toAscii(label)?.endsWith(`.${toAscii(zone)}`));
  return zones.length === 0 || isWhole ? [label] : zones.map((zone) => `${label}.${zone}`);
}

function holdsLabels(rows: readonly SampleRow[], column: number): boolean {
  const cells = columnOf(rows, column);
  return 2 * cells.filter((cell) => mayBeName(cell) && !isDottedName(cell)).length > cells.length;
}

/** Whether a column has the same name in several rows, and nothing else. */
function isConstant(rows: readonly SampleRow[], column: number): boolean {
  const cells = columnOf(rows, column);
  return cells.length > 1 && new Set(cells).size === 1 && mayBeName(cells[0].replace(/^\./, ''));
}

/** The column with the zones of the labels: one that is headed so, or one headed `domain` that has the same name in every row. */
export function findZoneColumn(
  header: readonly string[],
  rows: readonly SampleRow[],
  labelColumn: number,
): number | undefined {
  const constant = [...header.keys()].filter(
    (column) => column !== labelColumn && rankOf(header[column], false) >= 0 && isConstant(rows, column),
  );
  const [column] = [...findColumn(header, 'zone'), ...constant];
  const hasLabels = column !== undefined && columnOf(rows, labelColumn).some((cell) => !isDottedName(cell));
  return hasLabels ? column : undefined;
}

/** Whether a table of registered names has them as labels. `Name` may as well head the owners, beside their domains. */
export function isLabelled(
  header: SampleRow | undefined,
  rows: readonly SampleRow[],
  givenZones: readonly string[],
): boolean {
  if (!header) return false;
  const [labelColumn] = headedColumns(header.cells, rows, true);
  const zoneColumn = findZoneColumn(header.cells, rows, labelColumn);
  if ((zoneColumn === undefined && givenZones.length !== 1) || !holdsLabels(rows, labelColumn)) return false;
  const hasWholeName = ({ cells }: SampleRow): boolean => {
    const zones = (zoneColumn === undefined ? givenZones : zonesIn(cells[zoneColumn] ?? '')).map(toAscii);
    return cells.some(
      (cell, column) => column !== labelColumn && zones.includes(parentOf(toAscii(cell) ?? '')),
    );
  };
  return 2 * rows.filter(hasWholeName).length < rows.length;
}
