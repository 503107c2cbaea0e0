// An entry's prices over time, as the one string that a snapshot keeps for it.

import Big from 'big.js';
import { describeOffer, LATER_PRICES, PRICE_OF, readPrices, writePrices, type Prices } from './prices.js';

/** What a list says of an entry on one day. */
export interface Listing {
  premium: Prices;
  /** The list has a price that cannot be trusted, so no other list's holds either. */
  isUnclear?: boolean;
}

/** Prices, and the time at which the next ones take over. */
export interface Stretch extends Listing {
  /** In milliseconds since 1970. */
  until: number;
}

export const UNCLEAR: Stretch = { premium: {}, isUnclear: true, until: Infinity };
const UNCLEAR_FIELD = 'unclear';
/** What each stretch begins with, as in `premium name: USD 250;renew=40`. It is a stored format, and no message. */
const HEAD = /^premium name:(?: ([A-Z]{3}))?(?: ([\d.]+))?$/;
export const UNCLEAR_SCHEDULE = writeSchedule([UNCLEAR]);

/** The entry that holds a zone's standard prices. No name has this label. */
export function standardEntryOf(zone: string): string {
  return `-.${zone}`;
}

function writeHead({ currency, price }: Prices): string {
  return currency || price ? ['premium name:', currency, price].filter(Boolean).join(' ') : 'premium name';
}

/** State folders keep these. Prices that never end and have only a first year are the head alone. */
export function writeSchedule(stretches: readonly Stretch[]): string {
  const texts = stretches.map(({ premium, isUnclear }) =>
    [writeHead(premium), ...(isUnclear ? [UNCLEAR_FIELD] : writePrices(premium, LATER_PRICES))].join(';'),
  );
  const written = stretches.flatMap(({ until }, at) => {
    if (texts[at] === texts[at + 1]) return [];
    return until === Infinity ? texts[at] : `${texts[at]}@${until}`;
  });
  return written.join('|');
}

/** The last one never ends. */
export function readSchedule(value: string): Stretch[] {
  return value.split('|').map((stretch) => {
    const [prices, until = Infinity] = stretch.split('@');
    const [head, ...fields] = prices.split(';');
    const [, currency, price] = HEAD.exec(head) ?? [];
    const premium = readPrices([...writePrices({ currency, price }), ...fields]);
    return { premium, isUnclear: fields.includes(UNCLEAR_FIELD), until: Number(until) };
  });
}

/** The stretch that holds at a time, which is the first of `clock`. It allocates nothing. */
export function stretchAt<T extends { until: number }>(stretches: readonly T[], clock: ArrayLike<number>): T {
  let low = 0;
  let high = stretches.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (clock[0] >= stretches[middle].until) low = middle + 1;
    else high = middle;
  }
  return stretches[low];
}

export function hasAmount(prices: Prices): boolean {
  return Object.values(PRICE_OF).some((key) => prices[key] !== undefined);
}

/** Whether they have different amounts for a command, or different currencies. */
export function disagree(one: Prices, other: Prices): boolean {
  if (!hasAmount(one) || !hasAmount(other)) return false;
  if (one.currency !== other.currency) return true;
  return Object.values(PRICE_OF).some((key) => one[key] && other[key] && !new Big(one[key]).eq(other[key]));
}

/** Whether two schedules disagree on some day after `since`. */
export function schedulesDisagree(one: string, other: string, since = -Infinity): boolean {
  const schedules = [readSchedule(one), readSchedule(other)];
  const turns = schedules.flat().flatMap(({ until }) => (until > since && until < Infinity ? until : []));
  return [since, ...turns].some((time) =>
    disagree(stretchAt(schedules[0], [time]).premium, stretchAt(schedules[1], [time]).premium),
  );
}

/** For people. */
export function describeSchedule(stretches: readonly Stretch[], kind: 'premium' | 'standard'): string {
  const described = stretches.map(({ premium, until }) => {
    const prices = describeOffer({ [kind]: premium }) || 'no price';
    return until === Infinity ? prices : `${prices} until ${new Date(until).toJSON()}`;
  });
  return described.join(', then ');
}
