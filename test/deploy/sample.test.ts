import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { file, rewrite, ROOT, sample } from '../support/files.js';
import { ANY_PORTS, freePort } from '../support/server.js';
import { dated } from '../support/store.js';

/** Runs `npm start` on a copy of the sample that is years old, and gives a function that checks names over HTTP. */
async function startSample(...flags) {
  const home = file('checkout');
  const folder = join(home, 'deploy/sample');
  cpSync(sample(''), folder, { recursive: true, filter: (path) => !path.includes('.db') });
  for (const name of ['dist', 'node_modules', 'package.json'])
    symlinkSync(join(ROOT, name), join(home, name));
  cpSync(join(ROOT, 'deploy/reseller.mjs'), join(home, 'deploy/reseller.mjs'));
  const free = { 7700: await freePort(), 7753: await freePort(), 7780: await freePort() };
  const moved = (text) => text.replace(/(?<=127\.0\.0\.1:)77\d\d/g, (port) => free[port]);
  for (const path of readdirSync(folder).map((name) => join(folder, name)))
    dated(rewrite(path, moved(readFileSync(path, 'utf8'))), Date.UTC(2020, 0));

  const ports = Object.entries(ANY_PORTS).flatMap(([name, address]) => [`--${name}`, address]);
  const child = spawn(process.execPath, [join(folder, 'start.js'), ...flags, ...ports]);
  onTestFinished(async () => {
    child.kill();
    await once(child, 'exit');
  });
  for await (const line of createInterface(child.stdout)) {
    const { msg, http } = JSON.parse(line);
    if (msg !== 'ready') continue;
    return async (names, headers = {}, confirm = true) => {
      const query = names.map((name) => `name=${name}`).join('&');
      return (await (await fetch(`http://${http}/v1/check?${query}&confirm=${confirm}`, { headers })).json())
        .results;
    };
  }
  throw new Error(Buffer.concat(await child.stderr.toArray()).toString());
}

test('the sample registry sells at any age', async () => {
  const check = await startSample();
  expect(await check(['tea.example', 'free.example', 'free.test'])).toMatchObject(
    ['registered', 'available', 'available'].map((availability) => ({ availability })),
  );
});

test("the sample registrar shows its own prices, made from its upstreams' costs", async () => {
  const check = await startSample('--registrar');
  expect(await check(['tea.test', 'unpaid.test', 'free.demo'], {}, false)).toMatchObject([
    { availability: 'registered' },
    { availability: 'available', definitive: false },
    { code: 'unconfirmed' },
  ]);
  expect(await check(['unpaid.test', 'tea.demo', 'free.demo', 'gold.demo'])).toMatchObject([
    { availability: 'registered' },
    { availability: 'registered' },
    { definitive: true, standard: { currency: 'USD', price: '24.99' } },
    { premium: { currency: 'USD', price: '600.99' } },
  ]);
  const results = await check(['my-idea.example', 'free.example', 'free.test', 'gold.test']);
  expect(results).toMatchObject([
    { availability: 'registered' },
    { definitive: true, standard: { currency: 'USD', price: '14.99' } },
    { standard: { currency: 'USD', price: '9.99', renew: '11.99' } },
    { premium: { currency: 'USD', price: '131.99' } },
  ]);
  expect(results.filter(({ cost }) => cost)).toEqual([]);
  const [{ cost }] = await check(['gold.test'], { authorization: 'Bearer sample-token' });
  expect(cost).toEqual({ currency: 'EUR', price: '99.50' });
});
