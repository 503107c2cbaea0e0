import { describe, expect, test } from 'vitest';
import { readVerdicts } from '../../src/client/verdicts.js';
import { toCheckResult } from '../../src/core/check-result.js';
import { file } from '../support/files.js';
import { connectUdp, names, rfc } from '../support/lwz.js';
import { client, serve } from '../support/server.js';

const UNPRICED = { availability: 'available', premium: {}, code: 'unpriced' };

function read(error, english, fields?) {
  const explain = (language, text) =>
    text ? `<explanation language="${language}">${text}</explanation>` : '';
  const set = `<resultSet><answer/><${error}>${explain('en', english)}${explain('x-dchkd', fields)}</${error}></resultSet>`;
  return readVerdicts(`<response xmlns="urn:ietf:params:xml:ns:iris1">${set}</response>`, ['a.test'])[0];
}

test('codes and prices come from the fields, whatever the explanation says', () => {
  expect(read('nameNotFound', 'premium name: USD 1', 'class=premium currency=EUR price=250 later=1')).toEqual(
    {
      availability: 'available',
      premium: { currency: 'EUR', price: '250' },
    },
  );
  expect(read('invalidName', 'zu kurz', 'code=too-short').code).toBe('too-short');
  expect(read('limitExceeded', 'zu alt', 'code=stale').code).toBe('stale');
});

test('a code that is missing, unknown or of another kind is the general one', () => {
  for (const fields of [undefined, 'code=new', 'code=variant']) {
    expect(read('invalidName', 'the label is shorter than the zone allows', fields).code).toBe('rejected');
    expect(read('limitExceeded', 'rate limit', fields).code).toBe('failed');
  }
});

test('a name that is premium only in words, or of an unknown class, is unpriced', () => {
  expect(read('nameNotFound', 'premium name')).toEqual(UNPRICED);
  expect(read('nameNotFound', 'premium name: USD 250', 'definitive=false renew=40')).toEqual({
    ...UNPRICED,
    isEstimate: true,
  });
  expect(read('nameNotFound', undefined, 'class=auction currency=USD price=5')).toEqual(UNPRICED);
  expect(read('nameNotFound', "The name 'premium.test' is not found.")).toEqual({
    availability: 'available',
  });
});

describe('premium names and estimates', async () => {
  const server = await serve({
    files: [file('test.txt', 'taken.test\n')],
    premium: [file('premium.csv', 'name,currency,price,renew\ngold.test,USD,250,40\nask.test,,,\n')],
    policies: { test: { definitive: false, prices: { currency: 'USD', create: '12' } } },
  });
  const ASKED = ['gold.test', 'ask.test', 'free.test'];
  const estimate = (name, offer) => ({
    name,
    availability: 'available',
    statuses: [],
    definitive: false,
    ...offer,
  });
  const EXPECTED = [
    estimate('gold.test', { premium: { currency: 'USD', price: '250', renew: '40' } }),
    estimate('ask.test', { premium: {} }),
    estimate('free.test', { standard: { currency: 'USD', price: '12' } }),
  ];

  test.each([
    ['LWZ', { server: server.lwz }],
    ['the draft dialect', { server: server.lwz, dialect: 'draft' }],
    ['BEEP', { server: `iris.beep:dchk1//${server.beep}` }],
  ])('arrive as such over %s', async (_, options) => {
    expect(await client(options).check(ASKED)).toEqual(EXPECTED);
  });

  test.each([
    ['IRIS', { iris: `iris.beep:dchk1//${server.beep}` }],
    ['RDAP', { rdap: `http://${server.http}/rdap/`, zones: ['test'], probe: ['taken.test'] }],
  ])('are passed on from an %s upstream', async (_, upstream) => {
    const behind = await serve({ upstreams: [{ ...upstream, timeout: '20s' }] });
    expect(await behind.client.check(ASKED)).toEqual(EXPECTED);
  });

  test('fit 512 octets with no deflate one by one, and are a size error where they do not fit', async () => {
    const { ask } = await connectUdp(server.lwz);
    for (const expected of EXPECTED) {
      const { xml } = await ask(rfc(names(expected.name), { max: 512 }));
      expect(toCheckResult(expected.name, readVerdicts(xml, [expected.name])[0])).toEqual(expected);
    }
    expect((await ask(rfc(names(...ASKED), { max: 512 }))).type).toBe('size');
  });
});
