// Local data and an upstream together, on every listener.

import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ConfigSource } from '../../src/server/config/load.js';
import { file, rewrite } from '../support/files.js';
import { connectUdp, lookup, names, request, rfc, verdicts } from '../support/lwz.js';
import {
  ask,
  askHttp,
  brief,
  cd,
  delegating,
  eppRegistry,
  latch,
  rdapRegistry,
  record,
  usually,
} from '../support/registries.js';
import { ANY_PORTS, run, serveBriefly } from '../support/server.js';
import {
  avail,
  check,
  eppPeer,
  login,
  PASSWORD,
  STOREFRONT,
  STOREFRONT_CA,
  whois,
} from '../support/storefront.js';
import { findEngines, findReference, validatedAfterEach } from '../support/tools.js';

const reference = findReference();
const engines = await findEngines();
const replies = validatedAfterEach();
const { tls, eppAccounts } = STOREFRONT;
const LISTENERS = { whois: '127.0.0.1:0', epp: '127.0.0.1:0', tls, eppAccounts };
const [ESTIMATE, ACCEPTS_DEFLATE] = ['available estimate', { header: 0x08 }];
const zoneFile = (zone, ...labels) => file(`${zone}.zone`, delegating(zone, ...labels));

async function setUp(options = {}, settings = {}) {
  const registry = await eppRegistry();
  const entry = { ...registry.entry, timeout: '20s', cacheAvailable: 0, ...settings };
  const server = await serveBriefly({ files: [zoneFile('test', 'local')], upstreams: [entry], ...options });
  return { registry, entry, server };
}

describe.each(engines)('on the %s engine', (engine) => {
  test('one packet mixes names that are answered here with those that the registry confirms', async () => {
    const { registry, server } = await setUp(
      { engine, reserved: [file('reserved.txt', 'www')], policies: { test: { minLength: 2 } } },
      { zones: ['test', 'bare'] },
    );
    const expected = {
      'local.test': 'registered',
      'www.test': 'reserved',
      'www.bare': 'reserved',
      'x.test': 'invalid too-short',
      'sub.local.test': 'invalid too-deep',
      'sold.test': 'registered',
      'free.test': 'available',
      'sold.bare': 'registered',
      'free.bare': 'available',
      'free.none': 'unknown not-served',
    };
    const asked = Object.keys(expected);
    expect((await server.client.check(asked)).map(brief)).toEqual(Object.values(expected));
    expect(registry.checks.flat().sort()).toEqual(['free.bare', 'free.test', 'sold.bare', 'sold.test']);
    expect(await ask(server, ...asked)).toEqual(Object.values(expected));
  });

  test('an estimate fits the schemas, stays in the packet loop, and is a nameNotFound to any reader', async () => {
    const premium = [file('premium.csv', 'name,currency,price\ngold.test,USD,250')];
    const server = await serveBriefly({ engine, files: [zoneFile('test', 'local')], premium });
    const udp = await connectUdp(server.lwz);
    const asked = names('free.test', 'gold.test');
    const [marked, plain] = [await udp.ask(rfc(asked, ACCEPTS_DEFLATE)), await udp.ask(rfc(asked))];
    replies.push(marked.xml, plain.xml);
    expect(await server.metric('decoded_total{path="parser"}')).toBe(0);
    expect(verdicts(marked.xml)).toEqual(['nameNotFound', 'nameNotFound']);
    expect(marked.xml.match(/definitive=false/g)).toHaveLength(2);
    // A tool that shows only the first explanation shows the one for people.
    expect(marked.xml).toContain('<nameNotFound><explanation language="en">premium name: USD 250<');
    expect(plain.xml).toBe(marked.xml);
    expect((await server.client.check(['gold.test']))[0]).toMatchObject({
      definitive: false,
      premium: { currency: 'USD', price: '250' },
    });
  });
});

