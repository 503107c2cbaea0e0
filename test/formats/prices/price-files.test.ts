import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { describeOffer } from '../../../src/core/rules/prices.js';
import { file, folderOf, rewrite } from '../../support/files.js';
import { startLoader, zoneFile } from '../../support/load.js';
import { run, serveBriefly } from '../../support/server.js';

const zoneFiles = (...zones) => zones.map((zone) => file('zone', zoneFile(zone, [`taken.${zone}`])));
const files = zoneFiles('one', 'two', 'co.two', 'xn--p1ai');
const policies = { '*': { prices: { currency: 'USD', create: '1' } } };

async function start(options) {
  const started = await startLoader({ files, policies, maxStaleness: 'off', ...options });
  const priceOf = (name) => {
    const verdict = started.checker.check(name);
    if (verdict.availability !== 'available') return verdict.availability;
    return describeOffer(verdict).replace(' name:', '').replace('premium name', 'on request');
  };
  return {
    ...started,
    prices: (...names) => names.map(priceOf),
    reload: (more = {}) => started.reload({ files, policies, maxStaleness: 'off', ...options, ...more }),
  };
}

function checkConfig(settings) {
  const config = file('config.json', JSON.stringify({ files, ...settings }));
  return run(['serve', '--check-config', '--config', config]);
}

describe('zone-prices', () => {
  test.each([
    'TLD,Currency,Register,Renew\none,USD,10.50,12\nco.two,USD,7,8\nрф,USD,3,4\n',
    'Our prices\n\nExtension;Price (USD);Renewal (USD)\n.ONE;10,50;12\n.co.two;7;8\n.xn--p1ai;3;4\n',
    'zone\tcreate\trenew\n.one\tUSD 10.50\tUSD 12\n.zone\tUSD 1\tUSD 1\n.co.two\tUSD 7\tUSD 8\n.рф\tUSD 3\tUSD 4\n',
  ])('%j gives each zone its row, and the others the policy for all', async (content) => {
    const { prices, warnings } = await start({ zonePrices: file('tlds.csv', content) });
    expect(prices('a.one', 'a.co.two', 'дом.рф', 'a.two', '-.one', 'taken.one')).toEqual([
      'USD 10.50, renew 12',
      'USD 7, renew 8',
      'USD 3, renew 4',
      'USD 1',
      'invalid',
      'registered',
    ]);
    expect(warnings).toEqual([]);
  });

  test("a reload applies it, a zone's own policy overrides it, and it goes with its setting", async () => {
    const zonePrices = file('tlds.csv', '.one,USD 10\n.two,USD 20\n');
    const { prices, reload } = await start({ zonePrices });
    rewrite(zonePrices, '.one,USD 11\n.two,USD 21\n');
    await reload({ policies: { ...policies, one: { minLength: 1 }, two: policies['*'] } });
    expect(prices('a.one', 'a.two')).toEqual(['USD 11', 'USD 1']);
    await reload({ zonePrices: undefined });
    expect(prices('a.one', 'a.two')).toEqual(['USD 1', 'USD 1']);
  });

  test.each(['one,on request 5\n', 'one,USD 5\none,USD 6\n', '.one?,USD 5\n'])(
    'the unclear row %j leaves its zone with no price at all',
    async (row) => {
      const zonePrices = file('tlds.csv', `two,USD 20\n${row}`);
      const { prices, warnings } = await start({ zonePrices, skipInvalid: true });
      expect(prices('a.one', 'a.two')).toEqual(['', 'USD 20']);
      expect(warnings).toEqual([expect.stringContaining('tlds.csv:2')]);
    },
  );

  test.each([
    ['Currency,Register,Renew\nUSD,5,6\n', 'no column with zones'],
    ['TLD,Currency,Register\n,USD,5\n', 'no column with zones'],
    ['TLD,Price\none,USD 4\nco two,USD 5\n', ':3: "co two" is not a domain name'],
  ])('%j is refused', async (content, message) => {
    await expect(start({ zonePrices: file('tlds.csv', content) })).rejects.toThrow(message);
  });

  test('a price changes on its day', async () => {
    const zonePrices = file('tlds.csv', 'tld,price,from\none,USD 5,2020-01-01\none,USD 6,2090-01-01\n');
    const { prices } = await start({ zonePrices });
    expect(prices('a.one')).toEqual(['USD 5']);
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.UTC(2090, 0, 1));
    onTestFinished(() => clock.mockRestore());
    expect(prices('a.one')).toEqual(['USD 6']);
  });

  test('a zone with only an upstream gets its price, and makes a list ambiguous', async () => {
    const registry = await serveBriefly({ files: zoneFiles('far') });
    const upstreams = [{ iris: `iris.beep:dchk1//${registry.beep}`, zones: ['far'] }];
    const shop = await serveBriefly({ upstreams, zonePrices: file('tlds.csv', 'far,USD 9\n') });
    expect(await shop.client.check(['a.far'])).toMatchObject([{ standard: { price: '9' } }]);
    const premium = [folderOf({ 'far.csv': 'gold,USD 5\n' })];
    await expect(shop.reload({ premium })).rejects.toThrow('{zone}');
    expect((await shop.client.check(['gold.far']))[0].premium).toEqual({});
  });

  test('--check-config reads it', async () => {
    const { stdout } = await checkConfig({ 'zone-prices': file('tlds.csv', 'TLD,Price\n.one,USD 5\n') });
    expect(stdout).toContain('gives one: USD 5');
    expect(await checkConfig({ 'zone-prices': 'none.csv' })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('none.csv: no such file'),
    });
  });
});

