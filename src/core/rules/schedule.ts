// A premium name's prices over time, as the one string that a reading keeps for the name.

import { explainPremium, fieldsOf, offerIn, type Prices } from './prices.js';

/** Prices, and the time at which the next ones take over. */
export interface Stretch {
  premium: Prices;
  /** In milliseconds since 1970. */
  until: number;
}

/** State folders keep these. Prices that never end and have only a first year are the sentence alone. */
export function writeSchedule(stretches: readonly Stretch[]): string {
  const write = ({ premium, until }: Stretch): string =>
    [explainPremium(premium), ...fieldsOf({ premium })].join(';') + (until === Infinity ? '' : `@${until}`);
  return stretches.map(write).join('|');
}

/** The last one never ends. */
export function readSchedule(value: string): Stretch[] {
  return value.split('|').map((stretch) => {
    const [prices, until = Infinity] = stretch.split('@');
    const [sentence, ...fields] = prices.split(';');
    return { premium: offerIn(sentence, fields).premium ?? {}, until: Number(until) };
  });
}
