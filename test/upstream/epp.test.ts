import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { file, numbered, rewrite } from '../support/files.js';
import { ask, askHttp, cd, eppRegistry, extending, latch, ROOT_CA, usually } from '../support/registries.js';
import { serveBriefly, spawnServer } from '../support/server.js';
import { DOMAIN, frame, PASSWORD } from '../support/storefront.js';
import { findReference, findValidator } from '../support/tools.js';

const validate = findValidator('schemas/epp/all.xsd');
const reference = findReference();
const HOST = 'urn:ietf:params:xml:ns:host-1.0';
const UNVERSIONED = 'urn:ietf:params:xml:ns:domain';
const LOGIN_SECURITY = 'urn:ietf:params:xml:ns:epp:loginSec-1.0';
const NAMESTORE = 'http://www.verisign-grs.com/epp/namestoreExt-1.1';
const FAILED = 'unknown upstream-failed';

async function setUp(habits?, settings?) {
  const registry = await eppRegistry(habits);
  const entry = { ...registry.entry, timeout: '20s', cacheAvailable: 0, ...settings };
  return { registry, entry, server: await serveBriefly({ lwz: 'off', upstreams: [entry] }) };
}

describe('an EPP registry', () => {
  test('is asked over TLS with a client certificate, in whole frames that fit the schemas', async () => {
    const { registry, server } = await setUp({}, { keepAlive: '100ms', sessions: 1 });
    expect(await ask(server, 'sold.test', 'free.test')).toEqual(['registered', 'available']);
    expect(await ask(server, 'bücher.test')).toEqual(['available']);
    expect(registry.checks).toEqual([['sold.test', 'free.test'], ['xn--bcher-kva.test']]);
    await expect.poll(() => registry.requests.join()).toContain('<hello/>');
    await server.server.close();
    expect(registry.requests.at(-1)).toContain('<logout/>');
    expect([registry.logins.length, registry.pieces]).toEqual([1, 0]);
    validate(...new Set(registry.requests));
  });

  test.each([
    ['is signed by another root', certificate('CN=registry', certificate('CN=Other'), ['127.0.0.1'])],
    ['is for another host', certificate('CN=registry', ROOT_CA, ['registry.example'])],
  ])('gets no password if its certificate %s', async (_, theirs) => {
    const { registry, server } = await setUp({ certificate: theirs });
    expect(await ask(server, 'free.test')).toEqual([FAILED]);
    expect(registry.requests).toEqual([]);
    expect(await server.metric('upstream_up{upstream="registry"}')).toBe(0);
  });

  test('is understood however it spells its reply', async () => {
    const { registry, server } = await setUp();
    const spellings = [
      (xml) => xml.replaceAll('avail="1"', 'avail="true"').replaceAll('avail="0"', 'avail=" false "'),
      (xml) => xml.replaceAll('domain:', 'd:').replace('xmlns:domain', 'xmlns:d'),
      (xml) => xml.replaceAll('domain:', '').replace('xmlns:domain', 'xmlns'),
      (xml) => xml.replace(/<(\/?)(?!domain:|\?|\/)/g, '<$1e:').replace('xmlns=', 'xmlns:e='),
      (xml) => xml.replace(/>(\w+\.test)</g, (_, name) => `>\n  ${name.toUpperCase()}\n<`),
      (xml) => xml.replace(/(<domain:cd>.*?<\/domain:cd>)(.*<\/domain:cd>)/, '$2$1'),
    ];
    for (const [n, edit] of spellings.entries()) {
      registry.edit = edit;
      expect([n, await ask(server, `sold${n}.test`, `free${n}.test`)]).toEqual([
        n,
        ['registered', 'available'],
      ]);
    }
  });

  test('is spoken to in the namespaces of its greeting', async () => {
    const { server } = await setUp({
      eppNs: 'https://registry.example/schema/epp-ee-1.0.xsd',
      domainNs: 'https://registry.example/schema/domain-ee-1.2.xsd',
    });
    expect(await ask(server, 'sold.test', 'free.test')).toEqual(['registered', 'available']);
  });

  test('may hold a name back by a reason, whatever avail says', async () => {
    const cases = [
      [1, 'Reserved', 'reserved'],
      [0, 'Reserved by the registry', 'reserved'],
      [1, 'Blocked', 'reserved'],
      [0, 'Domain is blocked by DPML', 'reserved'],
      [0, 'In use', 'registered'],
      [0, 'Invalid domain name', 'invalid rejected'],
      [0, 'TLD not supported', FAILED],
      [1, 'Available', 'available'],
      [1, 'Estimate', 'available estimate'],
      [0, 'Cannot be delegated', 'reserved'],
      [0, 'Zone not opened', 'reserved'],
      [0, 'not registrable in this phase', 'reserved'],
      [0, 'The name needs an allocation token', 'reserved'],
      [1, 'Needs an allocation token', 'reserved'],
      [1, 'Ask the help desk', FAILED],
    ];
    const answer = (names) => names.map((name) => cd(name, ...cases[parseInt(name.slice(4))].slice(0, 2)));
    const { server } = await setUp({ answer });
    expect(await ask(server, ...numbered(cases.length))).toEqual(cases.map(([, , expected]) => expected));
  });

  test('may repeat in its reason a name that sounds like one', async () => {
    const { server } = await setUp({
      answer: (names) => names.map((name) => cd(name, 0, `${name} is in use`)),
    });
    expect(await ask(server, 'blockchain.test', 'invalid.test')).toEqual(['registered', 'registered']);
  });

  test.each([
    ['its own objects', [HOST, 'https://registry.example/domain-auction-1.0', DOMAIN], DOMAIN],
    ['domains with no version', [HOST, UNVERSIONED], UNVERSIONED],
  ])('may list %s, and the login names only what is used', async (_, objects, named) => {
    const { registry, server } = await setUp({ objects });
    expect(await ask(server, 'sold.test', 'free.test')).toEqual(['registered', 'available']);
    expect(registry.requests[0]).toContain(`<svcs><objURI>${named}</objURI></svcs>`);
  });

  test.each([
    ['a <long> password of many words', '<pw>[LOGIN-SECURITY]</pw>', true],
    ['sixteen-letters!', '<pw>sixteen-letters!</pw>', false],
  ])('that offers RFC 8807 gets %j in it only if it is too long', async (password, plain, isSecured) => {
    const { registry, server } = await setUp({ password, extensions: [LOGIN_SECURITY] }, { password });
    expect(await ask(server, 'free.test')).toEqual(['available']);
    const [login] = registry.requests;
    expect(login).toContain(plain);
    expect(login.includes(`<extURI>${LOGIN_SECURITY}</extURI>`)).toBe(isSecured);
    expect(login.includes(`</login><extension><loginSec:loginSec xmlns:loginSec="${LOGIN_SECURITY}">`)).toBe(
      isSecured,
    );
  });

  test('makes only an estimate of a name that an unknown extension speaks of', async () => {
    const edit = extending(
      () =>
        '<chkData xmlns="urn:ietf:params:xml:ns:brdomain-1.0"><cd inReleaseProcess="1"><name>wanted.test</name></cd></chkData>',
    );
    const { server } = await setUp({ edit });
    expect(await ask(server, 'wanted.test', 'free.test')).toEqual(['available estimate', 'available']);
  });

  describe('with namestoreExt', () => {
    const productIn = (xml) => /subProduct>([^<]*)</.exec(xml)?.[1];
    const ASKED = ['a.com', 'b.net', 'sold.com', 'sold.net', 'c.com'];
    const ANSWERS = ['available', 'available', 'registered', 'registered', 'available'];
    const answer = (names, xml) => (productIn(xml) ? names.map(usually) : 2306);

    test.each([
      [{}, ['com', 'net']],
      [{ NET: 'dotNET' }, ['com', 'dotNET']],
    ])('and the sub-products %j gets one zone to a check', async (subProducts, products) => {
      const settings = { zones: ['com', 'net'], sessions: 1, subProducts };
      const { registry, server } = await setUp({ extensions: [NAMESTORE], answer }, settings);
      expect(await ask(server, ...ASKED)).toEqual(ANSWERS);
      expect(registry.checks).toEqual([
        ['a.com', 'sold.com', 'c.com'],
        ['b.net', 'sold.net'],
      ]);
      const [login, ...checks] = registry.requests;
      expect(login).toContain(`<extURI>${NAMESTORE}</extURI>`);
      expect(checks.map(productIn)).toEqual(products);
      expect(await server.metric('upstream_checks_total{upstream="registry"}')).toBe(2);
    });

    test('gets no mixed check that was put together before its greeting', async () => {
      const { registry, server } = await setUp({ answer }, { zones: ['com', 'net'], sessions: 1 });
      registry.extensions = [NAMESTORE];
      registry.hangUp();
      expect(await ask(server, ...ASKED)).toEqual(ANSWERS);
      expect(registry.checks.map(({ length }) => length)).toEqual([3, 2]);
    });

    test.runIf(reference)('is understood in a recorded reply', async () => {
      const recorded = readFileSync(`${reference}/epp/namestore/response.xml`, 'utf8');
      const edit = (xml) => recorded.replace(/<clTRID>.*<\/clTRID>/, /<clTRID>.*<\/clTRID>/.exec(xml)[0]);
      const { server } = await setUp({ extensions: [NAMESTORE], edit }, { zones: ['com', 'net'] });
      expect(await ask(server, 'eppdev.com', 'eppdev.net')).toEqual(['available', 'registered']);
    });
  });

  test.each([2201, 2002])('may refuse one zone with %i, which costs no other and no login', async (code) => {
    const answer = (names) => (names.some((name) => name.endsWith('.shut')) ? code : names.map(usually));
    const { registry, server } = await setUp({ answer }, { zones: ['test', 'shut'], sessions: 1 });
    for (const name of numbered(4, 'shut')) expect(await ask(server, name)).toEqual([FAILED]);
    for (let round = 0; round < 2; round++)
      expect(await ask(server, 'a.shut', 'a.test', 'b.shut', 'sold.test')).toEqual([
        FAILED,
        'available',
        FAILED,
        'registered',
      ]);
    expect(registry.logins).toHaveLength(1);
  });

  test('that says 2002 for a zone which it has answered gets a new login', async () => {
    const { registry, server } = await setUp({}, { sessions: 1 });
    expect(await ask(server, 'free.test')).toEqual(['available']);
    registry.answer = (names) => (registry.logins.length === 1 ? 2002 : names.map(usually));
    expect(await ask(server, 'free.test')).toEqual(['available']);
  });

  test("may hold a name back in AFNIC's extension, which the login asks for", async () => {
    const uri = 'http://registry.example/xml/epp/frnic-2.0';
    const marks =
      `<extension><frnic:ext xmlns:frnic="${uri}"><frnic:resData><frnic:chkData><frnic:domain>` +
      '<frnic:cd><frnic:name reserved="1" forbidden="0">town.test</frnic:name></frnic:cd>' +
      '<frnic:cd><frnic:name reserved="0" forbidden="0">free.test</frnic:name></frnic:cd>' +
      '</frnic:domain></frnic:chkData></frnic:resData></frnic:ext></extension><trID>';
    const { registry, server } = await setUp({
      extensions: [uri, 'urn:ietf:params:xml:ns:secDNS-1.1'],
      edit: (xml) => xml.replace('<trID>', marks),
    });
    expect(await ask(server, 'town.test', 'free.test')).toEqual(['reserved', 'available']);
    expect(registry.requests[0].match(/<extURI>.*<\/extURI>/)[0]).toBe(`<extURI>${uri}</extURI>`);
  });

  test.each([2004, 2005, 2400])(
    'may fail a check with %i for one name, which then costs no other',
    async (code) => {
      const answer = (names) => (names.includes('name3.test') ? code : names.map(usually));
      const { server } = await setUp({ answer });
      expect(await ask(server, ...numbered(5))).toEqual([
        'available',
        'available',
        'available',
        FAILED,
        'available',
      ]);
    },
  );

  test.each([
    [undefined, [5, 5, 4]],
    [7, [7, 7]],
  ])('with names-per-check %s gets checks of %j', async (namesPerCheck, sizes) => {
    const { registry, server } = await setUp({}, { namesPerCheck, sessions: 1 });
    expect(new Set(await ask(server, ...numbered(14)))).toEqual(new Set(['available']));
    expect(registry.checks.map(({ length }) => length)).toEqual(sizes);
  });

  test.each([
    ['is cut', (xml) => frame(xml).subarray(0, -30)],
    ['is cut inside a whole frame', (xml) => xml.slice(0, -30)],
    ['is not XML', () => 'avail="1"'],
    ['is an error', (xml) => xml.replace('code="1000"', 'code="2201"')],
    ['has no result', (xml) => xml.replace(/<result.*<\/result>/, '')],
    ['is for another command', (xml) => xml.replace('<clTRID>', '<clTRID>0')],
    ['names no command', (xml) => xml.replace(/<clTRID>.*<\/clTRID>/, '')],
    ['is for another name', (xml) => xml.replace('>free.test<', '>other.test<')],
    ['is for a host', (xml) => xml.replace('domain-1.0', 'host-1.0')],
    ['lacks avail', (xml) => xml.replace(' avail="1"', '')],
    ['has another word for avail', (xml) => xml.replace('avail="1"', 'avail="yes"')],
  ])('makes a name unknown with a reply that %s, and is believed again afterwards', async (_, edit) => {
    const { registry, server } = await setUp({ edit });
    expect(await ask(server, 'free.test')).toEqual([FAILED]);
    registry.edit = (xml) => xml;
    expect(await ask(server, 'free.test')).toEqual(['available']);
  });

  test('is not believed that a name is free if it also says that it is taken', async () => {
    const { server } = await setUp({ answer: ([name]) => [cd(name, 1), cd(name, 0)] });
    expect(await ask(server, 'both.test')).toEqual(['registered']);
  });

  test('never has a late reply taken for that of the next check', async () => {
    const late = latch();
    const { registry, server } = await setUp({ answer: () => late }, { timeout: '1s', sessions: 1 });
    expect((await askHttp(server, ['sold.test']))[0].reason).toMatch(/did not answer in time/);
    registry.answer = (names) => names.map(usually);
    late.open([cd('sold.test', 1)]);
    await expect.poll(() => ask(server, 'sold.test')).toEqual(['registered']);
    expect(await server.metric('upstream_errors_total{upstream="registry",kind="timeout"}')).toBeGreaterThan(
      0,
    );
  });

  test('may end a session after some commands, or while it is idle, at no cost to a caller', async () => {
    const { registry, server } = await setUp({ maxChecks: 2 }, { sessions: 1 });
    for (const name of numbered(5)) expect(await ask(server, name)).toEqual(['available']);
    expect(registry.logins).toHaveLength(3);
    registry.hangUp();
    expect(await ask(server, 'sold.test')).toEqual(['registered']);
  });

  test('gets no more sessions than the setting, and uses them all', async () => {
    const go = latch();
    const answer = (names) => go.then(() => names.map(usually));
    const { registry, server } = await setUp({ answer }, { sessions: 3 });
    await expect.poll(() => server.metric('upstream_sessions{upstream="registry"}')).toBe(3);
    const asked = ask(server, ...numbered(40));
    await expect.poll(() => registry.checks.length).toBe(3);
    go.open();
    expect(new Set(await asked)).toEqual(new Set(['available']));
    expect(registry.mostSessions).toBe(3);
  });

  test('keeps no check waiting for a login while another session is open', async () => {
    const registry = await eppRegistry({ maxSessions: 1, crowded: undefined });
    const server = await serveBriefly({ lwz: 'off', upstreams: [{ ...registry.entry, timeout: '20s' }] });
    expect(new Set(await ask(server, ...numbered(20)))).toEqual(new Set(['available']));
    expect(await server.metric('upstream_errors_total{upstream="registry",kind="connection"}')).toBe(0);
    expect(registry.logins).toHaveLength(2);
  });

  test.each([
    [2502, 'Session limit exceeded; server closing connection'],
    [2501, 'Too many sessions'],
  ])('may refuse a further session with %i, and the open one does the work', async (...crowded) => {
    const { registry, server } = await setUp({ maxSessions: 1, crowded }, { sessions: 3 });
    for (const label of ['first', 'second'])
      expect(new Set(await ask(server, ...numbered(20, 'test', label)))).toEqual(new Set(['available']));
    expect(registry.logins.length).toBeLessThanOrEqual(3);
  });
});

