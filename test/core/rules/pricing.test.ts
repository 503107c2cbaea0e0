import fc from 'fast-check';
import { expect, test } from 'vitest';
import { priceOf } from '../../../src/core/rules/pricing.js';
import { runs } from '../../support/fuzz.js';

const usd = (price, more = {}) => ({ currency: 'USD', price, ...more });
const eur = (price) => ({ currency: 'EUR', price });
const RETAIL = { currency: 'USD', margin: '20', ending: '.99', rates: { EUR: '1.10' } };
const SHOP = { standard: usd('12') };
const UNPRICED = { premium: {}, code: 'unpriced' };
const quoted = (kind, cost?) => ({ quote: { class: kind, cost } });

test.each([
  [
    'the price list goes first',
    { premium: usd('250') },
    quoted('premium', usd('800')),
    { premium: usd('250') },
  ],
  [
    'also before a class that is not known',
    { premium: usd('250') },
    quoted('unknown'),
    { premium: usd('250') },
  ],
  ['a class that is not known', SHOP, quoted('unknown', usd('10')), UNPRICED],
  ['a premium name', SHOP, quoted('premium', eur('100')), { premium: usd('132.99') }],
  ['a premium name with no cost', SHOP, quoted('premium'), { premium: {} }],
  ['no class, above the standard price', SHOP, quoted('unmarked', usd('5000')), { premium: usd('6000.99') }],
  ['no class, above it in another currency', SHOP, quoted('unmarked', eur('11')), { premium: usd('14.99') }],
  ['no class, and not above it', SHOP, quoted('unmarked', eur('10.90')), SHOP],
  [
    'no class, and a dear renewal',
    { standard: usd('12', { renew: '14' }) },
    quoted('unmarked', usd('10', { renew: '500' })),
    { premium: usd('12.99', { renew: '600.99' }) },
  ],
  ['a standard price holds also below cost', SHOP, quoted('standard', usd('30')), SHOP],
  ['no standard price', {}, quoted('standard', usd('10.26')), { standard: usd('12.99') }],
  ['nothing is known', {}, {}, {}],
  ["another dchkd's premium price", SHOP, { premium: eur('70') }, { premium: eur('70') }],
  ["another dchkd's standard price", {}, { standard: eur('7') }, { standard: eur('7') }],
  ["the shop's own before that", SHOP, { standard: eur('7') }, SHOP],
  ['another dchkd does not know the class', SHOP, UNPRICED, UNPRICED],
])('%s', (_, own, said, expected) => {
  expect(priceOf({ own, said, retail: RETAIL })).toEqual(expected);
});

test('a currency with no rate gives no price, and a doubt that names it', () => {
  const cost = { currency: 'CHF', price: '9' };
  const doubt = expect.stringContaining('CHF');
  const price = (own, kind) => priceOf({ own, said: quoted(kind, cost), retail: RETAIL });
  expect(price({}, 'standard')).toEqual({ doubt });
  expect(price(SHOP, 'premium')).toEqual({ premium: {}, doubt });
  expect(price(SHOP, 'unmarked')).toEqual({ ...UNPRICED, doubt });
});

test('without retail, no cost becomes a price', () => {
  const price = (kind) => priceOf({ own: {}, said: quoted(kind, usd('800')), retail: undefined });
  expect(['premium', 'standard', 'unmarked'].map(price)).toEqual([{ premium: {} }, {}, {}]);
});

test.each([
  [{ margin: '0' }, eur('10.260'), eur('10.260')],
  [{ margin: '10' }, usd('10.26'), usd('11.29')],
  [{ margin: '10', ending: '.00' }, usd('10'), usd('11.00')],
  [{ margin: '0', ending: '.99' }, usd('10.99'), usd('10.99')],
  [{ margin: '0', ending: '.49' }, usd('10.50'), usd('11.49')],
  [{ margin: '0', ending: '9.95' }, usd('120'), usd('129.95')],
  [
    { margin: '12.5', currency: 'JPY', rates: { USD: '151.37' } },
    usd('10'),
    { currency: 'JPY', price: '1703' },
  ],
  [
    { margin: '0', currency: 'JPY', ending: '80', rates: { USD: '150' } },
    usd('10'),
    { currency: 'JPY', price: '1580' },
  ],
])('retail %j makes of %j the price %j', (retail, cost, standard) => {
  expect(priceOf({ own: {}, said: quoted('standard', cost), retail })).toEqual({ standard });
});

test('a price is the least one with its ending that covers the cost and the margin', () => {
  const cents = fc.bigInt(0n, 10n ** 20n);
  const property = fc.property(cents, fc.bigInt(0n, 500n), fc.bigInt(0n, 99n), (cost, margin, ending) => {
    const write = (amount) => `${amount / 100n}.${String(amount % 100n).padStart(2, '0')}`;
    const retail = { margin: String(margin), ending: write(ending).slice(1) };
    const { standard } = priceOf({ own: {}, said: quoted('standard', usd(write(cost))), retail });
    const price = BigInt(standard.price.replace('.', ''));
    const least = cost * (100n + margin);
    expect([price % 100n, price * 100n >= least, (price - 100n) * 100n < least]).toEqual([
      ending,
      true,
      true,
    ]);
  });
  fc.assert(property, runs(500));
});
