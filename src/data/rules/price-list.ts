import { RESERVATION } from '../../core/claims/claim.js';
import type { Reading } from '../../core/claims/reading.js';
import { describeOffer, type Prices } from '../../core/rules/prices.js';
import { writeSchedule, type Stretch } from '../../core/rules/schedule.js';
import { formatCount, quote } from '../../core/text.js';
import type { DateOrder, SourceRecord } from '../files/record.js';
import type { Readings } from '../files/table/dates.js';
import type { Layout } from '../files/table/shape.js';
import { withoutComment } from '../files/table/sample.js';
import { describeColumns, findPriceColumns, type PriceColumns } from './price-columns.js';
import { readPriceRow, type PriceRow } from './price-row.js';
import { currenciesIn, markIn, readPrices, type DecimalMark, type Notation } from './price.js';

interface Table {
  columns: PriceColumns;
  /** By their cells. Most names of a list share a few prices. */
  rows: Map<string, PriceRow>;
  sample: { name: string; line: number; cells: string[] };
}

interface Entry {
  line: number;
  /** A row may be in it more than once. */
  rows: PriceRow[];
}

/** A row, and when it holds. */
interface Span {
  row: PriceRow;
  start: number;
  end: number;
}

/** What a reading keeps for a name. */
interface Outcome {
  value: string;
  /** As they are now. */
  prices?: Prices;
  problem?: string;
}

const NO_PRICE: PriceRow = { cells: [] };
const SUM: PriceRow = { cells: [], problem: 'the row seems to be the sum of the others' };
const NOT_TODAY = 'no price holds on this day';
/** How many changes of a name's price are worked out ahead. Each takes a look at all of its rows. */
const MAX_TURNS = 50;
const DAY_MS = 86_400_000;

/** Reads a list of premium names, which has every form that a reserved list may. All rows come before any price is read. */
export class PriceList {
  private readonly tables = new Map<Layout, Table>();
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly dateOrder: DateOrder | undefined) {}

  add(record: SourceRecord): void {
    const { name, line } = record;
    if (name === undefined) return;
    const row = this.rowOf(record, name);
    const entry = this.entries.get(name);
    if (!entry) this.entries.set(name, { line, rows: [row] });
    else entry.rows.push(row);
  }

  /** `doubt` begins with the number of a line. `columns` says how each table was read. */
  fill(reading: Reading): { doubt: string | undefined; columns: string[] } {
    const rows = [...this.tables.values()].flatMap((table) => [...table.rows.values()]);
    const [notation, orders] = [this.notationOf(rows), this.ordersOf(rows)];
    const known = new Map<PriceRow, Outcome>();
    const outcomeOf = ({ rows: own }: Entry): Outcome => {
      if (own.length > 1) return settle([...new Set(own)], notation, orders);
      if (!known.has(own[0])) known.set(own[0], settle(own, notation, orders));
      return known.get(own[0]) as Outcome;
    };
    let [first, doubtful] = ['', 0];
    for (const [name, entry] of this.entries) {
      const { value, problem } = outcomeOf(entry);
      reading.set(name, value);
      if (problem && doubtful++ === 0)
        first = `${entry.line}: ${problem}${value === RESERVATION ? '' : '; the name is premium all the same'}`;
    }
    const columns = [...this.tables].map(([layout, table]) => {
      const { name, line, cells } = table.sample;
      const { prices } = outcomeOf(this.entries.get(name) as Entry);
      const meaning = prices ? describeOffer({ premium: prices }) : 'reserved';
      return `${describeColumns(table.columns, layout)}; line ${line}, ${quote(cells.join(' | '))}, gives ${name}: ${meaning}`;
    });
    return {
      doubt: doubtful > 1 ? `${first} (${formatCount(doubtful)} such names)` : first || undefined,
      columns,
    };
  }

  private rowOf(record: SourceRecord, name: string): PriceRow {
    if (record.type !== 'listing' || !record.cells || !record.layout) return NO_PRICE;
    const { layout, line } = record;
    if (!this.tables.has(layout))
      this.tables.set(layout, {
        columns: findPriceColumns(layout),
        rows: new Map(),
        sample: { name, line, cells: record.cells },
      });
    const { columns, rows, sample } = this.tables.get(layout) as Table;
    const own = record.cells[layout.nameColumn];
    const first = sample.cells[layout.nameColumn];
    if (
      /^(?:sub)?totals?$|^sum$/.test(name) &&
      (sample.name.includes('.') || (own !== name && first === first.toLowerCase()))
    )
      return SUM;
    const cells = record.cells.map((cell, column) =>
      column === layout.nameColumn || column === layout.zoneColumn ? '' : withoutComment(cell),
    );
    const key = cells.join('\0');
    if (!rows.has(key)) rows.set(key, readPriceRow(cells, columns, layout));
    return rows.get(key) as PriceRow;
  }

  /** Where no price shows the decimal mark, a comma parts thousands, unless semicolons hint at a decimal comma. */
  private notationOf(rows: readonly PriceRow[]): Notation {
    const cells = rows.flatMap((row) => row.cells);
    const marks = new Set<DecimalMark>(cells.flatMap(({ text }) => markIn(text) ?? []));
    const [currency, another] = new Set(cells.flatMap(currenciesIn));
    if (marks.size === 0 && ![...this.tables.keys()].some(({ delimiter }) => delimiter === ';'))
      marks.add('.');
    return { mark: marks.size === 1 ? [...marks][0] : undefined, currency: another ? undefined : currency };
  }

  /** The orders of day and month that the file may have. */
  private ordersOf(rows: readonly PriceRow[]): DateOrder[] {
    const dates = rows.flatMap(({ from, until }) => [from ?? [], until ?? []].flat());
    const all: DateOrder[] = ['dmy', 'mdy'];
    const fitting = this.dateOrder
      ? [this.dateOrder]
      : all.filter((order) => dates.every((date) => date[order]));
    return fitting.length > 0 ? fitting : all;
  }
}

