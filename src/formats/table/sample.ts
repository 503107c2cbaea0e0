// The first rows of a file, split by each delimiter that it might have.

import { parse } from 'csv-parse/sync';
import { isDottedName, mayBeName } from '../spelling.js';
import { isFooter, isRule, unframe } from './frame.js';

export interface SampleRow {
  /** From 1. */
  line: number;
  text: string;
  cells: string[];
  comment: boolean;
}

/** The first rows of a file, under its delimiter. */
export interface Table {
  /** Undefined for a list. */
  delimiter: string | undefined;
  /** What stands before the first row of data. */
  above: SampleRow[];
  /** The row among those that heads the column of names with a known heading. */
  header?: SampleRow;
  data: SampleRow[];
  /** Whether a bare label is an entry. */
  hasLabels: boolean;
}

const MAX_ROWS = 200;
const COMMENT = /^\s*(;(?!;*")|("\s*)?(#|--|\/\/|sep=))/i;

/** Whether a cell can be a domain name or, in a table that `hasLabels`, a bare label. */
export function isEntry(cell: string, hasLabels: boolean): boolean {
  return hasLabels ? mayBeName(cell) : isDottedName(cell);
}

export function isComment(text: string): boolean {
  return COMMENT.test(text);
}

/** A cell less a comment at its end. */
export function withoutComment(cell = ''): string {
  return cell.includes('#') ? cell.split(/\s#/)[0].trim() : cell;
}

/** A line less its comment, and the quotes and empty cells that a spreadsheet puts around a lone name. */
export function bareLine(line: string): string {
  if (!/[\s#;,"'/=]|^-/.test(line)) return line;
  if (isComment(line.replace(/^[\s,]+/, ''))) return '';
  return line.split(/[\s"]#/)[0].replace(/^[\s,;"']+|(?<![\s,;"'])[\s,;"']+$/g, '');
}

export function splitCells(text: string, delimiter: string | undefined): string[] {
  if (delimiter === undefined) return [bareLine(text)];
  let cells = text.split(delimiter);
  try {
    if (text.includes('"'))
      cells = parse(text, { delimiter, relax_quotes: true, ltrim: delimiter !== '\t' })[0] ?? [];
  } catch {
    // A quoted cell goes on in the next line, or a quote is stray.
  }
  return cells.map((cell) => withoutComment(cell.trim().replace(/^"|"$/g, '').trim()));
}

/** With no delimiter, each row is one cell. */
export function sampleRows(
  lines: readonly string[],
  delimiter: string | undefined,
  framed: boolean,
): SampleRow[] {
  const rows: SampleRow[] = [];
  let wanted = MAX_ROWS;
  for (const [position, text] of lines.entries()) {
    if (!text.trim() || isRule(text) || isFooter(text)) continue;
    const cells = splitCells(framed ? unframe(text) : text, delimiter);
    // `#` alone heads a column of row numbers, and `;` may follow an empty cell.
    const comment =
      isComment(text) &&
      !(cells[0] === '#' && cells.length > 1) &&
      !(delimiter === ';' && /^;+[^;\s]/.test(text));
    if (comment || cells.some(Boolean)) rows.push({ line: position + 1, text, cells, comment });
    if (!comment && --wanted === 0) break;
  }
  return rows;
}

export function filledCells({ cells }: SampleRow): number {
  return cells.filter(Boolean).length;
}

export function columnOf(rows: readonly SampleRow[], column: number): string[] {
  return rows.flatMap(({ cells }) => cells[column] || []);
}

/** How many cells most rows have. */
export function usualWidth(rows: readonly SampleRow[]): number {
  const widths = rows.map(({ cells }) => cells.length);
  const count = (width: number): number => widths.filter((other) => other === width).length;
  return [...new Set(widths)].sort((a, b) => count(b) - count(a) || b - a)[0] ?? 1;
}

/** A line that begins like a comment is a row if a later cell is a name. */
export function laterNamesIn(text: string): string {
  return text
    .split(/[,;|\t]/)
    .slice(1)
    .map((cell) => cell.replaceAll('"', '').trim())
    .filter(isDottedName)
    .join('\t');
}

/** Whether a comment in a list reads like a row of a table: words, a delimiter, and at once a name. */
export function isRowInDisguise(text: string): boolean {
  const [, first] = /^([^,;|\t]+)[,;|\t]\S/.exec(text) ?? [];
  return first !== undefined && !first.includes('.') && laterNamesIn(text) !== '';
}
