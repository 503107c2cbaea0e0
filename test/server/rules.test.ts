import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ConfigSource } from '../../src/server/config/load.js';
import { remove, reserve, set, unreserve } from '../support/changes.js';
import { file, numbered, rewrite, sample, SAMPLE } from '../support/files.js';
import { connectUdp, draft, names, rfc, wrap } from '../support/lwz.js';
import { client, run, serve, serveBriefly } from '../support/server.js';
import { validatedAfterEach } from '../support/tools.js';

const replies = validatedAfterEach();
const { premium, policies } = new ConfigSource({ config: sample('dchkd.yaml') }, {}).load();
const RULES = { premium, policies };
const LATIN = { idnTables: [sample('latin.xml')], blockVariants: true };
const briefly = ({ availability, code, premium: price }) =>
  [availability, code, price && JSON.stringify(price)].filter(Boolean).join(' ');
const answers = async (server, ...asked) => (await server.client.check(asked)).map(briefly);

describe('the sample', async () => {
  const held = file('held.txt', 'straße.example\nñu.example\n007.example\ndiamond.test\n');
  const server = await serve({
    ...SAMPLE,
    ...RULES,
    files: [...SAMPLE.files, held],
    db: file('sample.db'),
    details: true,
  });
  const listener = await serve({ upstream: `iris.beep:dchk1//${server.beep}` });
  const EXPECTED = {
    'tea.example': 'registered',
    'ñu.example': 'registered',
    '007.example': 'registered',
    'grün.example': 'available',
    '1234.example': 'reserved',
    '1234.test': 'available',
    'año.example': 'invalid not-in-table',
    'ßa.example': 'invalid not-in-table',
    'téa.example': 'reserved variant',
    'strasse.example': 'reserved variant',
    'büchér.example': 'reserved variant',
    'strasse.test': 'available',
    'gold.example': 'available {"currency":"USD","price":"250"}',
    'GOLD.test': 'available {"currency":"EUR","price":"99.50"}',
    'diamond.example': 'available {}',
  };
  const asked = Object.keys(EXPECTED);
  const post = async () =>
    (
      await (
        await fetch(`http://${server.http}/v1/check`, {
          method: 'POST',
          body: JSON.stringify({ names: asked }),
        })
      ).json()
    ).results;

  test.each([
    ['LWZ', () => server.client.check(asked)],
    [
      'LWZ, a name at a time',
      async () =>
        (await Promise.all(asked.map((name) => client({ server: server.lwz }).check([name])))).flat(),
    ],
    ['the draft dialect', () => client({ server: server.lwz, dialect: 'draft' }).check(asked)],
    ['BEEP', () => client({ server: `iris.beep:dchk1//${server.beep}` }).check(asked)],
    ['a server that forwards', () => listener.client.check(asked)],
    ['HTTP', post],
  ])('%s gives its verdicts', async (_, check) => {
    const results = await check();
    expect(results.map(briefly)).toEqual(Object.values(EXPECTED));
    expect(results[6].reason).toContain('"ñ" (U+00F1)');
  });

  test('RDAP, dreg1 and the command give them too', async () => {
    const rdap = (name) => fetch(`http://${server.http}/rdap/domain/${name}`);
    expect(
      await Promise.all(
        ['1234', 'año', 'téa', 'gold'].map(async (label) => (await rdap(`${label}.example`)).status),
      ),
    ).toEqual([200, 400, 200, 404]);
    expect((await (await rdap('gold.example')).json()).description).toContain('premium name: USD 250');
    for (const name of ['1234.example', 'téa.example'])
      expect((await server.client.lookup('domain-name', name)).results).toMatchObject([
        { status: { reservedDelegation: {} } },
      ]);
    expect((await run(['check', 'gold.example', '--server', server.lwz])).stdout).toBe(
      'gold.example\tavailable\tpremium name: USD 250\n',
    );
  });

  test('the replies are valid, and the price is in the explanations of nameNotFound', async () => {
    const { ask } = await connectUdp(server.lwz);
    replies.push((await ask(rfc(names('gold.example', 'téa.example', 'año.example')))).xml);
    expect(replies[0]).toContain(
      '<nameNotFound><explanation language="en">premium name: USD 250</explanation>' +
        '<explanation language="x-dchkd">class=premium currency=USD price=250</explanation></nameNotFound>',
    );
    expect((await ask(draft(wrap(names('gold.example'))))).xml).toContain('USD 250');
  });

  test('a set of variants follows live changes, and is free when its last holder goes', async () => {
    const after = async (...changes) => (
      await server.server.apply(changes),
      answers(server, 'essen.example', 'eßen.example', 'éssén.example')
    );
    const [variant, free] = ['reserved variant', 'available'];
    expect(await after(set('eßen.example'), set('éßen.example'), set('eßen.example'))).toEqual([
      variant,
      'registered',
      variant,
    ]);
    expect(await after(remove('eßen.example'))).toEqual([variant, variant, variant]);
    expect(await after(remove('éßen.example'), set('essen.example'))).toEqual([
      'registered',
      variant,
      variant,
    ]);
    expect(await after(remove('essen.example'), reserve('eßen'))).toEqual([variant, 'reserved', variant]);
    expect(await after(unreserve('eßen'), reserve('essen'))).toEqual(['reserved', variant, variant]);
    expect(await after(unreserve('essen'))).toEqual([free, free, free]);
  });

  test('a taken name shows no price', async () => {
    await server.server.apply([set('gold.example')]);
    expect(await answers(server, 'gold.example', 'diamond.test')).toEqual(['registered', 'registered']);
  });

  test('so many variants that their table grows reach the packet loop', async () => {
    await server.server.apply(numbered(3000, 'example', 'maß').map((name) => set(name)));
    expect(new Set(await answers(server, ...numbered(3000, 'example', 'mass')))).toEqual(
      new Set(['reserved variant']),
    );
  });
});

