// Prices as people and spreadsheets write them.

import type { Premium } from '../../core/rules/premium.js';
import { quote } from '../../core/text.js';
import { isBlank } from '../files/table/status-cell.js';

/** A dollar or a yen sign stands for several currencies. */
const SIGNS: Partial<Record<string, string>> = { '€': 'EUR', '£': 'GBP', US$: 'USD' };
const UNIT = String.raw`[A-Za-z]{3}|(?:US)?\p{Sc}`;
const PRICE = new RegExp(String.raw`^(${UNIT})?\s*(\p{Sc})?\s*(\d(?:[\d.,'’\s]*\d)?)\s*(${UNIT})?$`, 'u');
let currencies: Set<string> | undefined;

export function currencyIn(cell: string): string | undefined {
  const code = SIGNS[cell] ?? cell.normalize('NFKC').replace(/\.$/, '').toUpperCase();
  return (currencies ??= new Set(Intl.supportedValuesOf('currency'))).has(code) ? code : undefined;
}

export function looksLikePrice(cell: string): boolean {
  const [found, before, , , after] = PRICE.exec(cell.normalize('NFKC')) ?? [];
  return (
    found !== undefined &&
    [before, after].every((unit) => !/^[a-z]{3}$/i.test(unit ?? '') || currencyIn(unit))
  );
}

/** A number from a database has a dot for its decimals, so it `isPlain`. With a `problem`, what is in doubt is left out. */
export function readPrice(
  cell: string,
  currencyCell: string,
  isPlain = false,
): { premium: Premium; problem?: string } {
  if (isBlank(cell)) return { premium: {} };
  const [, before, sign, number, after] = PRICE.exec(cell.normalize('NFKC')) ?? [];
  const price = number && decimalOf(number, isPlain);
  if (!price) return { premium: {}, problem: `${quote(cell)} is not a clear price` };
  const units = [before, sign, after, currencyCell].filter((unit) => unit && !isBlank(unit));
  const [currency, other] = new Set(units.flatMap((unit) => currencyIn(unit) ?? []));
  if (other) return { premium: {}, problem: `${quote(cell)} is in both ${currency} and ${other}` };
  if (currency) return { premium: { currency, price } };
  return {
    premium: { price },
    problem: units[0] && `${quote(units[0])} is not the code of a currency, such as USD`,
  };
}

function decimalOf(number: string, isPlain: boolean): string | undefined {
  // One dot before three digits may part the thousands.
  if (!isPlain && /^[1-9]\d{0,2}\.\d{3}$/.test(number)) return undefined;
  const forms = [
    /^(\d+)(?:\.(\d+))?$/,
    /^(\d+),(\d{1,2})$/,
    /^(\d{1,3}(?:[,'’\s]\d{2,3})*[,'’\s]\d{3})(?:\.(\d+))?$/,
    /^(\d{1,3}(?:[.\s]\d{3})+)(?:,(\d+))?$/,
  ];
  const [, whole, decimals] = forms.map((form) => form.exec(number)).find(Boolean) ?? [];
  const digits = whole?.replace(/\D/g, '').replace(/^0+(?=\d)/, '');
  return digits && digits.length + (decimals?.length ?? 0) <= 30
    ? [digits, decimals].filter(Boolean).join('.')
    : undefined;
}
