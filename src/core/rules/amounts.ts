// Sums of money. They are exact decimals, and travel as text.

import Big from 'big.js';
import { PRICE_OF, type PricedCommand, type Prices } from './prices.js';

export function placesOf(amount: string): number {
  return amount.split('.').at(1)?.length ?? 0;
}

/** The exact sum, with as many decimals as the longest has. Amounts may have a sign. */
export function sumOf(amounts: readonly string[]): string {
  const sum = amounts.reduce((all, amount) => all.plus(amount.replace(/^\+/, '')), new Big(0));
  return sum.toFixed(Math.max(0, ...amounts.map(placesOf)));
}

/** Each year after the first takes a renewal. Undefined if a price that it needs is not known. */
export function totalOf(prices: Prices, command: PricedCommand, years: number): string | undefined {
  const first = prices[PRICE_OF[command]];
  if (years === 1 || command === 'restore') return first;
  return first && prices.renew && sumOf([first, ...Array<string>(years - 1).fill(prices.renew)]);
}
