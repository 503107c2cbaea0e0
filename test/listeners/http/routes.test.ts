import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, test } from 'vitest';
import { ROUTES } from '../../../src/listeners/http/routes.js';
import { tcp } from '../../support/beep.js';
import { file, numbered, SAMPLE } from '../../support/files.js';
import { freePort, serve } from '../../support/server.js';

const server = await serve({ ...SAMPLE, corsOrigins: ['https://shop.test'] });
const openapi = await (await fetch(`http://${server.http}/openapi.json`)).json();
const ajv = new Ajv2020({ strict: false }).addSchema(openapi, 'api');

/** Fetches, and holds the response to the OpenAPI file if that describes the route. */
async function call(path, { at = server, ...options } = {}) {
  const response = await fetch(`http://${at.http}${path}`, options);
  const type = (response.headers.get('content-type') ?? '').split(';')[0];
  const text = await response.text();
  const body = text && type.endsWith('json') ? JSON.parse(text) : text;
  const operation =
    openapi.paths[path.split('?')[0].replace(/(?<=domain\/).*/, '{name}')]?.[
      (options.method ?? 'GET').toLowerCase()
    ];
  if (operation) {
    const described = operation.responses[response.status];
    const { content } = openapi.components.responses[described.$ref?.split('/').at(-1)] ?? described;
    const schema = JSON.parse(JSON.stringify(content[type].schema).replaceAll('"#/', '"api#/'));
    expect(ajv.validate(schema, body) || ajv.errorsText()).toBe(true);
  }
  return { status: response.status, headers: Object.fromEntries(response.headers), body };
}
const post = (body) =>
  call('/v1/check', { method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) });

test('the OpenAPI file has exactly the routes, and each answers', async () => {
  const operations = (table) =>
    Object.entries(table).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
    );
  expect(operations(openapi.paths).sort()).toEqual(operations(ROUTES).sort());
  for (const path of Object.keys(ROUTES))
    expect((await call(`${path.replace('{name}', 'tea.test')}?name=a.test&q=xn--bcher-kva`)).status).toBe(
      200,
    );
});

describe('/v1/check', () => {
  test('gives the objects of the client, by GET and by POST', async () => {
    const names = ['tea.test', 'Bücher.example', 'free.test', 'www.test', '<b>.test', 'a.org'];
    const results = await server.client.check(names);
    expect(
      (await call(`/v1/check?${new URLSearchParams(names.map((name) => ['name', name]))}`)).body,
    ).toEqual({ results });
    expect((await post({ names })).body).toEqual({ results });
  });

  test('takes lists as PHP writes them', async () => {
    const { body } = await call('/v1/check?name[]=a.test&name=b.test&name%5B0%5D=c.test&names=d.test');
    expect(body.results.map(({ name }) => name)).toEqual(['a.test', 'b.test', 'c.test']);
  });

  test('takes 1,000 names, and refuses what is more or malformed', async () => {
    expect((await post({ names: numbered(1000) })).body.results).toHaveLength(1000);
    const refused = [
      { names: numbered(1001) },
      { names: [] },
      { names: [1] },
      { name: 'a.test' },
      'null',
      '{',
    ];
    expect(await Promise.all(refused.map(async (body) => (await post(body)).status))).toEqual([
      413, 400, 400, 400, 400, 400,
    ]);
    expect(await call('/v1/check', { method: 'PUT' })).toMatchObject({
      status: 405,
      headers: { allow: 'GET, POST, HEAD, OPTIONS' },
    });
  });

  test('takes 1,000 long names by GET too', async () => {
    const query = new URLSearchParams(numbered(1000, 'test', 'a'.repeat(59)).map((name) => ['name', name]));
    expect((await call(`/v1/check?${query}`)).body.results).toHaveLength(1000);
  });

  test('refuses a long body before it has come', async () => {
    const socket = await tcp(server.http);
    socket.write('POST /v1/check HTTP/1.1\r\nHost: a\r\nContent-Length: 999999999\r\n\r\n');
    expect((await socket.toArray()).join('')).toMatch(/^HTTP\/1.1 413/);
  });

  test('CORS admits the configured origins alone', async () => {
    const allowed = async (origin, options = {}) =>
      (await call('/v1/check?name=a.test', { headers: { origin }, ...options })).headers[
        'access-control-allow-origin'
      ];
    expect([await allowed('https://shop.test'), await allowed('https://evil.test')]).toEqual([
      'https://shop.test',
      undefined,
    ]);
    expect(await allowed('https://shop.test', { method: 'OPTIONS' })).toBe('https://shop.test');
  });
});

