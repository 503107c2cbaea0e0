// Prices as people and spreadsheets write them.

import Big from 'big.js';
import { PRICE_OF, type PricedCommand, type Prices } from '../../core/rules/prices.js';
import { hasAmount } from '../../core/rules/schedule.js';
import { quote } from '../../core/text.js';
import { isBlank } from '../table/status-cell.js';

export type DecimalMark = '.' | ',';

/** How the amounts of one file, or of one query, are written. */
export interface Notation {
  /** Undefined if nothing shows it. */
  mark: DecimalMark | undefined;
  /** The only one that the file names. It holds where a row names none. */
  currency?: string;
  /** They come from a database, so that three digits after a dot are decimals. */
  isPlain?: boolean;
}

export interface Cell {
  command: PricedCommand;
  text: string;
  /** The currency that the row or the heading gives. */
  currency: string;
  /** By how many places the amount is too large: 6 for micros. */
  shift?: number | 'minor';
}

/** In capitals, and with no dot. */
// prettier-ignore
const SIGNS: Partial<Record<string, string>> = {
  '€': 'EUR', EURO: 'EUR', EUROS: 'EUR', '£': 'GBP', US$: 'USD', R$: 'BRL', A$: 'AUD', AU$: 'AUD', C$: 'CAD', CA$: 'CAD',
  NZ$: 'NZD', HK$: 'HKD', S$: 'SGD', MX$: 'MXN', ZŁ: 'PLN', KČ: 'CZK', FT: 'HUF', SFR: 'CHF', RMB: 'CNY', '₹': 'INR',
  '₩': 'KRW', '₽': 'RUB', '₺': 'TRY', '₪': 'ILS', '₴': 'UAH', '円': 'JPY',
};
const UNIT = String.raw`[A-Z]{0,2}\p{Sc}|euros?|[A-Z]{3}|(?:kr|zł|kč|ft|s?fr|円)\.?`;
const PRICE = new RegExp(
  String.raw`^(${UNIT})?\s*(?:(\p{Sc})\s*)?(\d(?:[\d.,'’\s]*\d)?)([.,:][-–—]{1,2})?\s*(${UNIT})?$`,
  'iu',
);
/** Its one mark may part the decimals or the thousands. */
const AMBIGUOUS = /^[1-9]\d{0,2}([.,])\d{3}$/;
const FORMS = {
  '.': /^(\d+|\d{1,3}(?:[,'’\s]\d{2,3})*[,'’\s]\d{3})(?:\.(\d+))?$/,
  ',': /^(\d+|\d{1,3}(?:[.'’\s]\d{3})+)(?:,(\d+))?$/,
};
let currencies: Set<string> | undefined;
const habits = new Map<string, { sign: string; decimals: number }>();

export function currencyIn(cell: string): string | undefined {
  const word = cell.normalize('NFKC').replace(/\.$/, '').toUpperCase();
  const code = SIGNS[word] ?? word;
  currencies ??= new Set(Intl.supportedValuesOf('currency'));
  return currencies.has(code) ? code : undefined;
}

/** The same for a word that could be anything, as `all` and `top` could. */
export function isCurrencyWord(word: string): boolean {
  return !/^(?:[Aa]ll|[Tt]op)$/.test(word) && currencyIn(word) !== undefined;
}

function habitsOf(currency: string): { sign: string; decimals: number } {
  if (!habits.has(currency)) {
    const format = new Intl.NumberFormat('en', {
      style: 'currency',
      currency,
      currencyDisplay: 'narrowSymbol',
    });
    const decimals = format.resolvedOptions().maximumFractionDigits ?? 2;
    habits.set(currency, { sign: format.formatToParts(1)[0].value, decimals });
  }
  return habits.get(currency) as { sign: string; decimals: number };
}

function split(cell: string): { number: string; dash: string; units: string[] } | undefined {
  const [, before, sign, number, dash = '', after] = PRICE.exec(cell.normalize('NFKC')) ?? [];
  const units = [before, sign, after].filter(Boolean);
  return number && units.every((unit) => !/^[a-z]{3}$/i.test(unit) || currencyIn(unit))
    ? { number, dash, units }
    : undefined;
}

export function looksLikePrice(cell: string): boolean {
  return split(cell) !== undefined;
}

export function hasCurrency(cell: string): boolean {
  return (split(cell)?.units.length ?? 0) > 0;
}

export function currenciesIn({ text, currency }: Cell): string[] {
  return [...new Set([...(split(text)?.units ?? []), currency].flatMap((unit) => currencyIn(unit) ?? []))];
}

/** The decimal mark that a price shows by itself, if any. */
export function markIn(cell: string): DecimalMark | undefined {
  const { number = '', dash = '' } = split(cell) ?? {};
  if (/^[.,]/.test(dash)) return dash[0] as DecimalMark;
  const fitting = (['.', ','] as const).filter((mark) => FORMS[mark].test(number));
  return fitting.length === 1 ? fitting[0] : undefined;
}

interface ReadPrices {
  prices: Prices;
  /** The first thing that is in doubt, and its cell or cells. */
  problem?: string;
  faulty: Cell[];
}

/** The prices in these cells. What is in doubt is left out, and two different prices for one command leave none. */
export function readPrices(cells: readonly Cell[], notation: Notation): ReadPrices {
  const read: ReadPrices = { prices: {}, faulty: [] };
  const { prices } = read;
  const byCommand = new Map<PricedCommand, { cell: Cell; meaning: string }>();
  for (const cell of cells.filter(({ text }) => !isBlank(text))) {
    const { amount, currency, doubt } = readCell(cell, notation);
    const meaning = amount === undefined ? '' : `${currency} ${new Big(amount).toFixed()}`;
    const rival = byCommand.get(cell.command);
    if (rival && rival.meaning !== meaning) {
      const problem = `${quote(rival.cell.text)} and ${quote(cell.text)} are two prices for the same day, so neither holds`;
      return { prices: {}, problem, faulty: [rival.cell, cell] };
    }
    byCommand.set(cell.command, { cell, meaning });
    if (currency && !hasAmount(prices)) prices.currency = currency;
    const isForeign = amount !== undefined && currency !== prices.currency;
    if (amount !== undefined && !isForeign) prices[PRICE_OF[cell.command]] ??= amount;
    if (read.problem || !(doubt ?? isForeign)) continue;
    read.problem = doubt ?? `${quote(cell.text)} is in another currency than the first price`;
    read.faulty = [cell];
  }
  return read;
}

function readCell(cell: Cell, notation: Notation): { amount?: string; currency?: string; doubt?: string } {
  const { text, shift = 0 } = cell;
  const parts = split(text);
  const unclear = { doubt: `${quote(text)} is not a clear price` };
  if (!parts) return unclear;
  const units = [...parts.units, cell.currency].filter((unit) => !isBlank(unit));
  const [currency = isBlank(cell.currency) ? notation.currency : undefined, ...others] = currenciesIn(cell);
  // A dollar, a yen or a crown stands for several currencies, but not for any.
  const vague = parts.units.filter((unit) => !currencyIn(unit) && /^(?:[$¥]|kr\.?)$/i.test(unit));
  const [other] = [
    ...others,
    ...vague.filter((unit) => currency && !habitsOf(currency).sign.includes(unit[0].toLowerCase())),
  ];
  if (other) return { doubt: `${quote(text)} is in both ${currency} and ${other}` };

  const decimals = currency ? habitsOf(currency).decimals : 2;
  const [, only] = AMBIGUOUS.exec(parts.number) ?? [];
  const mark = markIn(text) ?? (only ? notation.mark : '.');
  if (!mark || (only === mark && !notation.isPlain && decimals < 3)) return unclear;
  const [, whole, fraction = ''] = FORMS[mark].exec(parts.number) ?? [];
  if (whole === undefined || ((parts.dash || shift) && fraction)) return unclear;
  const amount = decimalOf(whole.replace(/\D/g, ''), fraction, shift === 'minor' ? decimals : shift);
  // Lists have a 0 where they have no price.
  if (amount.length > 30 || Number(amount) === 0) return unclear;
  if (currency || units.length === 0) return { amount, currency };
  return { amount, doubt: `${quote(units[0])} is not the code of a currency, such as USD` };
}

function decimalOf(whole: string, fraction: string, shift: number): string {
  const digits = whole.padStart(shift + 1, '0');
  const cut = digits.length - shift;
  const decimals = fraction || digits.slice(cut).replace(/^0+$|(?<=\d\d)0+$/, '');
  return [digits.slice(0, cut).replace(/^0+(?=\d)/, ''), decimals].filter(Boolean).join('.');
}
