// The rows of one entry, turned into its prices on every day. Nothing here looks at the clock.

import { RESERVATION } from '../../core/status/name-status.js';
import {
  stretchAt,
  UNCLEAR,
  UNCLEAR_SCHEDULE,
  writeSchedule,
  type Stretch,
} from '../../core/rules/schedule.js';
import type { DateOrder } from '../record.js';
import { AMBIGUOUS_DATE, type DatesByOrder } from '../table/dates.js';
import type { PriceRow } from './row.js';
import { readPrices, type Notation } from './amount.js';

/** A row, and when it holds. */
interface Span {
  row: PriceRow;
  start: number;
  end: number;
}

/** Why an entry lacks a price. The warning is given between `from` and `until`. */
export interface Doubt {
  problem: string;
  /** The rows with two different prices, or else the row at fault if there is one. */
  rows: PriceRow[];
  from: number;
  until: number;
}

/** What a snapshot keeps for an entry. */
export interface Outcome {
  value: string;
  doubts: Doubt[];
}

type Day = Omit<Stretch, 'until'> & Partial<Pick<Doubt, 'problem' | 'rows'>>;

const NOT_TODAY = 'no price holds on this day';
const DAY_MS = 86_400_000;

function timeOf(date: DatesByOrder | undefined, order: DateOrder, otherwise: number): number {
  return date ? Date.parse(date[order] ?? date.dmy ?? date.mdy ?? '') : otherwise;
}

/** A price holds through the whole of its last day. */
function spanOf(row: PriceRow, order: DateOrder): Span {
  const end = timeOf(row.until, order, Infinity);
  return { row, start: timeOf(row.from, order, -Infinity), end: end % DAY_MS === 0 ? end + DAY_MS : end };
}

/** Such a row withdraws the earlier prices of every command. */
function isUnclear({ problem, isAside }: PriceRow): boolean {
  return problem !== undefined && !isAside;
}

/** For each command, the rows that have begun last decide. */
function pricesOf(current: readonly Span[], notation: Notation): Day {
  if (current.length === 0) return { premium: {}, problem: NOT_TODAY };
  const latest = new Map<string, number>();
  for (const { row, start } of current) for (const { command } of row.cells) latest.set(command, start);
  const unclear = current.findLast(({ row }) => isUnclear(row));
  const later = current.filter(({ start }) => !unclear || start > unclear.start);
  const cells = later.flatMap(({ row, start }) =>
    row.cells.filter(({ command }) => start === latest.get(command)),
  );
  const { prices, problem, faulty } = readPrices(cells, notation);
  const rows = faulty.flatMap((cell) => later.find(({ row }) => row.cells.includes(cell))?.row ?? []);
  if (prices.price !== undefined || problem)
    return { premium: prices, problem, rows, isUnclear: Object.keys(prices).length === 0 };
  if (unclear) return { ...UNCLEAR, problem: unclear.row.problem, rows: [unclear.row] };
  const aside = current.find(({ row }) => row.problem)?.row;
  return { premium: prices, problem: aside?.problem, rows: aside && [aside] };
}

/** Whether a row that began later leaves nothing of an earlier one, for as long as that lasts. */
function replaces(later: Span, earlier: Span): boolean {
  if (later.start <= earlier.start || later.end < earlier.end) return false;
  if (isUnclear(later.row)) return true;
  const commands = later.row.cells.map(({ command }) => command);
  if (isUnclear(earlier.row)) return false;
  return earlier.row.cells.every(({ command }) => commands.includes(command));
}

function turnsOf(times: readonly number[]): number[] {
  return [...new Set([...times, Infinity])].filter((time) => time > -Infinity).sort((a, b) => a - b);
}

function daysOf(rows: readonly PriceRow[], order: DateOrder, notation: Notation): (Day & Stretch)[] {
  const spans = rows.map((row) => spanOf(row, order)).sort((a, b) => a.start - b.start || 0);
  const turns = turnsOf(spans.flatMap(({ start, end }) => [start, end]));
  let current: Span[] = [];
  let next = 0;
  return turns.map((until, position) => {
    const time = turns[position - 1] ?? -Infinity;
    const first = next;
    while (next < spans.length && spans[next].start <= time) next++;
    const begun = spans.slice(first, next);
    const kept = current.filter((span) => !begun.some((later) => replaces(later, span)));
    current = [...kept, ...begun].filter(({ end }) => time < end);
    return { ...pricesOf(current, notation), until };
  });
}

/** `orders` are those of day and month that the file may have. */
export function settle(rows: readonly PriceRow[], notation: Notation, orders: readonly DateOrder[]): Outcome {
  const overruling = rows.find(({ isHeld }) => isHeld) ?? rows.find(({ isUndated }) => isUndated);
  if (overruling) {
    const { problem, isHeld } = overruling;
    const doubts = problem ? [{ problem, rows: [overruling], from: -Infinity, until: Infinity }] : [];
    return { value: isHeld ? RESERVATION : UNCLEAR_SCHEDULE, doubts };
  }
  const byOrder = orders.map((order) => daysOf(rows, order, notation));
  const turns = turnsOf(byOrder.flat().map(({ until }) => until));
  const doubts: Doubt[] = [];
  const stretches = turns.map((until, position): Stretch => {
    const time = turns[position - 1] ?? -Infinity;
    const [one, other = one] = byOrder.map((days) => stretchAt(days, [time]));
    const isClear = JSON.stringify(one.premium) === JSON.stringify(other.premium);
    const day: Day = isClear ? one : { ...UNCLEAR, problem: AMBIGUOUS_DATE };
    const { problem, rows: faulty = [] } = day;
    // A faulty row is warned of before its day comes. A time with no price is warned of only while it lasts.
    if (problem)
      doubts.push({ problem, rows: faulty, from: problem === NOT_TODAY ? time : -Infinity, until });
    return { ...day, until };
  });
  return { value: writeSchedule(stretches), doubts };
}