test('a table may mix scripts, and may make ASCII labels variants of each other', async () => {
  const table = file('table.txt', 'U+0061..U+007A\nU+0436\nU+006D|U+0072-U+006E\n');
  const server = await serveBriefly({
    files: [file('names.txt', 'modern.test\ncom.test\n')],
    policies: { test: { idnTables: [table], blockVariants: true, reservedPatterns: '^.ж$' } },
  });
  expect(await answers(server, 'abж.test', 'aж.test', 'rnodem.test', 'corn.test', 'core.test')).toEqual([
    'available',
    'reserved',
    'reserved variant',
    'reserved variant',
    'available',
  ]);
});

test('a reload takes new rules and prices, and keeps each of them that is bad or cut', async () => {
  const list = numbered(20, 'test', 'gold').map((name) => `${name},USD 1\n`);
  const [prices, table] = [
    file('premium.csv', list.join('')),
    file('table.xml', readFileSync(sample('latin.xml'))),
  ];
  const server = await serveBriefly({ files: [file('names.txt', 'straße.test\n')], premium: [prices] });
  const ask = () => answers(server, 'strasse.test', 'gold19.test');
  const blocking = { policies: { test: { ...LATIN, idnTables: [table] } } };
  const expected = ['reserved variant', 'available {"currency":"USD","price":"2"}'];
  rewrite(prices, list.join('').replaceAll('USD 1', 'USD 2'));
  await server.reload(blocking);
  expect(await ask()).toEqual(expected);

  rewrite(prices, list.slice(0, 5).join(''));
  await expect(server.reload(blocking)).rejects.toThrow('drop 15 of the 20 premium names');
  expect(await ask()).toEqual(expected);
  rewrite(table, '<lgr');
  await expect(server.reload({ ...blocking, force: true })).rejects.toThrow('not well-formed');
  expect(await ask()).toEqual(['reserved variant', 'available']);
  await server.reload({ force: true });
  expect(await ask()).toEqual(['available', 'available']);
});

test('a stale zone has no price', async () => {
  const server = await serveBriefly({ files: [file('names.txt', 'a.test\n')], premium, maxStaleness: '1s' });
  expect(await answers(server, 'gold.test')).toEqual(['unknown stale']);
});

test.each([
  [{ policies: { test: { 'block-variants': true } } }, 2, 'block-variants needs idn-tables'],
  [{ policies: { test: { 'idn-tables': ['nowhere.xml'] } } }, 1, 'nowhere.xml: no such file'],
  [{ policies: { test: { 'reserved-patterns': ['(a)\\1'] } } }, 2, 'policies.test.reserved-patterns'],
  [{ premium: [file('stray.csv', 'gold.tset,USD 1\n')] }, 0, 'premium: tset is not a served zone'],
  [{ search: { zones: ['test', 'tset'] } }, 0, 'search.zones: tset is not a served zone'],
])('--check-config with %j', async (settings, code, message) => {
  const config = file('config.json', JSON.stringify({ files: [sample('test.csv')], ...settings }));
  expect(await run(['serve', '--check-config', '--config', config])).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
});

test('a zone opens at its time with no reload, and a time with no zone is refused', async () => {
  const options = { files: [file('list.txt', 'sold.test\n')] };
  const server = await serveBriefly(options);
  await server.reload({ policies: { test: { opens: new Date(Date.now() + 60_000) } } });
  const ask = async () =>
    (await (await fetch(`http://${server.http}/v1/check?name=free.test`)).json()).results[0];
  expect(await ask()).toMatchObject({ availability: 'reserved', code: 'zone-closed' });
  await server.reload({ policies: { test: { opens: new Date(Date.now() + 500).toJSON() } } });
  await expect.poll(() => server.check('free.test')).toEqual(['available']);
  for (const opens of ['2030-03-01 16:00', '2030-02-30', 'soon'])
    await expect(server.reload({ policies: { test: { opens } } })).rejects.toThrow('a time with its zone');
});