test('a refused password is tried twice, is said loudly, shows nowhere, and is read again on SIGHUP', async () => {
  const registry = await eppRegistry();
  const passwordFile = file('epp.secret', 'mistyped-secret\n');
  const entry = { ...registry.entry, password: undefined, passwordFile, sessions: 4, timeout: '20s' };
  const server = await spawnServer(['--config', file('dchkd.json', JSON.stringify({ upstreams: [entry] }))]);
  const results = [];
  for (const label of 'abcd') results.push(...(await askHttp(server, numbered(20, 'test', label))));
  expect(new Set(results.map(({ code }) => code))).toEqual(new Set(['upstream-failed']));
  expect(registry.logins).toEqual(['mistyped-secret', 'mistyped-secret']);
  await expect
    .poll(() => server.log.filter(({ level }) => level === 'error').map(({ reason }) => reason))
    .toContainEqual(expect.stringMatching(/refused the login of shop.*until the next reload/));
  const metrics = await (await server.get('/metrics')).text();
  expect(metrics).toContain('dchkd_upstream_up{upstream="registry"} 0');
  expect(JSON.stringify([server.log, results, metrics])).not.toContain('mistyped');

  rewrite(passwordFile, PASSWORD);
  server.child.kill('SIGHUP');
  await expect.poll(() => ask(server, 'free.test')).toEqual(['available']);
});