describe('{zone}', () => {
  const lists = () => folderOf({ 'one.csv': 'gold,USD 100\nopal,USD 2\n', 'two.csv': 'gold,USD 900\n' });

  test('binds the labels of each file to its zone, also over a saved state', async () => {
    const held = folderOf({ 'no-co.two.txt': 'www\n', 'no-рф.txt': 'nic\n' });
    const options = {
      premium: [join(lists(), '{zone}.csv')],
      reserved: [join(held, 'no-{zone}.txt')],
      state: file('state'),
    };
    for (let starts = 0; starts < 2; starts++) {
      const { prices, warnings, close } = await start(options);
      expect(prices('gold.one', 'gold.two', 'gold.co.two', 'www.co.two', 'www.two', 'nic.рф')).toEqual([
        'premium USD 100',
        'premium USD 900',
        'USD 1',
        'reserved',
        'USD 1',
        'reserved',
      ]);
      expect(warnings).toEqual([]);
      await close();
    }
  });

  test('may name a folder, and what fits no zone gets a warning', async () => {
    const root = folderOf({});
    for (const zone of ['one', 'two', 'one (copy)']) mkdirSync(join(root, zone));
    rewrite(join(root, 'one', 'held.txt'), 'www\n');
    const { prices, warnings, reload } = await start({ reserved: [join(root, '{zone}', 'held.txt')] });
    expect(prices('www.one', 'www.two')).toEqual(['reserved', 'USD 1']);
    expect(warnings).toEqual([expect.stringContaining('"one (copy)" is not the name of a zone')]);
    await reload({ reserved: [join(root, '{zone}')], premium: [join(root, '{zone}.cvs')] });
    expect(prices('www.one', 'www.two')).toEqual(['reserved', 'USD 1']);
    expect(warnings).toContainEqual(expect.stringContaining('{zone}.cvs: no file fits'));
  });

  test('follows new files, and a bad one holds up only its zone', { timeout: 20_000 }, async () => {
    const folder = lists();
    const { prices } = await start({ premium: [join(folder, '{zone}.csv')] });
    rewrite(join(folder, 'co.two.csv'), 'gold,USD 7\n');
    rewrite(join(folder, 'xn--p1ai.csv'), '');
    await expect
      .poll(() => prices('gold.co.two', 'a.рф', 'a.one'), { timeout: 15_000 })
      .toEqual(['premium USD 7', 'unknown', 'USD 1']);
  });

  test('a file that is missing at a restart keeps its zone off sale', async () => {
    const folder = lists();
    const options = { premium: [join(folder, '{zone}.csv')], state: file('state') };
    await (await start(options)).close();
    rmSync(join(folder, 'one.csv'));
    expect((await start(options)).prices('gold.one', 'gold.two')).toEqual(['unknown', 'premium USD 900']);
  });

  test('works with a database', async () => {
    const held = folderOf({ 'one.txt': 'www\n' });
    const options = { premium: [join(lists(), '{zone}.csv')], reserved: [join(held, '{zone}.txt')] };
    const { prices, reload } = await start({ ...options, db: file('registry.db'), replace: true });
    expect(prices('www.one', 'www.two', 'gold.two')).toEqual(['reserved', 'USD 1', 'premium USD 900']);
    rewrite(join(held, 'one.txt'), 'nic\n');
    await reload();
    expect(prices('www.one', 'nic.one', 'nic.two')).toEqual(['USD 1', 'reserved', 'USD 1']);
    expect((await checkConfig({ ...options, db: file('new.db') })).stdout).toContain('one: 2 names');
  });

  test("a zone's lookups ask only its own list", async () => {
    const { dataset } = await start({ premium: [join(lists(), '{zone}.csv')] });
    const chains = dataset.zones.list.flatMap(({ prices }) => prices ?? []);
    expect(chains.map(({ next }) => next)).toEqual([undefined, undefined]);
    expect(dataset.lists.chains.pricedLabels).toBeUndefined();
  });

  test('without it, labels in a file that is named like a zone are refused, until it is written', async () => {
    const folder = lists();
    await expect(start({ premium: [join(folder, 'one.csv')] })).rejects.toThrow('{zone}');
    expect((await checkConfig({ premium: [folder] })).stderr).toContain('{zone}');
    const { prices, refusal, reload } = await start({ premium: [folder] });
    expect(refusal.message).toContain('one.csv: it is named like the zone one');
    expect(prices('gold.one', 'opal.one')).toEqual(['on request', 'on request']);
    await reload({ premium: [join(folder, '{zone}.csv')] });
    expect(prices('opal.one', 'opal.two')).toEqual(['premium USD 2', 'USD 1']);
  });

  test('a list becomes ambiguous when its zone comes', async () => {
    const premium = [join(folderOf({ 'three.csv': 'gold,USD 5\n' }), 'three.csv')];
    const { prices, reload } = await start({ premium });
    expect(prices('gold.one')).toEqual(['premium USD 5']);
    await expect(reload({ files: [...files, ...zoneFiles('three')] })).rejects.toThrow('{zone}');
    expect(prices('gold.one', 'gold.three')).toEqual(['on request', 'on request']);
  });
});