describe('definitive', () => {
  test('follows what "available" rests on, unless a policy says otherwise', async () => {
    const files = [
      ...['zone', 'trusted'].map((zone) => zoneFile(zone, 'a')),
      file('list.txt', 'a.list\na.capped\nb.zone'),
    ];
    const policies = {
      trusted: { definitive: true },
      capped: { definitive: false },
    };
    const { server } = await setUp({ files, policies, zones: ['list'] }, { zones: ['test', 'capped'] });
    const expected = {
      zone: false,
      list: false,
      trusted: true,
      test: true,
      capped: false,
    };
    const asked = Object.keys(expected).map((zone) => `free.${zone}`);
    for (const results of [await askHttp(server, asked), await server.client.check(asked)])
      expect(results.map(({ definitive }) => definitive)).toEqual(Object.values(expected));
    expect((await askHttp(server, ['a.list']))[0]).not.toHaveProperty('definitive');
  });

  test('of a zone file is false after a restart from the state, and in a database that it was imported into', async () => {
    for (const kept of [{ state: file('state') }, { db: file('registry.db') }]) {
      const options = { files: [zoneFile('test', 'local')], ...kept };
      await (await serveBriefly(options)).server.close();
      expect([kept, await ask(await serveBriefly(options), 'free.test')]).toEqual([kept, [ESTIMATE]]);
    }
  });

  test('of a database turns true once a list is imported into it', async () => {
    const db = file('registry.db');
    const server = await serveBriefly({ files: [zoneFile('test', 'local')], db });
    expect((await run(['import', file('list.txt', 'local.test\nheld.test'), '--db', db])).code).toBe(0);
    await expect.poll(async () => (await server.client.check(['free.test']))[0].definitive).toBe(true);
  });

  test('is said in words by WHOIS, EPP, RDAP and the command', async () => {
    const files = [zoneFile('test', 'local'), file('list.txt', 'a.list')];
    const server = await serveBriefly({
      files,
      zones: ['list'],
      policies: { list: { definitive: true } },
      ...LISTENERS,
    });
    expect(await whois(server.whois, 'free.test\r\n')).toMatch(
      /Status: AVAILABLE\r\nDefinitive: no, this is an estimate/,
    );
    expect(await whois(server.whois, 'free.list\r\n')).not.toContain('estimate');
    const epp = await eppPeer(server.epp);
    await epp.ask(login());
    expect(avail(await epp.ask(check(['free.test', 'free.list'])))).toEqual(['1 Estimate', '1']);
    expect(await (await fetch(`http://${server.http}/rdap/domain/free.test`)).text()).toContain(
      'an estimate',
    );
    expect((await run(['check', 'free.test', 'free.list', '--server', server.lwz])).stdout).toBe(
      'free.test\tavailable\testimate\nfree.list\tavailable\t\n',
    );
  });
});

test('confirm=false asks no upstream, over HTTP, in the library and in the command', async () => {
  const { registry, server } = await setUp({}, { zones: ['test', 'bare'] });
  const asked = ['local.test', 'sold.test', 'free.bare'];
  const get = async (path) => (await (await fetch(`http://${server.http}${path}`)).json()).results;
  const command = async (...flags) =>
    (await run(['check', ...asked, '--json', '--server', server.lwz, ...flags])).stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  for (const results of [
    await askHttp(server, asked, { confirm: false }),
    await get(`/v1/check?confirm=false&name=${asked.join('&name=')}`),
    await server.client.check(asked, { confirm: false }),
    await command('--confirm=false'),
    await command('--no-confirm'),
  ])
    expect(results.map(brief)).toEqual(['registered', ESTIMATE, 'unknown unconfirmed']);
  expect(brief((await get('/v1/search?q=sold.test&confirm=false'))[0])).toBe(ESTIMATE);
  expect(registry.checks).toEqual([]);
  expect(brief((await get('/v1/search?q=sold.test'))[0])).toBe('registered');
  expect((await fetch(`http://${server.http}/v1/check?name=a.test&confirm=no`)).status).toBe(400);
  await expect(server.client.check(asked, { confirm: 'false' })).rejects.toThrow('confirm must be');
});

