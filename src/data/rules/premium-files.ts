import { parentOf } from '../../core/names/name.js';
import { PriceList, type PriceListImage } from '../../core/rules/premium.js';
import { formatCount } from '../../core/text.js';
import { readWhenQuiet } from '../files/input/quiet.js';
import type { SourceListener, SourceRecord } from '../files/record.js';
import { Sources, type SourceOptions } from '../files/sources.js';
import { squeeze } from '../files/table/columns.js';
import { withoutComment } from '../files/table/sample.js';
import { currencyIn, looksLikePrice, readPrice } from './price.js';

export interface PremiumTask extends Pick<SourceOptions, 'skipInvalid' | 'encoding' | 'nameColumn'> {
  paths: string[];
}

export interface PremiumLists {
  prices: PriceListImage;
  /** How many entries each file has. */
  sizes: Map<string, number>;
  /** Those of the entries that are whole names. */
  zones: string[];
}

/** Best first. A renewal's price is not that of a registration. */
const PRICE_HEADINGS = [
  /^(?:regist|creat)[a-z]*(?:price|fee|cost)/,
  /^(?:premium)?price/,
  /^(?:amount|cost|fee|registration|create)/,
];

/** Reads lists of premium names, which have every form that a reserved list may. */
export function readPremiumLists(
  { paths, ...options }: PremiumTask,
  listener: SourceListener,
): Promise<PremiumLists> {
  return readWhenQuiet(paths, listener, async () => {
    const list = PriceList.create();
    const [sizes, zones] = [new Map<string, number>(), new Set<string>()];
    const problems = new Map<string, { first: string; count: number }>();
    const sources = new Sources(
      { ...options, files: [], reserved: paths, zones: [], priced: true },
      listener,
    );
    for await (const { path, records } of sources.read()) {
      for (const record of records) {
        const { name, line } = record;
        if (name === undefined) continue;
        const { premium, problem } = priceIn(record);
        const doubt = list.add(name, premium) ? problem : `${name} has another price already, which holds`;
        if (doubt)
          problems.set(path, {
            first: problems.get(path)?.first ?? `${line}: ${doubt}`,
            count: (problems.get(path)?.count ?? 0) + 1,
          });
        if (name.includes('.')) zones.add(parentOf(name));
      }
      sizes.set(path, (sizes.get(path) ?? 0) + records.length);
    }
    for (const [path, { first, count }] of problems)
      listener.onWarning(
        `${path}:${first}; the name is premium all the same${count > 1 ? ` (${formatCount(count)} such rows)` : ''}`,
      );
    return { prices: list.seal(), sizes, zones: [...zones] };
  });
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
