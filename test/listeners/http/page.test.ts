import { chromium } from 'playwright-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { file, SAMPLE, sample } from '../../support/files.js';
import { delegating, eppRegistry, latch, usually } from '../../support/registries.js';
import { later, serve, serveBriefly, spawnServer } from '../../support/server.js';
import { findTool } from '../../support/tools.js';

const executablePath = findTool('chromium');
const server = await serve({ ...SAMPLE, premium: [sample('premium.csv')], definitive: true });
const browser =
  executablePath &&
  (await chromium.launch({ executablePath, args: ['--disable-quic', '--disable-background-networking'] }));
later(() => browser?.close());

async function open(options = {}, query = '', { http } = server) {
  const page = await browser.newPage(options);
  onTestFinished(() => page.close());
  const requested = [];
  page.on('request', (request) => requested.push(new URL(request.url()).host));
  await page.goto(`http://${http}/${query}`);
  await page.locator('input:focus').waitFor();
  const all = () => page.locator('li').allTextContents();
  const box = page.getByLabel('Domain name');
  const failure = () => page.locator('.failure').allTextContents();
  const asked = () => page.locator('#asked li').allTextContents();
  const suggested = () => page.locator('#suggestions li').allTextContents();
  return {
    asked,
    suggested,
    page,
    box,
    failure,
    requested,
    all,
    rows: async () => (await all()).slice(0, 2),
  };
}

