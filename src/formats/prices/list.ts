import { RESERVATION } from '../../core/status/name-status.js';
import type { Snapshots } from '../../core/snapshots/snapshots.js';
import { describeSchedule, readSchedule, standardEntryOf } from '../../core/rules/schedule.js';
import { quote } from '../../core/text.js';
import type { DateOrder, SourceRecord } from '../record.js';
import type { PriceReport, PriceWarning } from '../report.js';
import type { Layout } from '../table/shape.js';
import { withoutComment } from '../table/sample.js';
import { describeColumns, findPriceColumns, type PriceColumns } from './columns.js';
import { settle, type Doubt, type Outcome } from './dates.js';
import { readPriceRow, type PriceRow } from './row.js';
import { currenciesIn, markIn, type DecimalMark, type Notation } from './amount.js';

interface Table {
  columns: PriceColumns;
  /** By their cells. Most names of a list share a few prices. */
  rows: Map<string, PriceRow>;
  sample: { name: string; line: number; cells: string[] };
}

/** The rows of one name, and the line of each. */
interface Entry {
  rows: PriceRow[];
  lines: number[];
}

const NO_PRICE: PriceRow = { cells: [] };
const SUM: PriceRow = { cells: [], problem: 'the row seems to be the sum of the others' };
const SKIPPED: PriceRow = { cells: [], isUndated: true };

/** Reads a list of premium names, which has every form that a reserved list may. All rows come before any price is read. */
export class PriceList {
  private readonly tables = new Map<Layout, Table>();
  private readonly entries = new Map<string, Entry>();
  private unterminated: PriceReport['unterminated'];

  /** With `isStandard`, its names are zones, and the prices are their standard ones. */
  constructor(
    private readonly path: string,
    private readonly dateOrder: DateOrder | undefined,
    private readonly isStandard: boolean,
  ) {}

  add(record: SourceRecord): void {
    const { name, line } = record;
    if (name === undefined) return;
    const row = this.rowOf(record, name);
    const entry = this.entries.get(name);
    entry?.rows.push(row);
    entry?.lines.push(line);
    if (!entry) this.entries.set(name, { rows: [row], lines: [line] });
    if (record.type !== 'listing' || !record.isUnterminated) return;
    this.unterminated ??= { line, entries: [] };
    this.unterminated.entries.push(this.keyOf(name));
  }

  lineOf(name: string): number | undefined {
    return this.entries.get(name)?.lines[0];
  }

  fill(snapshots: Snapshots): PriceReport {
    const rows = [...this.tables.values()].flatMap((table) => [...table.rows.values()]);
    const notation = this.notationOf(rows);
    const orders = this.ordersOf(rows);
    const known = new Map<PriceRow, Outcome>();
    const outcomeOf = ({ rows: own }: Entry): Outcome => {
      if (own.length > 1) return settle([...new Set(own)], notation, orders);
      if (!known.has(own[0])) known.set(own[0], settle(own, notation, orders));
      return known.get(own[0]) as Outcome;
    };
    // Doubts of one kind and time share a warning.
    const warnings = new Map<string, PriceWarning>();
    for (const [name, entry] of this.entries) {
      const { value, doubts } = outcomeOf(entry);
      const key = this.keyOf(name);
      snapshots.holding(key).set(key, value);
      for (const doubt of doubts) {
        const kind = [doubt.from, doubt.until, doubt.rows.length > 1].join();
        const warning = warnings.get(kind) ?? this.warningOf(doubt, entry, value);
        warning.count++;
        warnings.set(kind, warning);
      }
    }
    const columns = [...this.tables].map(([layout, table]) => {
      const { name, line, cells } = table.sample;
      const { value } = outcomeOf(this.entries.get(name) as Entry);
      const prices = describeSchedule(readSchedule(value), this.isStandard ? 'standard' : 'premium');
      const meaning = value === RESERVATION && !this.isStandard ? 'reserved' : prices;
      return `${describeColumns(table.columns, layout)}; line ${line}, ${quote(cells.join(' | '))}, gives ${name}: ${meaning}`;
    });
    return { warnings: [...warnings.values()], columns, unterminated: this.unterminated };
  }

  private keyOf(name: string): string {
    return this.isStandard ? standardEntryOf(name) : name;
  }

  private warningOf({ problem, rows, from, until }: Doubt, entry: Entry, value: string): PriceWarning {
    const lines =
      rows.length > 0 ? rows.map((row) => entry.lines[entry.rows.indexOf(row)]) : [entry.lines[0]];
    const places = lines.map((line) => `${this.path}:${line}`).join(' and ');
    const outcome =
      value === RESERVATION ? ', so the name is reserved' : '; the name is premium all the same';
    return {
      message: `${places}: ${problem}${this.isStandard ? '' : outcome}`,
      count: 0,
      from: Math.max(from, Number.MIN_SAFE_INTEGER),
      until: Math.min(until, Number.MAX_SAFE_INTEGER),
    };
  }

  private rowOf(record: SourceRecord, name: string): PriceRow {
    if (record.type === 'reserved') return SKIPPED;
    if (record.type !== 'listing' || !record.cells || !record.layout) return NO_PRICE;
    const { layout, line } = record;
    if (!this.tables.has(layout))
      this.tables.set(layout, {
        columns: findPriceColumns(layout),
        rows: new Map(),
        sample: { name, line, cells: record.cells },
      });
    const { columns, rows, sample } = this.tables.get(layout) as Table;
    if (this.isSum(record.cells[layout.nameColumn], sample.cells[layout.nameColumn])) return SUM;
    const cells = record.cells.map((cell, column) =>
      column === layout.nameColumn || column === layout.zoneColumn ? '' : withoutComment(cell),
    );
    const key = cells.join('\0');
    if (!rows.has(key)) rows.set(key, readPriceRow(cells, columns, layout));
    return rows.get(key) as PriceRow;
  }

  /** `total` is a label too, unless it is written otherwise than the first name. */
  private isSum(cell: string, first: string): boolean {
    if (!/^(?:(?:sub)?totals?|sum)$/i.test(cell)) return false;
    if (first.includes('.') && !this.isStandard) return true;
    return cell !== cell.toLowerCase() && first === first.toLowerCase();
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
