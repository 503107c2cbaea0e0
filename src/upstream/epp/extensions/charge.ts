// Identity Digital's way to mark premium names. A reply has it unasked, and leaves out the standard names.

import { sumOf } from '../../../core/rules/amounts.js';
import { AMOUNT, PRICE_OF, PRICED_COMMANDS, type Prices, type Quote } from '../../../core/rules/prices.js';
import type { XmlElement } from '../../../protocol/xml/element.js';
import { asciiOf, textsOf, under } from '../elements.js';
import type { Chooser } from './extension.js';

const URI = 'http://www.unitedtld.com/epp/charge-1.0';

export const charge: Chooser = ({ offered, currency }) => {
  if (!offered.includes(URI)) return undefined;
  return {
    uri: URI,
    readQuotes: (data, names) =>
      names.map(({ ascii }) => {
        const items = under(data, 'cd').filter((item) => under(item, 'name').map(asciiOf).includes(ascii));
        return items.length === 0 ? { class: 'standard' } : quoteOf(under(items, 'set'), currency);
      }),
  };
};

/** A set of the type `price` has the name's cost. One of the type `fee`, as in early access, comes on top. */
function quoteOf(sets: readonly XmlElement[], currency: string): Quote {
  const surcharges = sets.filter((set) => textsOf(under(set, 'type')).includes('fee'));
  const prices = sets.filter((set) => !surcharges.includes(set));
  const cost: Prices = {};
  for (const command of PRICED_COMMANDS) {
    const own = amountsIn(prices, command);
    const all = [...own, ...amountsIn(surcharges, command)];
    if (own.length !== 1 || !all.every((amount) => AMOUNT.test(amount))) continue;
    cost.currency = currency;
    // Amounts come with four places, as in 999.9900.
    cost[PRICE_OF[command]] = sumOf(all).replace(/(\.\d{2,}?)0+$/, '$1');
  }
  const categories = textsOf(under(sets, 'category'));
  const isStandard = categories.length > 0 && categories.every((category) => /^standard$/i.test(category));
  return { class: isStandard ? 'standard' : 'premium', cost: cost.currency ? cost : undefined };
}

/** A restore is the command `update` with the name `restore`. */
function amountsIn(sets: readonly XmlElement[], command: string): string[] {
  const isFor = ({ attributes }: XmlElement): boolean =>
    (attributes.get('name') ?? attributes.get('command')) === command;
  return textsOf(under(sets, 'amount').filter(isFor));
}