describe('local data goes before the registry', () => {
  test('for a name that is sold while the registry is being asked, or after it has answered', async () => {
    const path = zoneFile('test', 'local');
    const { registry, server } = await setUp({ files: [path] }, { cacheAvailable: '1h' });
    for (let round = 0; round < 3; round++) expect(await server.check('early.test')).toEqual(['available']);
    const go = latch();
    registry.answer = (asked) => go.then(() => asked.map(usually));
    const asked = ask(server, 'late.test');
    await expect.poll(() => registry.checks.flat()).toContain('late.test');
    rewrite(path, delegating('test', 'local', 'early', 'late'));
    await server.reload();
    go.open();
    expect([...(await asked), ...(await server.check('early.test'))]).toEqual(['registered', 'registered']);
  });

  test('for a price, where the registry gives none', async () => {
    const premium = [file('premium.csv', 'name,currency,price\ngold.test,USD,250')];
    const { server } = await setUp({ premium });
    expect((await askHttp(server, ['gold.test']))[0]).toMatchObject({
      definitive: true,
      premium: { price: '250' },
    });
  });

  test('while a reserved list cannot be read; but an old zone file only loses its estimates', async () => {
    const { server } = await setUp({ policies: { test: { maxStaleness: '1s' } } });
    expect((await askHttp(server, ['free.test'], { confirm: false })).map(brief)).toEqual(['unknown stale']);
    expect(await ask(server, 'free.test')).toEqual(['available']);
    await expect(server.reload({ reserved: [file('missing.txt')] })).rejects.toThrow('missing.txt');
    expect(await ask(server, 'free.test', 'local.test')).toEqual(['unknown stale', 'registered']);
  });
});

describe('SIGHUP', () => {
  test('adds an entry, leaves an unchanged one connected, and forgets what a removed one said', async () => {
    const { registry, entry, server } = await setUp({}, { cacheAvailable: '1h' });
    const other = await eppRegistry({ answer: (asked) => asked.map((name) => cd(name, 0)) });
    const second = { ...other.entry, name: 'second', zones: ['bare'] };
    for (let round = 0; round < 3; round++) expect(await server.check('free.test')).toEqual(['available']);
    await server.reload({ upstreams: [entry, second] });
    expect(await server.check('free.test', 'free.bare')).toEqual(['available', 'registered']);
    expect(registry.logins).toHaveLength(2);

    await server.reload({ upstreams: [{ ...second, zones: ['test'] }] });
    expect(await server.check('free.test', 'free.bare')).toEqual(['registered', 'unknown']);
    await expect.poll(() => registry.sessions).toBe(0);
    await server.reload({ upstreams: [] });
    expect((await server.client.check(['other.test'])).map(brief)).toEqual([ESTIMATE]);
  });

  test('that gives the same entry another registry forgets what the first said, also in the packet loop', async () => {
    const { entry, server } = await setUp({}, { cacheAvailable: '1h' });
    const other = await eppRegistry({ answer: (asked) => asked.map((name) => cd(name, 0)) });
    for (let round = 0; round < 3; round++) expect(await server.check('free.test')).toEqual(['available']);
    await server.reload({ upstreams: [{ ...entry, epp: other.entry.epp }] });
    expect(await server.check('free.test')).toEqual(['registered']);
  });

  test('that gives a zone of an unchanged entry to another forgets what the first said', async () => {
    const first = await rdapRegistry((name) => [200, record(name)]);
    const second = await eppRegistry({ answer: (asked) => asked.map((name) => cd(name, 0, 'Reserved')) });
    const rdapBootstrap = file('dns.json', JSON.stringify({ services: [[['test'], [first.url]]] }));
    const server = await serveBriefly({ upstreams: [{ rdapBootstrap, timeout: '20s' }] });
    for (let round = 0; round < 3; round++) expect(await server.check('a.test')).toEqual(['registered']);
    expect(await server.metric('lru_lookups_total{result="hit"}')).toBe(1);
    await server.reload({
      upstreams: [
        { rdapBootstrap, timeout: '20s' },
        { ...second.entry, timeout: '20s' },
      ],
    });
    expect([await server.check('a.test'), await ask(server, 'a.test')]).toEqual([['reserved'], ['reserved']]);
  });

  test('keeps no answer that the first registry gives after it', async () => {
    const go = latch();
    const first = await rdapRegistry((name) => go.then(() => [200, record(name)]));
    const second = await eppRegistry();
    const rdapBootstrap = file('dns.json', JSON.stringify({ services: [[['test'], [first.url]]] }));
    const server = await serveBriefly({ upstreams: [{ rdapBootstrap, timeout: '20s' }] });
    const asked = ask(server, 'a.test');
    await expect.poll(() => first.paths).toHaveLength(1);
    await server.reload({
      upstreams: [
        { rdapBootstrap, timeout: '20s' },
        { ...second.entry, timeout: '20s' },
      ],
    });
    go.open();
    expect([await asked, await ask(server, 'a.test')]).toEqual([['registered'], ['available']]);
  });

  test('that names another sibling forgets what the first said of unserved names, also in the packet loop', async () => {
    const first = await serveBriefly({ files: [zoneFile('other', 'a')] });
    const second = await serveBriefly({ files: [zoneFile('other', 'b')] });
    const siblingAt = ({ beep }) => ({
      upstreams: [{ iris: `iris.beep:dchk1//${beep}`, zones: [], timeout: '20s' }],
    });
    const server = await serveBriefly(siblingAt(first));
    for (let round = 0; round < 3; round++) expect(await server.check('a.other')).toEqual(['registered']);
    expect(await server.metric('lru_lookups_total{result="hit"}')).toBe(1);
    await server.reload(siblingAt(second));
    expect([await server.check('a.other'), await ask(server, 'a.other')]).toEqual([
      ['available'],
      [ESTIMATE],
    ]);
  });

  test('that names another sibling forgets what the first said in dreg1, where its prices are passed on too', async () => {
    const siblingWith = async (price) => {
      const premium = [file('premium.csv', `name,currency,price\ngold.other,USD,${price}`)];
      const { beep } = await serveBriefly({
        files: [zoneFile('other', 'a')],
        db: file('registry.db'),
        premium,
      });
      return {
        upstreams: [{ iris: `iris.beep:dreg1//${beep}`, zones: [], timeout: '20s', cacheAvailable: '1h' }],
      };
    };
    const server = await serveBriefly(await siblingWith(250));
    const udp = await connectUdp(server.lwz);
    const packet = rfc(request(lookup('gold.other', 'domain-name', 'dreg1')));
    expect((await udp.ask(packet)).xml).toContain('premium name: USD 250');
    await server.reload(await siblingWith(900));
    expect((await udp.ask(packet)).xml).toContain('premium name: USD 900');
  });

  test('with a wrong entry changes nothing', async () => {
    const { entry, server } = await setUp();
    await expect(server.reload({ upstreams: [{ ...entry, ca: file('none.pem') }] })).rejects.toThrow(
      'none.pem',
    );
    expect(await ask(server, 'sold.test')).toEqual(['registered']);
  });
});

