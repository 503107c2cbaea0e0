import type { Reading } from '../../core/claims/reading.js';
import { explainPremium } from '../../core/rules/premium.js';
import { formatCount } from '../../core/text.js';
import type { SourceRecord } from '../files/record.js';
import { squeeze } from '../files/table/columns.js';
import { withoutComment } from '../files/table/sample.js';
import { currencyIn, looksLikePrice, readPrice } from './price.js';

/** Best first. A renewal's price is not that of a registration. */
const PRICE_HEADINGS = [
  /^(?:regist|creat)[a-z]*(?:price|fee|cost)/,
  /^(?:premium)?price/,
  /^(?:amount|cost|fee|registration|create)/,
];

/** Fills a reading from a list of premium names, which has every form that a reserved list may. */
export class PriceList {
  private first = '';
  private doubtful = 0;

  constructor(private readonly reading: Reading) {}

  /** It begins with the number of a line. */
  get doubt(): string | undefined {
    const more = this.doubtful > 1 ? ` (${formatCount(this.doubtful)} such rows)` : '';
    return this.doubtful > 0 ? `${this.first}; the name is premium all the same${more}` : undefined;
  }

  add(record: SourceRecord): void {
    const { name, line } = record;
    if (name === undefined) return;
    const { premium, problem } = priceIn(record);
    const [had, price] = [this.reading.get(name), explainPremium(premium)];
    if (had === undefined) this.reading.set(name, price);
    const doubt = (had ?? price) === price ? problem : `${name} has another price already, which holds`;
    if (doubt && this.doubtful++ === 0) this.first = `${line}: ${doubt}`;
  }
}

function priceIn(record: SourceRecord): ReturnType<typeof readPrice> {
  if (record.type !== 'listing' || !record.cells) return { premium: {} };
  const { header = [], nameColumn } = record.layout ?? {};
  const cells = record.cells.map((cell, column) => (column === nameColumn ? '' : withoutComment(cell)));
  const headings = header.map(squeeze);
  const currencyColumn = headings.findIndex((heading) => /^(?:currency|ccy)/.test(heading));
  const currency = currencyColumn < 0 ? cells.find(currencyIn) : cells[currencyColumn];
  const headed = PRICE_HEADINGS.map((form) => headings.findIndex((heading) => form.test(heading))).find(
    (column) => column >= 0,
  );
  const found =
    headed === undefined ? [...cells.keys()].filter((column) => looksLikePrice(cells[column])) : [headed];
  if (found.length > 1)
    return {
      premium: {},
      problem: 'the row has several numbers: quote a price with a comma, or head its column "price"',
    };
  const [column = header.length > 0 ? -1 : cells.findIndex((cell) => /\d/.test(cell))] = found;
  // As in "Price (USD)".
  const stated = header[column]?.split(/[^\p{L}\p{Sc}]+/u).findLast(currencyIn);
  return readPrice(cells[column] ?? '', currency || (stated ?? ''));
}