describe('two prices for one entry', () => {
  const dated = (row) => `name,price,from,until\n${row}\n`;

  test.each([
    [['gold,USD 5\nopal,USD 1\ngold,USD 6\n'], /list.csv:1 and \S+list.csv:3: /],
    [['gold,USD 5\ngold,EUR 5\n'], /list.csv:1 and \S+list.csv:2: /],
    [['gold,USD 5\n', 'opal,USD 1\ngold,USD 6\n'], /list.csv:1 and \S+list.csv:2: "gold" has two prices/],
    [['gold.one,USD 5\n', 'gold.one\n', 'gold.one,USD 6\n'], /"gold.one" has two prices/],
    [['gold,USD 5\n', 'gold,USD 5\ngold,USD 6\n'], /two prices/],
    [[dated('gold,USD 5,2020-12-01,'), dated('gold,USD 6,2021-01-01,')], /two prices/],
  ])('%j gives none', async (contents, warning) => {
    const { prices, warnings } = await start({
      premium: contents.map((content) => file('list.csv', content)),
    });
    expect([prices('gold.one'), warnings]).toEqual([['on request'], [expect.stringMatching(warning)]]);
  });

  test.each([
    [['gold,USD 5\n', 'gold,USD 5.00\n'], /^premium USD 5/],
    [['gold\n', 'gold,USD 5\n'], /^premium USD 5$/],
    [['gold,USD 9\n', 'gold.one,USD 5\n'], /^premium USD 5$/],
    [['gold,USD 5\n', 'name,renew\ngold,USD 2\n'], /^premium USD 5, renew 2$/],
    [[dated('gold,USD 9,,2020-12-31'), dated('gold,USD 5,2021-01-01,')], /^premium USD 5$/],
  ])('%j is no such case', async (contents, price) => {
    const { prices, warnings, checker } = await start({
      premium: contents.map((one) => file('list.csv', one)),
    });
    expect(prices('gold.one')[0]).toMatch(price);
    expect(warnings.join()).not.toContain('two prices');
    // The packet loop relies on that, to allocate nothing.
    expect(checker.check('gold.one')).toBe(checker.check('gold.one'));
  });
});

describe.each([
  ['premium', (path) => [path], 'opal,USD 7\ngold', 'premium ', 'on request'],
  ['zonePrices', (path) => path, 'two,USD 7\none', '', ''],
])('a last row of %s with no line end', (key, wrap, rows, kind, none) => {
  test('gives no price if the accepted list had another, also after a restart', async () => {
    const path = file('list.csv', `${rows},USD 2500`);
    const options = { [key]: wrap(path), state: file('state') };
    const first = await start(options);
    rewrite(path, `${rows},USD 2500`);
    await first.reload();
    expect(first.prices('gold.one')).toEqual([`${kind}USD 2500`]);
    await first.close();

    rewrite(path, `${rows},USD 25`);
    const { prices, warnings, reload } = await start(options);
    expect(prices('gold.one', 'opal.two')).toEqual([none, `${kind}USD 7`]);
    expect(warnings).toEqual([expect.stringContaining('list.csv:2: the last row has changed')]);
    rewrite(path, `${rows},USD 25`);
    await reload();
    expect(prices('gold.one')).toEqual([none]);
    rewrite(path, `${rows},USD 25\n`);
    await reload();
    expect(prices('gold.one')).toEqual([`${kind}USD 25`]);
  });
});
