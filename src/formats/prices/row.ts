// What one row of a price list says, but for its name.

import type { PricedCommand } from '../../core/rules/prices.js';
import { quote } from '../../core/text.js';
import { readDate, type DatesByOrder } from '../table/dates.js';
import { commandIn, type Role } from '../table/headings.js';
import type { Layout } from '../table/shape.js';
import { isBlank, NO, YES } from '../table/status-cell.js';
import type { PriceColumns } from './columns.js';
import { hasCurrency, isCurrencyWord, looksLikePrice, type Cell } from './amount.js';

export interface PriceRow {
  /** They are read once the file's decimal mark is known. */
  cells: Cell[];
  isHeld?: boolean;
  from?: DatesByOrder;
  until?: DatesByOrder;
  /** Why the row has no price, or takes its name off sale. */
  problem?: string;
  /** The problem counts only if no other row has a price for the name. */
  isAside?: boolean;
  /** It is not known when the row holds, so the name has a price on no day. */
  isUndated?: boolean;
}

/** A cell that is not blank. */
interface Filled {
  text: string;
  column: number;
  role: Role;
  heading: string;
}

const ON_SALE =
  /^(?:(?:registry )?premium|available|free|open|active|released|unregistered|(?:for|on) sale)(?: premium)?$/i;
const OFF_SALE = /reserv|registered|block|taken|sold|unavailable|not available|held|hold|in use|allocated/i;
/** These take a name off sale in any column. */
const HELD = /^(?:(?:registry )?reserved|blocked|registered|taken|sold|unavailable|not available)$/i;
const SINGLE_ROLES: readonly Role[] = ['currency', 'command', 'from', 'until', 'years'];

/** `cells` has nothing in the columns of the name and the zone. */
export function readPriceRow(cells: readonly string[], columns: PriceColumns, layout: Layout): PriceRow {
  const filled = cells.flatMap((text, column): Filled[] => {
    const role = columns.roles[column] ?? 'unknown';
    const isEmpty = isBlank(text) || (column === layout.withdrawnColumn && NO.test(text));
    return isEmpty ? [] : [{ text, column, role, heading: layout.header?.[column] ?? '' }];
  });
  const cellOf = (wanted: Role): Filled | undefined => filled.find(({ role }) => role === wanted);
  const held = readStatus(filled, columns);
  if (held) return held;
  const rival = filled.find(({ role, text }) => SINGLE_ROLES.includes(role) && text !== cellOf(role)?.text);
  if (rival) {
    const both = `${quote(cellOf(rival.role)?.text ?? '')} and ${quote(rival.text)}`;
    return { cells: [], isUndated: true, problem: `the row has both ${both}: keep one of their columns` };
  }
  const dates: Pick<PriceRow, 'from' | 'until'> = {};
  for (const { role, text } of filled) {
    if (role !== 'from' && role !== 'until') continue;
    const date = readDate(text);
    if (!date.dmy && !date.mdy)
      return { cells: [], isUndated: true, problem: `${quote(text)} is not a date` };
    dates[role] = date;
  }
  const none = (problem: string, isAside = false): PriceRow => ({ cells: [], ...dates, problem, isAside });
  if (layout.header && isShifted(cells, columns, layout))
    return none('the row seems to have more cells than headings: quote a price that holds a comma');
  const action = cellOf('command')?.text;
  const command = action === undefined ? 'create' : commandIn(action);
  if (!command) return none(`${quote(action ?? '')} is no command that has a price`, true);
  const term = cellOf('years');
  if (term && command !== 'restore' && !isOneYear(term))
    return none(`the price is for the term ${quote(term.text)}, and not for one year`, true);

  const currency = cellOf('currency')?.text ?? '';
  const found = layout.header
    ? findHeaded(filled, columns, command, currency)
    : findUnheaded(filled, command, currency);
  return typeof found === 'string' ? none(found) : { cells: found, ...dates };
}

