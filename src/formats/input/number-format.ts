// How a workbook shows a number (ECMA-376 part 1, 18.8.30 and 18.8.31), as far as that changes what it means.

export type Show = (value: string) => string;

const DAY_MS = 86_400_000;
const EPOCHS = { 1900: Date.UTC(1899, 11, 30), 1904: Date.UTC(1904, 0, 1) };

/** A spreadsheet keeps a date as the days since its epoch. This gives the time, to the second. */
export function timeOfSerial(days: number, epoch: keyof typeof EPOCHS = 1900): number {
  return EPOCHS[epoch] + Math.round((days * DAY_MS) / 1000) * 1000;
}

function isBuiltInDate(id: number): boolean {
  return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);
}

/** A spreadsheet keeps 15 digits, and stores 19.99 as 19.989999999999998. */
export function showNumber(value: string): string {
  if (/^-?\d{1,15}$/.test(value) || !Number.isFinite(Number(value))) return value;
  const short = String(Number(Number(value).toPrecision(15)));
  return short.includes('e')
    ? Number(short).toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 15 })
    : short;
}

export function showerOf(id: number, code: string, epoch: keyof typeof EPOCHS): Show {
  const [section] = code.split(';');
  const bare = section.replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, '');
  if (isBuiltInDate(id) || /[dmy]/i.test(bare))
    return (value) => new Date(timeOfSerial(Number(value), epoch)).toJSON() ?? value;
  if (/^0{2,63}$/.test(bare)) return (value) => showNumber(value).padStart(bare.length, '0');
  const [, bracketed, quoted, sign] = /\[\$([^\]-]+)|"\s*([A-Z]{3}|\p{Sc})\s*"|([€£])/u.exec(section) ?? [];
  const currency = bracketed ?? quoted ?? sign;
  // A bare dollar is what a spreadsheet shows for any money.
  return currency && currency !== '$' ? (value) => `${currency} ${showNumber(value)}` : showNumber;
}
