// What the shop charges for a free name. A cost is what a registry charges the shop, and is never one of its prices.

import Big from 'big.js';
import { placesOf } from './amounts.js';
import { PRICE_OF, type Offer, type Prices, type Quote } from './prices.js';

/** How a price is made from a cost. Each number is a decimal with a dot. */
export interface Retail {
  /** Without it, a price is in the currency of its cost. */
  currency?: string;
  /** In per cent of the cost. */
  margin: string;
  /** The digits that every price ends in, such as `.99` or `9.00`. */
  ending?: string;
  /** By currency, what one unit of it is worth in `currency`. */
  rates?: Record<string, string>;
}

/** All that bears on the price of one name. */
export interface PriceFacts {
  /** The shop's own: the name's entry in a price list, and the standard prices of its zone. */
  own: Offer;
  /** What an upstream has said: a registry gives a quote, and another dchkd its prices. */
  said: Offer & { quote?: Quote };
  retail: Retail | undefined;
}

/** `doubt` is for the operator, and has no amount in it. */
export type Priced = Offer & { doubt?: string };

const UNPRICED: Offer = { premium: {}, code: 'unpriced' };

/** The one place that decides a price. */
export function priceOf({ own, said, retail }: PriceFacts): Priced {
  if (own.premium) return { premium: own.premium };
  if (said.premium) return { premium: said.premium, code: said.code };
  const { quote } = said;
  if (quote?.class === 'unknown') return { ...UNPRICED, doubt: quote.problem };

  const cost = quote?.cost ?? {};
  const isPremium =
    quote?.class === 'unmarked' ? isAbove(cost, own.standard, retail) : quote?.class === 'premium';
  if (isPremium === undefined) {
    const doubt = `the registry gives no class, and retail.rates cannot compare its ${cost.currency} with the standard ${own.standard?.currency}`;
    return { ...UNPRICED, doubt };
  }
  if (!isPremium && (own.standard ?? said.standard)) return { standard: own.standard ?? said.standard };

  const prices = retail && retailOf(cost, retail);
  const hasNoRate = retail && cost.currency && !prices;
  const doubt = hasNoRate ? `retail.rates has no rate for ${cost.currency}` : undefined;
  return isPremium ? { premium: prices ?? {}, doubt } : { standard: prices, doubt };
}

function rateOf(currency: string | undefined, retail: Retail | undefined): string | undefined {
  if (currency === undefined || retail === undefined) return undefined;
  return currency === (retail.currency ?? currency) ? '1' : retail.rates?.[currency];
}

/** Whether a registration or a renewal costs more than the shop's standard price. Undefined if they cannot be compared. */
function isAbove(cost: Prices, standard: Prices = {}, retail: Retail | undefined): boolean | undefined {
  const pairs = (['price', 'renew'] as const).flatMap((key) => {
    const paid = cost[key];
    const charged = standard[key];
    return paid && charged ? { paid: new Big(paid), charged: new Big(charged) } : [];
  });
  if (pairs.length === 0 || cost.currency === standard.currency)
    return pairs.some(({ paid, charged }) => paid.gt(charged));
  const costRate = rateOf(cost.currency, retail);
  const standardRate = rateOf(standard.currency, retail);
  if (!retail?.currency || !costRate || !standardRate) return undefined;
  return pairs.some(({ paid, charged }) => paid.times(costRate).gt(charged.times(standardRate)));
}

/** For each command: the cost times the rate, plus the margin, rounded up. Undefined if the cost has no rate. */
function retailOf(cost: Prices, retail: Retail): Prices | undefined {
  const rate = rateOf(cost.currency, retail);
  const currency = retail.currency ?? cost.currency;
  if (rate === undefined || currency === undefined) return undefined;
  const factor = new Big(retail.margin).plus(100).times('0.01').times(rate);
  const prices: Prices = { currency };
  for (const key of Object.values(PRICE_OF)) {
    const amount = cost[key];
    if (amount === undefined) continue;
    if (retail.ending) prices[key] = roundUpTo(factor.times(amount), retail.ending);
    else if (factor.eq(1)) prices[key] = amount;
    else prices[key] = factor.times(amount).toFixed(minorPlacesOf(currency), Big.roundUp);
  }
  return prices;
}

/** The least amount that ends in these digits, and is not below `amount`. */
function roundUpTo(amount: Big, ending: string): string {
  const step = new Big(10).pow(ending.split('.')[0].length);
  const candidate = amount.minus(amount.mod(step)).plus(ending);
  return (candidate.lt(amount) ? candidate.plus(step) : candidate).toFixed(placesOf(ending));
}

const minorPlaces = new Map<string, number | undefined>();

/** Two for USD, and none for JPY. */
function minorPlacesOf(currency: string): number | undefined {
  if (!minorPlaces.has(currency)) {
    const format = new Intl.NumberFormat('en', { style: 'currency', currency });
    minorPlaces.set(currency, format.resolvedOptions().maximumFractionDigits);
  }
  return minorPlaces.get(currency);
}
