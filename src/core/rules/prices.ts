import { codeField } from '../reasons.js';

/** The prices or the costs of a name. Any part may be unknown. Each amount is a decimal number with a dot, such as `250` or `249.90`. */
export interface Prices {
  /** Of ISO 4217, such as `USD`. */
  currency?: string;
  /** To register it for a year. */
  price?: string;
  /** For each further year. */
  renew?: string;
  transfer?: string;
  restore?: string;
}

/** The prices of a name that has its own. */
export type Premium = Prices;

/** What a verdict says of prices. `standard` is for a name that is not premium. */
export interface Offer {
  premium?: Prices;
  standard?: Prices;
  /** Beside an empty `premium`: it is not known whether the name is premium. */
  code?: 'unpriced';
}

/** What a registry has said of the class and the cost of a free name. No listener renders it. */
export interface Quote {
  /** `unmarked`: the registry has given a cost and no class. `unknown`: it marks premium names, and has not said what this one is. */
  class: 'premium' | 'standard' | 'unmarked' | 'unknown';
  /** It has amounts only together with their currency. */
  cost?: Prices;
  /** For the log, why the class is unknown. It has no amount in it, and is the same for all names with that cause. */
  problem?: string;
}

/** The EPP commands that have a price, and where `Prices` has it. */
export const PRICE_OF = {
  create: 'price',
  renew: 'renew',
  transfer: 'transfer',
  restore: 'restore',
} as const;
export type PricedCommand = keyof typeof PRICE_OF;
export const PRICED_COMMANDS = Object.keys(PRICE_OF) as PricedCommand[];

export const AMOUNT = /^\d{1,30}(?:\.\d{1,30})?$/;
const CURRENCY = /^[A-Z]{3}$/;
export const LATER_PRICES = ['renew', 'transfer', 'restore'] as const;
const ALL = ['currency', 'price', ...LATER_PRICES] as const;
const UNPRICED = codeField('unpriced');
/** The word, but not as part of a domain name. */
const MENTIONS_PREMIUM = /\bpremium\b(?![.-]\w)/i;

/** Each as `KEY=VALUE`. */
export function writePrices(prices: Prices, keys: readonly (keyof Prices)[] = ALL): string[] {
  return keys.flatMap((key) => (prices[key] ? `${key}=${prices[key]}` : []));
}

/** Reads what `writePrices` has written, and leaves out a value that is malformed. */
export function readPrices(fields: readonly string[]): Prices {
  const prices: Prices = {};
  for (const key of ALL) {
    const value = fields.find((field) => field.startsWith(`${key}=`))?.slice(key.length + 1) ?? '';
    if ((key === 'currency' ? CURRENCY : AMOUNT).test(value)) prices[key] = value;
  }
  return prices;
}

/** An offer for programs, in IRIS and RDAP. */
export function fieldsOf({ premium, standard, code }: Offer): string[] {
  if (code) return [UNPRICED];
  if (premium) return ['class=premium', ...writePrices(premium)];
  return standard ? ['class=standard', ...writePrices(standard)] : [];
}

/**
 * Reads what `fieldsOf` has written. No price is taken from `explanation`. But a name must not sell at the
 * standard price if the server calls it premium only in words, or gives it a class that is not known here.
 */
export function offerIn(fields: readonly string[], explanation = ''): Offer {
  if (fields.includes(UNPRICED)) return { premium: {}, code: 'unpriced' };
  if (fields.includes('class=premium')) return { premium: readPrices(fields) };
  if (fields.includes('class=standard')) return { standard: readPrices(fields) };
  const isInDoubt = fields.some((field) => field.startsWith('class=')) || MENTIONS_PREMIUM.test(explanation);
  return isInDoubt ? { premium: {}, code: 'unpriced' } : {};
}

/** For people: `premium name: USD 250`. */
export function explainPremium({ currency, price }: Prices): string {
  return currency || price ? ['premium name:', currency, price].filter(Boolean).join(' ') : 'premium name';
}

/** For people: `premium name: USD 250, renew 40`. */
export function describeOffer({ premium, standard, code }: Omit<Offer, 'code'> & { code?: string }): string {
  if (code === 'unpriced') return 'price on request';
  const prices = premium ?? standard;
  if (!prices) return '';
  const first = premium ? explainPremium(premium) : [prices.currency, prices.price].filter(Boolean).join(' ');
  return [first, ...LATER_PRICES.map((key) => prices[key] && `${key} ${prices[key]}`)]
    .filter(Boolean)
    .join(', ');
}
