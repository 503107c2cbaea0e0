// What one row of a price list says, but for its name.

import { quote } from '../../core/text.js';
import { readDate, type Readings } from '../files/table/dates.js';
import type { Layout } from '../files/table/shape.js';
import { isBlank } from '../files/table/status-cell.js';
import { commandIn, type PriceColumns } from './price-columns.js';
import { currencyIn, looksLikePrice, type Cell } from './price.js';

export interface PriceRow {
  /** They are read once the file's decimal mark is known. */
  cells: Cell[];
  isHeld?: boolean;
  from?: Readings;
  until?: Readings;
  /** Why the row has no price, or takes its name off sale. */
  problem?: string;
  /** The problem counts only if no other row has a price for the name. */
  isAside?: boolean;
}

const ON_SALE =
  /^(?:(?:registry )?premium|available|free|open|active|released|unregistered|(?:for|on) sale)(?: premium)?$/i;
const OFF_SALE = /reserv|registered|block|taken|sold|unavailable|not available|held|hold|in use|allocated/i;

/** `cells` has nothing in the columns of the name and the zone. */
export function readPriceRow(cells: readonly string[], columns: PriceColumns, layout: Layout): PriceRow {
  const at = (column: number): string => (isBlank(cells[column] ?? '') ? '' : cells[column]);
  const status = at(columns.status).replace(/[_-]/g, ' ');
  if (status && !ON_SALE.test(status)) {
    const problem = OFF_SALE.test(status)
      ? undefined
      : `${quote(status)} is not a known status, so the name is reserved`;
    return { cells: [], isHeld: true, problem };
  }
  const [from, until] = [columns.from, columns.until].map((column) =>
    at(column) ? readDate(at(column)) : undefined,
  );
  const none = (problem: string | undefined, isAside = false): PriceRow => ({
    cells: [],
    from,
    until,
    problem,
    isAside,
  });
  const odd = [from, until].findIndex((date) => date && !date.dmy && !date.mdy);
  if (odd >= 0)
    return { cells: [], problem: `${quote(at(odd ? columns.until : columns.from))} is not a date` };
  if (layout.header && isShifted(cells, columns, layout))
    return none('the row seems to have more cells than headings: quote a price that holds a comma');
  const term = at(columns.years);
  const command = at(columns.command) ? commandIn(at(columns.command)) : 'create';
  if (!command) return none(`${quote(at(columns.command))} is no command that has a price`, true);
  if (term && command !== 'restore' && !isOneYear(term, layout.header?.[columns.years] ?? ''))
    return none(`the price is for the term ${quote(term)}, and not for one year`, true);

  const currency = at(columns.currency) || (layout.header ? '' : (cells.find(currencyIn) ?? ''));
  if (layout.header) {
    const found = columns.prices.map((one): Cell => ({
      command: one.command ?? command,
      text: at(one.column),
      currency: one.currency || currency,
      shift: one.shift,
    }));
    return { cells: found, from, until, problem: columns.problem };
  }
  const [text = cells.find((cell) => /\d/.test(cell)) ?? '', another] = cells.filter(looksLikePrice);
  if (another)
    return none('the row has several numbers: quote a price with a comma, or head its column "price"');
  return { cells: [{ command, text, currency }] };
}

function isOneYear(term: string, heading: string): boolean {
  const [, count, unit] = /^P?(\d+)(?:\.0+)?\s*(?:(y|m)[a-z]*)?$/i.exec(term) ?? [];
  return (
    Number(count) === (/^m|month/i.test(unit ?? (/month/i.test(heading) ? 'm' : 'y')) ? 12 : 1) ||
    /^(?:annual|yearly|one year)$/i.test(term)
  );
}

/** Whether a comma in a price may have made two cells of it, and moved those behind it. */
function isShifted(
  cells: readonly string[],
  { prices, currency, remarks }: PriceColumns,
  { width, sample, delimiter }: Layout,
): boolean {
  if (
    cells.length > width &&
    (cells.slice(width).some(Boolean) || sample.some(({ length }) => length <= width))
  )
    return true;
  if (delimiter !== ',') return false;
  const isNumber = (column: number): boolean => looksLikePrice(cells[column] ?? '');
  return prices.some(({ column }) => {
    const next = cells[column + 1] ?? '';
    if (!/^\D*\d+$/.test(cells[column] ?? '') || !/^\d{2,3}(?:\.\d+)?\D{0,4}$/.test(next)) return false;
    const isTail = /^0|\./.test(next) && !prices.some((other) => other.column === column + 1);
    return isTail || [currency, remarks].some((later) => later > column && isNumber(later));
  });
}
