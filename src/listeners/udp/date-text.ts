const DAY = 86_400;
/** From 0000-03-01 to 1970-01-01. In a year that begins in March, the leap day comes last. */
const EPOCH_DAYS = 719_468;
const DAYS_IN_400_YEARS = 146_097;

/** Writes `dates[position]`, in seconds since 1970 without a sign, as `formatDateTime` does. It allocates nothing. */
export function spellDate(dates: Int32Array, position: number, view: DataView, at: number): void {
  const seconds = dates[position] >>> 0;
  const time = (seconds % DAY) | 0;
  const days = ((seconds / DAY) | 0) + EPOCH_DAYS;
  const day = days % DAYS_IN_400_YEARS;
  const year = ((day - ((day / 1460) | 0) + ((day / 36_524) | 0) - ((day / 146_096) | 0)) / 365) | 0;
  const dayOfYear = day - (365 * year + (year >> 2) - ((year / 100) | 0));
  const month = ((5 * dayOfYear + 2) / 153) | 0;
  const fullYear = 400 * ((days / DAYS_IN_400_YEARS) | 0) + year + (month < 10 ? 0 : 1);
  putPair(view, at, (fullYear / 100) | 0, '-');
  putPair(view, at + 2, fullYear % 100, '-');
  putPair(view, at + 5, month < 10 ? month + 3 : month - 9, '-');
  putPair(view, at + 8, dayOfYear - (((153 * month + 2) / 5) | 0) + 1, 'T');
  putPair(view, at + 11, (time / 3600) | 0, ':');
  putPair(view, at + 14, ((time / 60) | 0) % 60, ':');
  putPair(view, at + 17, time % 60, 'Z');
}

function putPair(view: DataView, at: number, number: number, next: string): void {
  view.setUint16(at, 0x3030 + (((number / 10) | 0) << 8) + (number % 10));
  view.setUint8(at + 2, next.charCodeAt(0));
}