function timeOf(date: Readings | undefined, order: DateOrder, otherwise: number): number {
  return date ? Date.parse(date[order] ?? date.dmy ?? date.mdy ?? '') : otherwise;
}

/** A last day counts whole. */
function spanOf(row: PriceRow, order: DateOrder): Span {
  const end = timeOf(row.until, order, Infinity);
  return { row, start: timeOf(row.from, order, -Infinity), end: end % DAY_MS === 0 ? end + DAY_MS : end };
}

/** For each command, the rows that have begun last and have not ended decide. */
function pricesAt(time: number, spans: readonly Span[], notation: Notation): ReturnType<typeof readPrices> {
  const current = spans.filter(({ start, end }) => start <= time && time < end);
  const latest = new Map<string, number>();
  let lastUnclear: number | undefined;
  for (const { row, start } of current) {
    if (row.cells.length === 0 && row.problem && !row.isAside)
      lastUnclear = Math.max(start, lastUnclear ?? start);
    for (const { command } of row.cells) latest.set(command, Math.max(start, latest.get(command) ?? start));
  }
  const holds = (start: number, command: string): boolean =>
    start === latest.get(command) && (lastUnclear === undefined || start > lastUnclear);
  const read = readPrices(
    current.flatMap(({ row, start }) => row.cells.filter(({ command }) => holds(start, command))),
    notation,
  );
  const isPriced = read.prices.price !== undefined;
  const faulty = current.find(({ row }) => row.problem && !(row.isAside && isPriced));
  return { ...read, problem: current.length > 0 ? (faulty?.row.problem ?? read.problem) : NOT_TODAY };
}

function settle(rows: readonly PriceRow[], notation: Notation, orders: readonly DateOrder[]): Outcome {
  const held = rows.find(({ isHeld }) => isHeld);
  if (held) return { value: RESERVATION, problem: held.problem };
  const now = Date.now();
  const spansByOrder = orders.map((order) => rows.map((row) => spanOf(row, order)));
  const turns = [...new Set(spansByOrder.flat().flatMap(({ start, end }) => [start, end]))]
    .filter((time) => time > now && time < Infinity)
    .sort((a, b) => a - b);
  let problem: string | undefined;
  const stretches = [now, ...turns.slice(0, MAX_TURNS)].map((time, position): Stretch => {
    const [one, other = one] = spansByOrder.map((spans) => pricesAt(time, spans, notation));
    const isClear = JSON.stringify(one.prices) === JSON.stringify(other.prices);
    if (!isClear)
      problem ??= 'a date such as 01/02/2030 is ambiguous without --date-order dmy or --date-order mdy';
    if (position === 0 || one.problem !== NOT_TODAY) problem ??= one.problem;
    return { premium: isClear ? one.prices : {}, until: turns[position] ?? Infinity };
  });
  if (turns.length > MAX_TURNS) {
    stretches.push({ premium: {}, until: Infinity });
    problem ??= `the price changes more than ${MAX_TURNS} times from now on, and is not known after those`;
  }
  return { value: writeSchedule(stretches), prices: stretches[0].premium, problem };
}
