import { chromium } from 'playwright-core';
import { describe, expect, test } from 'vitest';
import { SAMPLE } from '../../support/files.js';
import { later, serve } from '../../support/server.js';
import { findTool } from '../../support/tools.js';

const executablePath = findTool('chromium');
const server = await serve(SAMPLE);
const browser =
  executablePath &&
  (await chromium.launch({ executablePath, args: ['--disable-quic', '--disable-background-networking'] }));
later(() => browser?.close());

async function open(options = {}) {
  const page = await browser.newPage(options);
  const requested = [];
  page.on('request', (request) => requested.push(new URL(request.url()).host));
  await page.goto(`http://${server.http}/`);
  await page.locator('input:focus').waitFor();
  return { page, requested, rows: () => page.locator('li').allTextContents() };
}

describe.skipIf(!browser)('the search page', () => {
  test('shows the label under each zone as it is typed, by keyboard alone, with nothing from elsewhere', async () => {
    const { page, rows, requested } = await open();
    await page.keyboard.type('shop');
    await expect.poll(rows).toEqual(['shop.example Registered active', 'shop.test Available']);
    await page.keyboard.type('.org');
    await expect.poll(async () => (await rows())[0]).toMatch(/^shop.org Could not check/);
    await page.getByLabel('Domain name').fill('www');
    await expect.poll(rows).toEqual(['www.example Reserved', 'www.test Reserved']);
    expect(new Set(requested)).toEqual(new Set([server.http]));
  });

  test('discards a reply to an earlier text', async () => {
    const { page, rows } = await open();
    const held = new Promise((resolve) => void page.route('**/v1/check', resolve, { times: 1 }));
    await page.keyboard.type('t');
    const route = await held;
    await page.keyboard.type('ea');
    await expect.poll(async () => (await rows())[0]).toMatch(/^tea.example Registered/);
    await Promise.all([page.waitForEvent('requestfinished'), route.continue()]);
    await page.evaluate('new Promise((resolve) => setTimeout(resolve, 100))');
    expect((await rows())[0]).toMatch(/^tea.example Registered/);
  });

  test('shows a failure as a failure, and tries again on Enter', async () => {
    const { page, rows } = await open();
    await page.keyboard.type('free');
    await expect.poll(rows).toHaveLength(2);
    await page.route('**/v1/check', (route) => route.fulfill({ status: 404 }), { times: 1 });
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
    await page.getByLabel('Domain name').fill('<img src=x>');
    await expect.poll(async () => (await rows())[0]).toMatch(/^<img src=x>.example Not a valid name/);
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