describe('HTTP itself', () => {
  async function raw(line) {
    const socket = await tcp(server.http);
    return (await socket.end(`${line} HTTP/1.1\r\nHost: a.test\r\n\r\n`).toArray()).join('');
  }

  test('a target may be in absolute form', async () => {
    expect(await raw('GET http://a.test/v1/check?name=tea.test')).toMatch(/^HTTP\/1.1 200.*"registered"/s);
  });

  test('a 204 has no length', async () => {
    const reply = await raw('OPTIONS /v1/check');
    expect(reply).toMatch(/^HTTP\/1.1 204/);
    expect(reply).not.toMatch(/content-length/i);
  });

  test('an idle connection is kept for longer than proxies keep theirs', async () => {
    expect((await call('/v1/zones')).headers['keep-alive']).toBe('timeout=75');
  });
});

describe('RDAP', () => {
  test.each([
    ['free.test', 404],
    ['FREE.test.', 404],
    ['tea.test', 200],
    ['b%C3%BCcher.example', 200],
    ['www.test', 200],
    ['test', 200],
    ['www.free.test', 400],
    ['free.test/', 400],
    ['%ff.test', 400],
    ['', 400],
    ['a.org', 501],
  ])('%j is %i, by GET and by HEAD', async (name, status) => {
    expect(await call(`/rdap/domain/${name}`)).toMatchObject({
      status,
      headers: { 'content-type': 'application/rdap+json' },
    });
    expect(await call(`/rdap/domain/${name}`, { method: 'HEAD' })).toMatchObject({ status, body: '' });
  });

  test('a domain has its RFC 8056 statuses, and a reserved name says so', async () => {
    const domain = async (name) => (await call(`/rdap/domain/${name}`)).body;
    expect((await domain('tea.test')).status).toEqual(['add period', 'client transfer prohibited', 'active']);
    expect((await domain('unpaid.test')).status).toEqual(['client hold', 'inactive']);
    expect(await domain('xn--bcher-kva.example')).toMatchObject({
      objectClassName: 'domain',
      ldhName: 'xn--bcher-kva.example',
      unicodeName: 'bücher.example',
    });
    expect(await domain('www.test')).toMatchObject({
      status: ['reserved', 'inactive'],
      remarks: [{ title: 'Reserved' }],
    });
  });

  test('a domain has a handle, a link to itself, and the dates that are held', async () => {
    const at = await serve({ ...SAMPLE, db: file('registry.db') });
    const href = `http://${at.http}/rdap/domain/hosting.test`;
    expect((await call('/rdap/domain/HOSTING.test', { at })).body).toMatchObject({
      handle: 'hosting.test',
      links: [{ rel: 'self', href, value: href, type: 'application/rdap+json' }],
      events: [
        { eventAction: 'registration', eventDate: '2019-05-20T00:00:00Z' },
        { eventAction: 'expiration', eventDate: '2031-05-20T00:00:00Z' },
        { eventAction: 'last update of RDAP database' },
      ],
    });
  });

  test('nothing else is a 404', async () => {
    for (const path of ['/domain/free.test', '/rdap/domain', '/rdap/entity/x', '/rdap/x', '/constructor'])
      expect([400, 501]).toContain((await call(path)).status);
    const cutOff = await serve({
      ...SAMPLE,
      upstream: `iris.beep:dreg1//127.0.0.1:${await freePort()}`,
      maxStaleness: '1ms',
    });
    for (const name of ['a.org', 'free.test']) {
      expect(await call(`/rdap/domain/${name}`, { at: cutOff })).toMatchObject({
        status: 503,
        headers: { 'access-control-allow-origin': '*' },
      });
    }
  });
});
