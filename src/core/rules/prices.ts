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
const SENTENCE = /^premium name(?::(?: ([A-Z]{3}))?(?: (\d+(?:\.\d+)?))?)?$/;
const LATER = ['renew', 'transfer', 'restore'] as const;
const ALL = ['currency', 'price', ...LATER] as const;
const STANDARD = 'class=standard';
const UNPRICED = 'code=unpriced';

/** IRIS has no place for a price but the explanation of `nameNotFound`. Released clients match all of this sentence. */
export function explainPremium({ currency, price }: Prices): string {
  return currency || price ? ['premium name:', currency, price].filter(Boolean).join(' ') : 'premium name';
}

/** What that sentence leaves out, each as `KEY=VALUE`. */
export function fieldsOf({ premium, standard, code }: Offer): string[] {
  if (code) return [UNPRICED];
  const write = (prices: Prices, keys: readonly (keyof Prices)[]): string[] =>
    keys.flatMap((key) => (prices[key] ? `${key}=${prices[key]}` : []));
  return premium ? write(premium, LATER) : standard ? [STANDARD, ...write(standard, ALL)] : [];
}

/** Reads what `explainPremium` and `fieldsOf` have written. */
export function offerIn(sentence: string, fields: readonly string[] = []): Offer {
  if (fields.includes(UNPRICED)) return { premium: {}, code: 'unpriced' };
  const [isPremium, currency, price] = SENTENCE.exec(sentence) ?? [];
  if (isPremium === undefined && !fields.includes(STANDARD)) return {};
  const prices: Prices = { ...(currency && { currency }), ...(price && { price }) };
  for (const key of isPremium ? LATER : ALL) {
    const value = fields.find((field) => field.startsWith(`${key}=`))?.slice(key.length + 1) ?? '';
    if ((key === 'currency' ? /^[A-Z]{3}$/ : AMOUNT).test(value)) prices[key] = value;
  }
  return isPremium ? { premium: prices } : { standard: prices };
}

/** For people: `premium name: USD 250, renew 40`. */
export function describeOffer({ premium, standard, code }: Omit<Offer, 'code'> & { code?: string }): string {
  if (code === 'unpriced') return 'price on request';
  const prices = premium ?? standard;
  if (!prices) return '';
  const first = premium ? explainPremium(premium) : [prices.currency, prices.price].filter(Boolean).join(' ');
  return [first, ...LATER.map((key) => prices[key] && `${key} ${prices[key]}`)].filter(Boolean).join(', ');
}
