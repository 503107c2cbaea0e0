import { LRUCache } from 'lru-cache';
import type { StatusText } from '../../core/status/status.js';
import { formatCount, quote } from '../../core/text.js';
import type { DateOrder, FileContext } from '../record.js';
import { AMBIGUOUS_DATE, readDate, type DatesByOrder } from './dates.js';
import { isBlank, readStatusCell } from './status-cell.js';

/** Reads the statuses and dates of one table. A cell that cannot be read costs its row nothing else. */
export class CellReader {
  /** Of day and month, once the operator or a date has shown it. */
  order: DateOrder | undefined;
  private unreadable = 0;
  private first: { line: number; problem: string } | undefined;
  private readonly statuses = new LRUCache<string, ReturnType<typeof readStatusCell>>({ max: 1000 });

  constructor(private readonly context: FileContext) {
    this.order = context.dateOrder;
  }

  status(cell = '', line: number): StatusText {
    if (isBlank(cell)) return '';
    const found = this.statuses.get(cell) ?? readStatusCell(cell);
    this.statuses.set(cell, found);
    if (found.unknown.length > 0)
      this.note(line, () => `${quote(found.unknown[0])} is not a status of EPP, RDAP, dchk1 or dreg1`);
    return found.stated;
  }

  date(cell = '', line: number): DatesByOrder {
    if (isBlank(cell)) return {};
    const byOrder = readDate(cell);
    const { dmy, mdy } = byOrder;
    if (!dmy && !mdy) this.note(line, () => `${quote(cell)} is not a date`);
    else if (this.context.namesOnly) return {};
    else if (this.order && !byOrder[this.order])
      this.note(line, () => `${quote(cell)} is not a date in the order ${this.order}`);
    else if (!dmy || !mdy) this.order = dmy ? 'dmy' : 'mdy';
    return byOrder;
  }

  /** The date in the order that is known by now. One that the order would decide is otherwise left out. */
  settle({ dmy, mdy }: DatesByOrder, line: number): string | undefined {
    if (this.order || dmy === mdy) return this.order === 'mdy' ? mdy : dmy;
    this.note(line, () => AMBIGUOUS_DATE);
    return undefined;
  }

  end(): void {
    if (!this.first) return;
    const count = this.unreadable === 1 ? '1 cell' : `${formatCount(this.unreadable)} cells`;
    this.context.warn(
      this.first.line,
      `${this.first.problem}; the names are taken, without what ${count} of statuses or dates said`,
    );
  }

  private note(line: number, problem: () => string): void {
    this.unreadable++;
    this.first ??= { line, problem: problem() };
  }
}
