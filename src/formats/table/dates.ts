import { formatDateTime } from '../../protocol/xml/scalars.js';
import { timeOfSerial } from '../input/number-format.js';
import type { DateOrder } from '../record.js';

/** A date in UTC under each order of day and month that makes sense of it. Empty if it is not a date. */
export type DatesByOrder = Partial<Record<DateOrder, string>>;

export const AMBIGUOUS_DATE =
  'a date such as 01/02/2030 is ambiguous without --date-order dmy or --date-order mdy';

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const TIME =
  /[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;

function both(time: number | undefined): DatesByOrder {
  if (time === undefined) return {};
  const date = formatDateTime(time);
  return { dmy: date, mdy: date };
}

function monthOf(word: string): number {
  return word.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(word.toLowerCase())) + 1;
}

function midnight(yearText: string, month: number, day: number): number | undefined {
  if (!/^(\d\d){1,2}$/.test(yearText)) return undefined;
  // No domain is older than 1985.
  const year = Number(yearText) + (yearText.length === 4 ? 0 : Number(yearText) < 85 ? 2000 : 1900);
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCFullYear() === year && date.getUTCMonth() === month - 1 && date.getUTCDate() === day
    ? date.getTime()
    : undefined;
}

/** For a match of `TIME`. NaN if it is no time of day. */
function sinceMidnight(time: readonly string[]): number {
  const [, hours, minutes, seconds = '0', half, sign, zoneHours = '0', zoneMinutes = '0'] = time;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 60) return NaN;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hours);
  const offset = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  return ((60 * hour + Number(minutes) - offset) * 60 + Number(seconds)) * 1000;
}

/** Reads the spellings that exports and spreadsheets use. A time with no zone is UTC. */
export function readDate(cell: string): DatesByOrder {
  if (cell.length > 64) return {};
  if (/^\d{5}([.,]\d+)?$/.test(cell)) return both(timeOfSerial(Number(cell.replace(',', '.'))));
  if (/^\d{9,10}$/.test(cell)) return both(Number(cell) * 1000);

  const time = TIME.exec(cell);
  const offset = time ? sinceMidnight(time) : 0;
  const text = cell.slice(0, time?.index).replace(WEEKDAY, '');
  const parts =
    /^(\d{4})(\d\d)(\d\d)$/.exec(text)?.slice(1) ??
    text
      .replace(/(?<=\d)(st|nd|rd|th)\b/i, '')
      .split(/[\s,./-]+/)
      .filter(Boolean);
  if (parts.length !== 3 || Number.isNaN(offset)) return {};
  const at = (year: string, month: number, day: string): number | undefined => {
    const start = midnight(year, month, Number(day));
    return start === undefined ? undefined : start + offset;
  };

  const [first, second, third] = parts;
  if (/^\d{4}$/.test(first)) return both(at(first, monthOf(second) || Number(second), third));
  if (monthOf(first)) return both(at(third, monthOf(first), second));
  if (monthOf(second)) return both(at(third, monthOf(second), first));
  const dayFirst = at(third, Number(second), first);
  // Nobody writes the month first with dots.
  if (text.includes('.')) return both(dayFirst);
  const monthFirst = at(third, Number(first), second);
  return {
    ...(dayFirst !== undefined && { dmy: formatDateTime(dayFirst) }),
    ...(monthFirst !== undefined && { mdy: formatDateTime(monthFirst) }),
  };
}
