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
  return { page, box, failure, requested, all, rows: async () => (await all()).slice(0, 2) };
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
    const { rows, all } = await open({}, '?q=sold.test', registrar);
    await expect
      .poll(rows)
      .toEqual([expect.stringMatching(/^sold.test Probably available/), 'sold.other Checking']);
    quick.open();
    await expect.poll(rows).toEqual(['sold.test Taken', 'sold.other Checking']);
    expect((await all())[2]).toBe('get-sold.test Available');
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
    const { all } = await open({ locale: 'en-US' }, '?q=opal.test+jade.test+ruby.test&limit=3', priced);
    await expect
      .poll(all)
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
    await expect.poll((await open({}, '?q=tea', many)).all).toHaveLength(10);
    const { box, all } = await open({}, '?tld=z7,z3&limit=2', many);
    await box.fill('taken');
    await expect.poll(all).toEqual(['taken.z7 Taken', 'taken.z3 Taken']);
  });

  test('discards a reply to an earlier text', async () => {
    const { page, rows } = await open();
    const held = new Promise((resolve) => void page.route('**/v1/search?*', resolve, { times: 1 }));
    await page.keyboard.type('t');
    const route = await held;
    await page.keyboard.type('ea');
    await expect.poll(async () => (await rows())[0]).toMatch(/^tea.example Taken/);
    await Promise.all([page.waitForEvent('requestfinished'), route.continue()]);
    await page.evaluate('new Promise((resolve) => setTimeout(resolve, 100))');
    expect((await rows())[0]).toMatch(/^tea.example Taken/);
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
    await page.route('**/v1/search?*', (route) => route.fulfill({ json: { results: [markup] } }), {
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
});
