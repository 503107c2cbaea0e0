import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { file, rewrite, ROOT } from '../support/files.js';
import { ask, askHttp } from '../support/registries.js';
import { finish, serveBriefly, spawnServer, start } from '../support/server.js';

const FAILED = 'unknown upstream-failed';
const apiTokens = { checkout: { token: 'a-secret' } };
const headers = { authorization: 'Bearer a-secret' };
const PASSING = 'export default (options) => options;';
const saying = (availability) =>
  `export default () => ({ check: async (names) => names.map((name) => ({ name, availability: '${availability}' })) });`;
const serving = (check, settings?) =>
  serveBriefly({
    apiTokens,
    upstreams: [{ module: file('passing.mjs', PASSING), zones: ['test'], options: { check }, ...settings }],
  });
const configWith = (module, options = '{}') =>
  file(
    'dchkd.yaml',
    `state: off\nupstreams: [{ module: ./${basename(module)}, zones: ['*'], options: ${options} }]`,
  );

describe('a module as an upstream', () => {
  test('has each result judged by itself', async () => {
    const free = { availability: 'available' };
    const results = {
      plain: free,
      guessed: { ...free, definitive: false },
      sold: { availability: 'registered' },
      held: { availability: 'reserved' },
      bad: { availability: 'invalid' },
      unsure: { availability: 'unknown', reason: 'USD 7.77' },
      word: { availability: 'USD 7.77' },
      quoted: { ...free, definitive: 'false' },
      flagged: { ...free, premium: true },
      comma: { ...free, premium: { currency: 'USD', price: '7,77' } },
      bare: { ...free, standard: { price: '7.77' } },
      twice: free,
    };
    const given = Object.entries(results).map(([label, result]) => ({ name: `${label}.TEST`, ...result }));
    const server = await serving(() => [
      null,
      ...given.toReversed(),
      { name: 'twice.test', ...results.sold },
    ]);
    const names = [...Object.keys(results), 'missing'].map((label) => `${label}.test`);
    expect(await ask(server, ...names)).toEqual([
      ...['available', 'available estimate', 'registered', 'reserved', 'invalid rejected'],
      ...Array(8).fill(FAILED),
    ]);
    expect(JSON.stringify(await askHttp(server, names))).not.toContain('77');
  });

  test.for([
    ['never ends', () => new Promise(() => undefined), 'in time'],
    ['gives no list', () => ({}), 'not a list'],
    ['rejects', () => Promise.reject(new Error('no')), 'threw an error'],
  ])('gives unknown if its check %s', async ([, check, reason]) => {
    const [result] = await askHttp(await serving(check, { timeout: '100ms' }), ['a.test']);
    expect(result).toMatchObject({ code: 'upstream-failed', reason: expect.stringContaining(reason) });
  });

  test('is found beside the config file, gets its options as written, and is never quoted', async () => {
    const seen = file('options.json');
    const code = `import { writeFileSync } from 'node:fs';
      export default (options) => {
        writeFileSync(${JSON.stringify(seen)}, JSON.stringify(options));
        return { check() { throw new Error(options.key); } };
      };`;
    const config = configWith(file('throwing.mjs', code), '{ key: hunter2, my-id: null, prices: { a: 1 } }');
    const server = await spawnServer(['--config', config]);
    expect(JSON.parse(readFileSync(seen, 'utf8'))).toEqual({
      key: 'hunter2',
      'my-id': null,
      prices: { a: 1 },
    });
    const results = [];
    for (const name of ['a.de', 'b.de', 'c.de']) results.push(...(await askHttp(server, [name])));
    await expect.poll(() => JSON.stringify(server.log)).toContain('threw an error');
    expect(JSON.stringify([results, server.log])).not.toContain('hunter2');
  });

  test('is loaded again only when it has changed, and stays if the new code is bad', async () => {
    const closed = file('closed');
    const closing = `import { writeFileSync } from 'node:fs';\n${saying('available')}`.replace(
      '({ check',
      `({ close: () => writeFileSync(${JSON.stringify(closed)}, ''), check`,
    );
    const module = file('changing.mjs', closing);
    const server = await serveBriefly({ upstreams: [{ module, zones: ['test'] }] });
    await server.reload();
    for (const [code, problem] of [
      ['throw new Error("hunter2")', 'cannot be imported'],
      ['export const check = 1', 'not a function'],
      ['export default () => { throw new Error("hunter2") }', 'threw an error'],
      ['export default () => {}', 'nothing with check()'],
    ]) {
      rewrite(module, code);
      await expect(server.reload()).rejects.toThrow(problem);
    }
    expect([await ask(server, 'a.test'), existsSync(closed)]).toEqual([['available'], false]);
    rewrite(module, saying('registered'));
    await server.reload();
    expect([await ask(server, 'a.test'), existsSync(closed)]).toEqual([['registered'], true]);
  });

  test.for([
    [undefined, 'no such file'],
    [saying('unknown'), 'it cannot tell'],
    [saying('registered'), 'tried: it answers'],
  ])("is tried by --check-config, also with the zones '*' (%#)", async ([code, message]) => {
    const config = configWith(file('tried.mjs', code));
    const { stdout, stderr } = await finish(start(['serve', '--config', config, '--check-config']));
    expect(stdout + stderr).toContain(message);
  });

  test("the example asks a reseller's API, whose amounts are costs", async () => {
    const amounts = { status: 'free', currency: 'USD', register: '10.00', renew: '20.00' };
    const stock = {
      'free.test': { ...amounts, premium: false },
      'gold.test': { ...amounts, premium: true },
      'sold.test': { status: 'active' },
      'odd.test': amounts,
    };
    const requests = [];
    const reseller = createServer(async (request, response) => {
      const body = await json(request);
      requests.push({ ...body, authorization: request.headers.authorization });
      response.end(JSON.stringify({ results: body.domains.map((domain) => ({ domain, ...stock[domain] })) }));
    });
    onTestFinished(() => void reseller.close());
    await once(reseller.listen(0, '127.0.0.1'), 'listening');
    const options = { url: `http://127.0.0.1:${reseller.address().port}/`, account: 'shop', token: 't' };
    const upstreams = [
      { module: join(ROOT, 'deploy/reseller.mjs'), zones: ['test'], timeout: '20s', options },
    ];
    const server = await serveBriefly({ upstreams, apiTokens });
    const domains = Object.keys(stock);
    const results = await askHttp(server, domains);
    expect(results).toMatchObject([
      { definitive: true },
      { premium: {} },
      { availability: 'registered' },
      { availability: 'unknown' },
    ]);
    expect(JSON.stringify(results)).not.toContain('USD');
    expect(requests).toEqual([{ account: 'shop', domains, authorization: 'Bearer t' }]);
    await server.reload({ retail: { currency: 'USD', margin: '50%' } });
    expect(await askHttp(server, ['gold.test'], { headers })).toMatchObject([
      { premium: { price: '15.00' }, cost: { currency: 'USD', price: '10.00', renew: '20.00' } },
    ]);
  });
});
