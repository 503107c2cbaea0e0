const TIME_UNITS = { '': 1000, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const SIZE_UNITS = { '': 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 };

function scaled(units: Record<string, number>, text: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.toLowerCase()) ?? [];
  return amount && Object.hasOwn(units, unit) ? Math.round(Number(amount) * units[unit]) : undefined;
}

/** In milliseconds. A bare number is seconds. */
export function readDuration(text: string): number | undefined {
  return scaled(TIME_UNITS, text);
}

/** In octets. */
export function readSize(text: string): number | undefined {
  return scaled(SIZE_UNITS, text);
}

/** What a load may release unless `max-loss` says otherwise. */
export const DEFAULT_MAX_LOSS = '10%';

/** From 0 to 1, given as such or as a percentage. */
export function readShare(text: string): number | undefined {
  const [, amount, percent] = /^(\d*\.?\d+) ?(%?)$/.exec(text) ?? [];
  const share = Number(amount) / (percent ? 100 : 1);
  return share <= 1 ? share : undefined;
}
