import { chromium } from 'playwright-core';
import { describe, expect, test } from 'vitest';
import { file, SAMPLE, sample } from '../../support/files.js';
import { delegating, eppRegistry, latch, usually } from '../../support/registries.js';
import { later, serve, serveBriefly } from '../../support/server.js';
import { findTool } from '../../support/tools.js';

const executablePath = findTool('chromium');
const server = await serve({ ...SAMPLE, premium: [sample('premium.csv')] });
const browser =
  executablePath &&
  (await chromium.launch({ executablePath, args: ['--disable-quic', '--disable-background-networking'] }));
later(() => browser?.close());

async function open(options = {}, query = '', { http } = server) {
  const page = await browser.newPage(options);
  const requested = [];
  page.on('request', (request) => requested.push(new URL(request.url()).host));
  await page.goto(`http://${http}/${query}`);
  await page.locator('input:focus').waitFor();
  const all = () => page.locator('li').allTextContents();
  return { page, requested, all, rows: async () => (await all()).slice(0, 2) };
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

  test('keeps its rows until the next ones have come', async () => {
    const { page, rows } = await open({}, '?q=tea');
    await expect.poll(rows).toEqual(['tea.example Taken', 'tea.test Taken']);
    const held = new Promise((resolve) => void page.route('**/v1/search?*', resolve, { times: 1 }));
    await page.getByLabel('Domain name').fill('teas');
    const route = await held;
    expect(await rows()).toEqual(['tea.example Taken', 'tea.test Taken']);
    await route.continue();
    await expect.poll(rows).toEqual(['teas.example Available', 'teas.test Available']);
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