/** Undefined if the row leaves its name on sale. */
function readStatus(filled: readonly Filled[], { roles }: PriceColumns): PriceRow | undefined {
  const held = { cells: [], isHeld: true };
  if (roles.includes('available') && !filled.some(({ role }) => role === 'available')) return held;
  for (const { role, text } of filled) {
    const status = text.replace(/[_-]/g, ' ');
    if (HELD.test(status) || (role === 'held' && !NO.test(status))) return held;
    if ((role !== 'status' && role !== 'available') || ON_SALE.test(status) || YES.test(status)) continue;
    if (OFF_SALE.test(status) || NO.test(status)) return held;
    return { ...held, problem: `${quote(status)} is not a known status` };
  }
  return undefined;
}

/** The prices in a row under a header, or why it has none. */
function findHeaded(
  filled: readonly Filled[],
  { prices, problem }: PriceColumns,
  command: PricedCommand,
  currency: string,
): Cell[] | string {
  if (problem) return problem;
  const cells = prices.map((one): Cell => ({
    command: one.command ?? command,
    text: filled.find(({ column }) => column === one.column)?.text ?? '',
    currency: one.currency || currency,
    shift: one.shift,
  }));
  const unheaded = filled.filter(({ role, text }) => role === 'unknown' && hasCurrency(text));
  if (unheaded.length === 1 && !cells.some((cell) => cell.command === command)) {
    cells.push({ command, text: unheaded[0].text, currency });
    unheaded.pop();
  }
  const surcharges = filled.filter(({ role, text }) => role === 'surcharge' && looksLikePrice(text));
  const fee = [...surcharges, ...unheaded].find(({ text }) => /[1-9]/.test(text));
  if (fee)
    return `the column ${quote(fee.heading)} holds a fee that may come on top: make it part of the price, or remove it`;
  const number = filled.find(
    ({ role, text }) => ['unknown', 'otherPrice'].includes(role) && looksLikePrice(text),
  );
  if (cells.length > 0 || !number) return cells;
  return `the column ${quote(number.heading)} is not clearly the price of one year: head that "price"`;
}

/** The price in a row with no header, or why it has none. */
function findUnheaded(filled: readonly Filled[], command: PricedCommand, given: string): Cell[] | string {
  const texts = filled.map(({ text }) => text);
  const numbers = texts.filter(looksLikePrice);
  if (numbers.length > 1)
    return 'the row has several numbers: quote a price with a comma, or head its column "price"';
  const currency = given || (texts.find(isCurrencyWord) ?? '');
  const text = numbers.at(0) ?? texts.find((cell) => /\d/.test(cell)) ?? '';
  if (numbers.length === 1 && !currency && !hasCurrency(text))
    return `${quote(text)} may be no price: give its currency, or head its column "price"`;
  return [{ command, text, currency }];
}

function isOneYear({ text, heading }: Filled): boolean {
  const [, count, unit] = /^P?(\d+)(?:\.0+)?\s*(?:(y|m)[a-z]*)?$/i.exec(text) ?? [];
  const isInMonths = unit ? /m/i.test(unit) : /month/i.test(heading);
  return Number(count) === (isInMonths ? 12 : 1) || /^(?:annual|yearly|one year)$/i.test(text);
}

/** Whether a comma in a price may have made two cells of it, and moved those behind it. */
function isShifted(
  cells: readonly string[],
  { prices, roles }: PriceColumns,
  { width, sample, delimiter }: Layout,
): boolean {
  if (
    cells.length > width &&
    (cells.slice(width).some(Boolean) || sample.some(({ length }) => length <= width))
  )
    return true;
  if (delimiter !== ',') return false;
  const hasMoved = (role: Role, column: number): boolean =>
    (role === 'currency' || role === 'remarks') && looksLikePrice(cells[column] ?? '');
  return cells.some((cell, column) => {
    const next = cells[column + 1] ?? '';
    const isPrice =
      prices.some((one) => one.column === column) || (roles[column] === 'unknown' && hasCurrency(cell));
    if (!isPrice || !/^\D*\d+$/.test(cell) || !/^\d{2,3}(?:\.\d+)?\D{0,4}$/.test(next)) return false;
    const isTail = /^0|\./.test(next) && !['price', 'otherPrice'].includes(roles[column + 1]);
    return isTail || roles.some((role, later) => later > column && hasMoved(role, later));
  });
}