test('a zone that had only an upstream is not served after a restart without it', async () => {
  const options = { files: [zoneFile('test', 'local')], state: file('state') };
  const { server } = await setUp(options, { zones: ['test', 'bare'] });
  expect(await ask(server, 'free.bare')).toEqual(['available']);
  await server.server.close();
  expect(await ask(await serveBriefly(options), 'free.bare', 'free.test')).toEqual([
    'unknown not-served',
    ESTIMATE,
  ]);
});

describe.skipIf(!reference)('gov.zone alone, with another dchkd that has the list as its registry', () => {
  const data = (name) => join(reference, 'data', name);
  test.each([
    ['EPP', true, ({ epp }) => ({ epp, user: 'shop', password: PASSWORD, ca: STOREFRONT_CA })],
    ['RDAP', false, ({ http }) => ({ rdap: `http://${http}/rdap/` })],
    ['IRIS', true, ({ beep }) => ({ iris: `iris.beep:dchk1//${beep}` })],
  ])(
    'over %s finds safecar.gov registered, and asks nothing for get.gov',
    async (_, definitive, entryFor) => {
      const registry = await serveBriefly({
        files: [data('gov-registered.csv')],
        definitive: true,
        ...LISTENERS,
      });
      const upstreams = [{ ...entryFor(registry), zones: ['gov'], timeout: '20s' }];
      const registrar = await serveBriefly({ files: [data('gov.zone')], upstreams });
      const asked = () => registry.metric('lookups_total{result="registered"}');
      expect([await registrar.check('get.gov'), await asked()]).toEqual([['registered'], 0]);
      expect([await registrar.check('safecar.gov'), await asked()]).toEqual([['registered'], 1]);
      expect((await registrar.client.check(['nobody-has-this.gov']))[0]).toMatchObject({ definitive });
    },
  );
});

test.each([
  ['EPP', ({ epp }) => ({ epp, user: 'shop', password: PASSWORD, ca: STOREFRONT_CA, zones: ['test'] })],
  ['IRIS', ({ beep }) => ({ iris: `iris.beep:dchk1//${beep}` })],
])("another dchkd's estimate stays one over %s", async (_, entryFor) => {
  const first = await serveBriefly({ files: [zoneFile('test', 'local')], ...LISTENERS });
  const second = await serveBriefly({ upstreams: [{ ...entryFor(first), timeout: '20s' }] });
  expect(await ask(second, 'free.test', 'local.test')).toEqual([ESTIMATE, 'registered']);
});