describe.skipIf(!browser)('the search page', () => {
  test('shows the label under each zone as it is typed, by keyboard alone, with nothing from elsewhere', async () => {
    const { page, rows, requested } = await open();
    await page.keyboard.type('shop');
    await expect.poll(rows).toEqual(['shop.example Taken', 'shop.test Available']);
    await page.keyboard.type('.org');
    await expect.poll(async () => (await rows())[0]).toMatch(/^shop.org Could not check/);
    await page.getByLabel('Domain name').fill('www');
    await expect.poll(rows).toEqual(['www.example Reserved', 'www.test Reserved']);
    expect(new Set(requested)).toEqual(new Set([server.http]));
  });

  test('opens from a link, shows prices and alternatives, and keeps its address up to date', async () => {
    const { page, rows, all } = await open({ locale: 'en-US' }, '?q=www.gold.example');
    await expect
      .poll(rows)
      .toEqual(['gold.example Available Premium name: $250', 'gold.test Available Premium name: €99.50']);
    expect((await all())[2]).toBe('get-gold.example Available');
    await page.getByLabel('Domain name').fill('tea & cake');
    await expect.poll(() => page.url()).toBe(`http://${server.http}/?q=tea+%26+cake`);
  });

  test('shows the estimate at once, and each confirmation as it comes', async () => {
    const [slow, quick] = [latch(), latch()];
    const upstreams = [];
    for (const [zone, go] of Object.entries({ other: slow, test: quick })) {
      const { entry } = await eppRegistry({ answer: (names) => go.then(() => names.map(usually)) });
      upstreams.push({ ...entry, name: zone, zones: [zone], timeout: '20s' });
    }
    const registrar = await serveBriefly({
      files: [file('test.zone', delegating('test', 'tea'))],
      upstreams,
    });
    const { rows, all } = await open({}, '?q=sold', registrar);
    await expect
      .poll(rows)
      .toEqual([expect.stringMatching(/^sold.test Probably available/), 'sold.other Checking']);
    quick.open();
    await expect.poll(rows).toEqual(['sold.test Taken', 'sold.other Checking']);
    await expect.poll(async () => (await all())[2]).toBe('get-sold.test Available');
    slow.open();
    await expect.poll(rows).toEqual(['sold.test Taken', 'sold.other Taken']);
  });

  test('shows an invalid name as it was typed, with why, and then the suggestions under their heading', async () => {
    const { page, box } = await open();
    const suggestions = page.getByRole('region', { name: 'Suggestions' });
    expect(await suggestions.count()).toBe(0);
    await box.fill('-myidea');
    await expect
      .poll(() => page.locator('#asked li').allTextContents())
      .toEqual(['-myidea.example Not possible A name cannot begin or end with a hyphen.']);
    expect((await suggestions.locator('li').allTextContents())[0]).toBe('myidea.example Available');
    await box.fill('tea');
    await expect
      .poll(() => page.locator('#asked li').allTextContents())
      .toEqual(['tea.example Taken', 'tea.test Taken']);
    expect(await suggestions.locator('.name').allTextContents()).toContain('get-tea.example');
  });

  test.each([
    ['my--idea', 'A name cannot have hyphens as its third and fourth characters.'],
    ['myidea-.example', 'A name cannot begin or end with a hyphen.'],
    ['bücher-', 'A name cannot begin or end with a hyphen.'],
    ['my–idea', 'It has a dash (–), and a name can have only hyphens (-).'],
    ['my_idea', 'A name can have only letters, digits and hyphens.'],
    ['xn--a', 'A name that begins with xn-- must be the ASCII form of another, and this is not.'],
    ['ü'.repeat(60), 'Too long. Letters other than a to z are stored in a longer form, and count for more.'],
    ['a'.repeat(64), 'Too long. A name can have 63 characters before its ending.'],
    ['word '.repeat(200), 'Too long. A name can have 63 characters before its ending.'],
  ])('gives the real reason for %.20s', async (text, reason) => {
    const { page, box } = await open();
    await box.fill(text);
    expect(await page.locator('li.invalid .note').first().textContent()).toBe(reason);
  });

  test.each([
    ['with Enter', async ({ box }, text) => (await box.fill(text), await box.press('Enter'))],
    [
      'typed over the last',
      async ({ box }, text) => (await box.selectText(), await box.pressSequentially(text, { delay: 150 })),
    ],
  ])('Back and Forward go through whole searches, %s', async (_, type) => {
    const opened = await open();
    const { page, box, rows } = opened;
    const shows = (name) =>
      expect.poll(async () => (await rows())[0]).toMatch(new RegExp(`^${name}\\.example`));
    for (const text of ['tea', 'ruby']) {
      await type(opened, text);
      await shows(text);
    }
    await page.goBack();
    await shows('tea');
    expect(await box.inputValue()).toBe('tea');
    await page.goBack();
    await expect.poll(rows).toEqual([]);
    expect([page.url(), await box.inputValue()]).toEqual([`http://${server.http}/`, '']);
    await page.goForward();
    await shows('tea');
  });

  test('drops its rows at once when the server has paused, and then says that there is no answer', async () => {
    const paused = await spawnServer([sample('test.csv'), '--definitive', '--max-staleness', 'off']);
    const { box, rows, failure } = await open({}, '?q=free', paused);
    for (const again of [() => box.fill('freer'), () => box.press('Enter')]) {
      await expect.poll(rows).toContainEqual(expect.stringMatching(/^freer?.test Available/));
      paused.child.kill('SIGSTOP');
      await again();
      expect(await rows()).toEqual([]);
      await expect.poll(failure).toEqual([expect.stringContaining('no answer')]);
      paused.child.kill('SIGCONT');
      await box.press('Enter');
    }
  });

  test('a premium name with no price is on request, and a renewal is shown where it is known', async () => {
    const priced = await serveBriefly({
      files: [sample('test.csv')],
      definitive: true,
      maxStaleness: 'off',
      premium: [
        file('bare.txt', 'opal\n'),
        file('renewals.csv', 'name,renewal,currency\njade.test,45,EUR\n'),
        file('both.csv', 'name,create,renew,currency\nruby.test,1500,110,USD\n'),
      ],
    });
    const { asked } = await open({ locale: 'en-US' }, '?q=opal.test+jade.test+ruby.test&limit=3', priced);
    await expect
      .poll(asked)
      .toEqual([
        'opal.test Available Premium name: price on request',
        'jade.test Available Premium name: price on request, then €45 a year',
        'ruby.test Available Premium name: $1,500, then $110 a year',
      ]);
  });

  test.each(['Bücher.example', 'xn--bcher-kva.example'])(
    'shows %s readably, with its ASCII form labelled',
    async (text) => {
      const { box, rows } = await open();
      await box.fill(text);
      await expect
        .poll(rows)
        .toEqual([
          'bücher.example Taken ASCII form: xn--bcher-kva.example',
          'bücher.test Available ASCII form: xn--bcher-kva.test',
        ]);
    },
  );

  test('says that a very long text is too long, and keeps it out of its address', async () => {
    const { page, box, failure, rows } = await open();
    await page.keyboard.insertText('長い '.repeat(50_000));
    await expect.poll(failure).toEqual([expect.stringContaining('too long')]);
    expect(page.url()).toBe(`http://${server.http}/`);
    await page.route('**/v1/search?*', (route) => route.fulfill({ status: 414 }), { times: 1 });
    await box.fill('tea');
    await expect.poll(failure).toEqual([expect.stringContaining('too long')]);
    await box.press('Enter');
    await expect.poll(rows).toHaveLength(2);
  });

  test('shows ten of many zones, or those that its link names', async () => {
    const zones = Array.from({ length: 30 }, (_, n) => `z${n}`);
    const many = await serveBriefly({ files: [file('many.txt', 'taken.z3\ntaken.z7\n')], zones });
    await expect.poll((await open({}, '?q=tea', many)).asked).toHaveLength(10);
    const { box, asked } = await open({}, '?tld=z7,z3&limit=2', many);
    await box.fill('taken');
    await expect.poll(asked).toEqual(['taken.z7 Taken', 'taken.z3 Taken']);
  });

  test('discards a reply to an earlier text', async () => {
    const { page, rows } = await open();
    const held = new Promise((resolve) => void page.route('**/v1/search?*', resolve, { times: 1 }));
    await page.keyboard.type('t');
    const route = await held;
    const dropped = page.waitForEvent('requestfailed');
    await page.keyboard.type('ea');
    await expect.poll(async () => (await rows())[0]).toMatch(/^tea.example Taken/);
    await route.continue();
    expect(new URL((await dropped).url()).searchParams.get('q')).toBe('t');
    expect((await rows())[0]).toMatch(/^tea.example Taken/);
    expect(await page.locator('.failure').count()).toBe(0);
  });

  test('shows a failure as a failure, and tries again on Enter', async () => {
    const { page, rows } = await open();
    await page.keyboard.type('free');
    await expect.poll(rows).toHaveLength(2);
    await page.route('**/v1/search?*', (route) => route.fulfill({ status: 404 }), { times: 1 });
    await page.keyboard.type('r');
    await expect
      .poll(() => page.locator('.failure').allTextContents())
      .toEqual([expect.stringContaining('Could not check')]);
    expect(await rows()).toEqual([]);
    await page.keyboard.press('Enter');
    await expect.poll(rows).toContain('freer.test Available');
  });

  test('treats typed text as text', async () => {
    const { page, rows } = await open();
    const markup = { name: '<img src=x>', availability: 'available', statuses: [] };
    await page.route('**/v1/search?*', (route) => route.fulfill({ json: { results: [markup], total: 1 } }), {
      times: 1,
    });
    await page.getByLabel('Domain name').fill('<img src=x>');
    await expect.poll(rows).toEqual(['<img src=x> Available']);
    await page.getByLabel('Domain name').fill('<>');
    await expect.poll(async () => (await rows())[0]).toMatch(/^<>.example Not possible/);
    expect(await page.locator('img').count()).toBe(0);
  });

  test('fits a phone, in light and in dark', async () => {
    const backgrounds = [];
    for (const colorScheme of ['light', 'dark']) {
      const { page, rows } = await open({
        colorScheme,
        viewport: { width: 320, height: 600 },
        isMobile: true,
      });
      await page.getByLabel('Domain name').fill('w'.repeat(63));
      await expect.poll(rows).toHaveLength(2);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
      backgrounds.push(await page.evaluate('getComputedStyle(document.body).backgroundColor'));
    }
    expect(backgrounds).toEqual(['rgb(250, 250, 248)', 'rgb(21, 23, 26)']);
  });

  const shown = ({ rows }, name) =>
    expect.poll(async () => (await rows())[0]).toMatch(new RegExp(`^${name}\\.example`));

  test.each([
    ['Escape', ({ box }) => box.press('Escape')],
    [
      'its ×',
      async ({ box }) => {
        const { width, height } = await box.boundingBox();
        await box.click({ position: { x: width - 24, y: height / 2 } });
      },
    ],
    [
      'Backspace',
      async ({ box, page }) => {
        for (const left of ['?q=te', '?q=t', '']) {
          await box.press('Backspace');
          await page.waitForURL((url) => url.search === left);
        }
      },
    ],
  ])('Back returns to a search that was cleared with %s', async (_, clear) => {
    const opened = await open();
    const { page, box } = opened;
    await page.keyboard.type('tea');
    await shown(opened, 'tea');
    await clear(opened);
    expect(await box.inputValue()).toBe('');
    await page.keyboard.type('gold');
    await shown(opened, 'gold');
    await page.goBack();
    await shown(opened, 'tea');
    expect(await box.inputValue()).toBe('tea');
  });

  test.each([
    ['a keyboard that composes words', '', ['c', 'co', 'cof', 'coff', 'coffe', 'coffee'], 'coffee'],
    ['a dead key', 'caf', ['´', 'é'], 'café'],
  ])('Back returns to the search before one that was typed with %s', async (_, plain, steps, whole) => {
    const opened = await open({}, '?q=tea');
    const { page, box } = opened;
    const keyboard = await page.context().newCDPSession(page);
    await shown(opened, 'tea');
    await box.selectText();
    await page.keyboard.type(plain);
    for (const text of steps) {
      await keyboard.send('Input.imeSetComposition', {
        text,
        selectionStart: text.length,
        selectionEnd: text.length,
      });
      await page.waitForURL((url) => url.searchParams.get('q') === plain + text);
    }
    await keyboard.send('Input.insertText', { text: steps.at(-1) });
    await shown(opened, whole);
    await page.goBack();
    await shown(opened, 'tea');
    expect(await box.inputValue()).toBe('tea');
  });

  test('with twelve zones, offers the other two, and still has suggestions', async () => {
    const zones = Array.from({ length: 12 }, (_, n) => `z${n}`);
    const twelve = await serveBriefly({
      files: [file('twelve.txt', zones.map((zone) => `a.${zone}`).join('\n'))],
      zones,
    });
    const { page, asked, suggested } = await open({}, '?q=tea', twelve);
    await expect.poll(asked).toHaveLength(10);
    expect(await suggested()).toHaveLength(3);
    await page.route('**/v1/search?*', (route) => route.abort(), { times: 1 });
    await page.getByRole('button', { name: 'Show more (2)' }).click();
    await page.getByRole('button', { name: 'Could not load more' }).press('Enter');
    await expect.poll(asked).toHaveLength(12);
    expect(await page.locator('li:focus').textContent()).toBe((await asked())[10]);
    expect([await suggested(), await page.getByRole('button').count()]).toEqual([
      expect.objectContaining({ length: 3 }),
      0,
    ]);
  });

  /** A shop with a zone file, a price and a registry for each zone. */
  async function shopWith(registries, options = {}) {
    const zones = Object.keys(registries).flatMap((list) => list.split(' '));
    const upstreams = [];
    for (const [list, answer] of Object.entries(registries)) {
      const { entry } = await eppRegistry({ answer });
      upstreams.push({ ...entry, name: list.split(' ')[0], zones: list.split(' '), timeout: '30s' });
    }
    const files = zones.map((zone) => file(`${zone}.zone`, delegating(zone, 'tea')));
    return serveBriefly({
      files,
      upstreams,
      policies: { '*': { prices: { currency: 'USD', create: 12 } } },
      ...options,
    });
  }
  const ESTIMATE = 'Probably available from $12 An estimate: the registry has not confirmed it.';

  test('keeps the estimates of a slow registry for as long as it takes, and confirms the other rows meanwhile', async () => {
    const slow = latch();
    const shop = await shopWith({
      'a b c d e f g h': (names) => slow.then(() => names.map(usually)),
      quick: (names) => names.map(usually),
    });
    const { page, asked } = await open({ locale: 'en-US' }, '', shop);
    await page.clock.install();
    await page.keyboard.type('free');
    await expect.poll(async () => (await asked())[8]).toBe('free.quick Available $12');
    await page.clock.runFor(20_000);
    expect((await asked())[0]).toBe(`free.a ${ESTIMATE}`);
    slow.open();
    await expect.poll(async () => (await asked())[0]).toBe('free.a Available $12');
  });

  test('keeps the focus on a button while its row is confirmed', async () => {
    const go = latch();
    const answer = (names) => go.then(() => names.map(usually));
    const { page, asked } = await open(
      {},
      '?q=free',
      await shopWith({ test: answer }, { search: { cart: '/?add={name}' } }),
    );
    await page.getByRole('link').first().focus();
    go.open();
    await expect.poll(async () => (await asked())[0]).toMatch(/^free.test Available/);
    expect(await page.locator(':focus').getAttribute('href')).toBe('/?add=free.test');
  });

  test('keeps the estimate when the registry fails, and says that it could not be confirmed', async () => {
    const { asked } = await open({ locale: 'en-US' }, '?q=free', await shopWith({ test: () => 2400 }));
    await expect
      .poll(asked)
      .toEqual([
        'free.test Probably available from $12 It could not be confirmed: the registry has not answered.',
      ]);
  });

  test('suggests only names that can be had', async () => {
    const go = latch();
    const answer = (names) => go.then(() => names.map(usually));
    const { entry } = await eppRegistry({ answer });
    const shop = await serveBriefly({
      files: [
        file('a.zone', delegating('a', 'x')),
        file('b.zone', delegating('b', 'sold')),
        file('c.zone', delegating('c', 'x')),
      ],
      upstreams: [{ ...entry, zones: ['a', 'b', 'c', 'e'], timeout: '30s' }],
    });
    const { page } = await open({}, '?q=sold.a', shop);
    const names = () => page.locator('#suggestions .name').allTextContents();
    await expect.poll(names).toEqual(['sold.c', 'get-sold.a', 'my-sold.a', 'sold-online.a']);
    go.open();
    await expect.poll(names).toEqual(['get-sold.a', 'my-sold.a', 'the-sold.a']);
  });

  test('has similar names where only the registry knows', async () => {
    const { entry } = await eppRegistry();
    const { asked, suggested } = await open({}, '?q=sold', await serveBriefly({ upstreams: [entry] }));
    await expect.poll(asked).toEqual(['sold.test Taken']);
    await expect.poll(suggested).toContain('get-sold.test Available');
  });

  test('shows the best name for several words even if it is taken, and not as a suggestion', async () => {
    const closed = await serveBriefly({
      files: [file('one.txt', 'a.test')],
      policies: { test: { reservedPatterns: ['tea'] } },
    });
    const { asked, suggested } = await open({}, '?q=green+tea', closed);
    await expect.poll(asked).toEqual(['greentea.test Reserved']);
    expect(await suggested()).toEqual([]);
  });

  test.each([
    ['ßa.example', 'This ending does not take the letter ß at the start of a name.'],
    ['año.example', 'This ending does not take the letter ñ.'],
  ])("gives an IDN table's reason for %s", async (text, reason) => {
    const ruled = await serveBriefly({
      ...SAMPLE,
      policies: { example: { idnTables: [sample('latin.xml')] } },
    });
    const { page } = await open({}, `?q=${text}`, ruled);
    expect(await page.locator('li.invalid .note').first().textContent()).toBe(reason);
  });

  test('gives a free name a button for the cart, with the name escaped', async () => {
    const shop = await serveBriefly({
      ...SAMPLE,
      search: { cart: 'https://shop.example/cart?add={name}&years=1' },
    });
    const { page, box } = await open({}, '?q=bücher', shop);
    const button = (name) => page.getByRole('link', { name: `Add to cart: ${name}`, exact: true });
    expect(await button('bücher.test').getAttribute('href')).toBe(
      'https://shop.example/cart?add=xn--bcher-kva.test&years=1',
    );
    expect(await button('bücher.example').count()).toBe(0);
    const json = {
      results: [{ name: "a&b=$&'", availability: 'available', statuses: [] }],
      total: 1,
      cart: '/?add={name}',
    };
    await page.route('**/v1/search?*', (route) => route.fulfill({ json }), { times: 1 });
    await box.fill('odd');
    expect(await button("a&b=$&'").getAttribute('href')).toBe("/?add=a%26b%3D%24%26'");
  });

  test('on a phone, a name has the whole width, and its state stands below it', async () => {
    const shop = await serveBriefly({ ...SAMPLE, search: { cart: '/cart?add={name}' } });
    for (const label of ['gold', 'w'.repeat(63)]) {
      const { page } = await open(
        { viewport: { width: 320, height: 600 }, isMobile: true },
        `?q=${label}`,
        shop,
      );
      const [name, state] = [page.locator('.name').first(), page.locator('.state').first()];
      const [nameBox, stateBox] = [await name.boundingBox(), await state.boundingBox()];
      expect(stateBox.y).toBeGreaterThanOrEqual(nameBox.y + nameBox.height);
      expect(nameBox.width).toBeGreaterThan(240);
      expect(nameBox.height <= stateBox.height).toBe(label === 'gold');
      expect(await name.evaluate((node) => node.scrollHeight - node.clientHeight)).toBe(0);
    }
  });
});