test.each([
  ['IRIS', ({ beep }) => ({ iris: `iris.beep:dchk1//${beep}` })],
  ['RDAP', ({ http }) => ({ rdap: `http://${http}/rdap/`, probe: 'local.test' })],
])(
  "another dchkd's prices are passed on over %s, and an unpriced name is asked again",
  async (_, entryFor) => {
    const { registry, server: first } = await setUp({
      premium: [file('premium.csv', 'name,currency,price,renew\ngold.test,USD,250,40')],
      policies: { plain: { prices: { currency: 'USD', create: '12' } } },
      files: [zoneFile('test', 'local'), zoneFile('plain', 'nic')],
    });
    registry.extensions = ['urn:ietf:params:xml:ns:epp:fee-1.0'];
    registry.hangUp();
    const entry = { ...entryFor(first), zones: ['test', 'plain'], timeout: '20s', cacheAvailable: '1h' };
    const second = await serveBriefly({ upstreams: [entry], retail: { margin: '50%' } });
    for (let round = 0; round < 3; round++)
      expect(await askHttp(second, ['gold.test', 'a.plain', 'a.test'])).toMatchObject([
        { premium: { currency: 'USD', price: '250', renew: '40' } },
        { standard: { currency: 'USD', price: '12' } },
        { premium: {}, code: 'unpriced' },
      ]);
    expect(registry.checks.flat().filter((name) => name === 'a.test')).toHaveLength(3);
  },
);

describe('in a config file', () => {
  const load = (entries) =>
    new ConfigSource({ config: file('dchkd.yaml', `upstreams:\n${entries}`) }, {}).load();
  const EPP = 'epp: registry.example, zones: [test], user: shop';

  test('paths are relative to it, and the defaults are the most careful', () => {
    const folder = dirname(file('any'));
    const entries = `- { ${EPP}, password-file: p, cert: c, key: k, ca: r }\n- { rdap-bootstrap: dns.json }`;
    expect(load(entries).upstreams).toMatchObject([
      {
        epp: { host: 'registry.example', port: 700 },
        namesPerCheck: 5,
        ...Object.fromEntries(
          Object.entries({ passwordFile: 'p', cert: 'c', key: 'k', ca: 'r' }).map(([key, name]) => [
            key,
            join(folder, name),
          ]),
        ),
      },
      { rdapBootstrap: join(folder, 'dns.json') },
    ]);
  });

  test.each([
    ['- { zones: [test] }', 'needs "dns", "epp", "module"'],
    [`- { ${EPP} }`, 'one of password'],
    [`- { ${EPP}, password: secret-word, password-env: P }`, 'one of password'],
    [`- { ${EPP}, password: [secret-word] }`, 'password'],
    [`- { ${EPP}, password: secret-word, cert: c }`, 'cert and key'],
    [`- { ${EPP}, password: secret-word, session: 2 }`, 'session'],
    [`- { ${EPP}, password: "secret-word }`, 'dchkd.yaml'],
    ['- { epp: 700, zones: [test], user: shop, password: secret-word }', 'HOST'],
    ['- { rdap: "https://shop:secret-word@a.example/", zones: [test] }', 'no password'],
    ['- { rdap: "https://a.example/" }', 'zones'],
    ['- { rdap: "https://a.example/", zones: [test], probe: nic.tset }', 'nic.tset is in none of the zones'],
    [
      `- { ${EPP}, password: secret-word, sub-products: { xn--p1ai: RF } }`,
      'xn--p1ai is in none of the zones',
    ],
  ])('%s is refused, and no password is shown', (entries, expected) => {
    expect(() => load(entries)).toThrow(expected);
    expect(() => load(entries)).not.toThrow('secret-word');
  });

  test('--check-config finds a missing password file', async () => {
    const upstreams = [{ epp: '127.0.0.1:1', zones: ['test'], user: 'shop', 'password-file': 'none.secret' }];
    const config = file('dchkd.json', JSON.stringify({ ...ANY_PORTS, upstreams }));
    expect(await run(['serve', '--check-config', '--config', config])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('none.secret'),
    });
  });
});
