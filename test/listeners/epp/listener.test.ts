import { connect } from 'node:net';
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../../src/server/config/schema.js';
import { numbered, sample } from '../../support/files.js';
import { freePort, portOf, run, serve } from '../../support/server.js';
import {
  avail,
  check,
  command,
  DOMAIN,
  EPP,
  eppPeer,
  frame,
  HELLO,
  login,
  PASSWORD,
  readAll,
  resultCode,
  STOREFRONT,
} from '../../support/storefront.js';
import { validatedAfterEach } from '../../support/tools.js';

const replies = validatedAfterEach('schemas/epp/all.xsd');
const policies = { example: { minLength: 2, idnTables: [sample('latin.xml')], blockVariants: true } };
const server = await serve({ ...STOREFRONT, policies, definitive: true });
const open = (at = server, from?) => eppPeer(at.epp, { from, replies });
const FREE = check(['free.test']);

async function loggedIn(at = server, from?, id?) {
  const peer = await open(at, from);
  expect(await peer.code(login(id))).toBe(1000);
  return peer;
}

test('a session is greeted, logs in, checks and logs out', async () => {
  const peer = await open();
  expect(peer.greeting).toContain(`<objURI>${DOMAIN}</objURI>`);
  expect(await peer.ask(HELLO)).toContain('<greeting>');
  expect(await peer.code(FREE)).toBe(2002);
  expect([await peer.code(login()), await peer.code(login())]).toEqual([1000, 2002]);
  expect(await peer.ask(check(['free.test'], 'a<b&c'))).toMatch(
    /avail="1">free.test<.*<clTRID>a&lt;b&amp;c</,
  );
  expect(await peer.code(command('<logout/>'))).toBe(1500);
  expect(await peer.next()).toBeUndefined();
});

test('avail is true only for a name that is available at the usual price', async () => {
  const expected = {
    'FREE.test': '1',
    'tea.test': '0 In use',
    'bücher.example': '0 In use',
    'www.test': '0 Reserved',
    'gold.test': '0 Premium: EUR 99.50',
    'diamond.example': '0 Premium name',
    'a.example': '0 Invalid: too short',
    'чай.example': '0 Invalid: fits no IDN table',
    'www.free.test': '0 Invalid: not under the zone',
    '<b>.test': '0 Invalid domain name',
    'a.org': '0 Zone is not served here',
  };
  expect(avail(await (await loggedIn()).ask(check(Object.keys(expected))))).toEqual(Object.values(expected));
});

test('pipelined commands are answered in order, also after the client has stopped sending', async () => {
  const peer = await open();
  const ids = numbered(300);
  peer.socket.end(Buffer.concat([login(), ...ids.map((id) => check([id], id))].map(frame)));
  expect(resultCode(await peer.next())).toBe(1000);
  for (const id of ids) expect(await peer.next()).toContain(`<clTRID>${id}</clTRID>`);
  expect(new Set(replies.map((xml) => /<svTRID>(.*?)</.exec(xml)?.[1])).size).toBe(302);
});

test('a client with other objects and extensions can log in and check', async () => {
  const peer = await open();
  const services =
    '<objURI>urn:ietf:params:xml:ns:host-1.0</objURI><svcExtension><extURI>urn:x</extURI></svcExtension>';
  expect(await peer.code(login('shop', PASSWORD, services))).toBe(1000);
  expect(avail(await peer.ask(FREE))).toEqual(['1']);
});

test('every other command is refused with its code, and the session goes on', async () => {
  const peer = await loggedIn();
  const refusals = [
    ...['create', 'delete', 'info', 'poll', 'renew', 'transfer', 'update'].map((name) => [
      command(`<${name}/>`),
      2101,
    ]),
    [FREE.replace(DOMAIN, 'urn:ietf:params:xml:ns:host-1.0'), 2307],
    [command('<dance/>'), 2000],
    [check([]), 2001],
    [check(['']), 2005],
    [check(['a'.repeat(256)]), 2005],
    [check(numbered(1001)), 2306],
    ['<epp', 2001],
    [`<!DOCTYPE epp [<!ENTITY a "b">]>${HELLO}`, 2001],
    [HELLO.replace(EPP, 'urn:x'), 2001],
    [login().replace('>1.0<', '>2.0<'), 2100],
    [login().replace('</pw>', '$&<newPW>another</newPW>'), 2102],
  ];
  for (const [xml, code] of refusals) expect([xml, await peer.code(xml)]).toEqual([xml, code]);
  expect(avail(await peer.ask(check(numbered(1000))))).toEqual(Array(1000).fill('1'));
});

test.each([0, 4, 2 ** 31])('a frame of length %i ends the session', async (length) => {
  const peer = await open();
  peer.socket.write(Buffer.from(length.toString(16).padStart(8, '0'), 'hex'));
  expect([resultCode(await peer.next()), await peer.next()]).toEqual([2500, undefined]);
});

test('nothing is said without TLS', async () => {
  const socket = connect(portOf(server.epp), '127.0.0.1');
  socket.write(frame(HELLO));
  expect(await readAll(socket).catch(() => '')).not.toContain('epp');
});

test('what cannot be known just now fails the command', async () => {
  const upstream = `iris.beep:dreg1//127.0.0.1:${await freePort()}`;
  const peer = await loggedIn(await serve({ ...STOREFRONT, maxStaleness: '1ms', upstream }));
  for (const name of ['free.test', 'a.org']) {
    const reply = await peer.ask(check(['tea.test', name]));
    expect([resultCode(reply), avail(reply)]).toEqual([2400, []]);
  }
  expect(avail(await peer.ask(check(['tea.test'])))).toEqual(['0 In use']);
});

describe('accounts', () => {
  test('hash-password refuses a password in a code page', async () => {
    expect(await run(['hash-password'], { input: Buffer.from('sésame', 'latin1') })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('not UTF-8'),
    });
  });

  test.each(['utf8', 'utf16le'])(
    'a hash from hash-password stands for its password in %s',
    async (encoding) => {
      const input = Buffer.from(`\ufeff${PASSWORD}\r\n`, encoding);
      const { stdout } = await run(['hash-password'], { input });
      const peer = await open(
        await serve({ ...STOREFRONT, eppAccounts: { shop: { passwordHash: stdout.trim() } } }),
      );
      expect([await peer.code(login('shop', stdout.trim())), await peer.code(login())]).toEqual([2200, 1000]);
    },
  );

  test('failed logins end the connection, and then bar the host, and no other', async () => {
    const own = await serve(STOREFRONT);
    for (const id of ['shop', 'nobody', 'constructor']) {
      const peer = await open(own, '127.0.5.1');
      const wrong = login(id, id === 'shop' ? 'open sesame' : PASSWORD);
      expect([
        await peer.code(wrong),
        await peer.code(wrong),
        await peer.code(wrong),
        await peer.next(),
      ]).toEqual([2200, 2200, 2501, undefined]);
    }
    const last = await open(own, '127.0.5.1');
    expect([await last.code(login('shop', 'another')), await last.code(login())]).toEqual([2200, 2501]);
    expect(await own.metric('epp_commands_total{result="login_failed"}')).toBe(11);
    await loggedIn(own, '127.0.5.2');
  });

  test('a reload ends the sessions of an account that is changed or gone', async () => {
    const eppAccounts = {
      shop: { password: PASSWORD },
      changed: { password: PASSWORD },
      gone: { password: PASSWORD },
    };
    const own = await serve({ ...STOREFRONT, eppAccounts });
    const peers = await Promise.all(Object.keys(eppAccounts).map((id) => loggedIn(own, undefined, id)));
    await own.reload({ eppAccounts: { shop: eppAccounts.shop, changed: { password: 'another' } } });
    expect(await Promise.all(peers.map((peer) => peer.code(FREE)))).toEqual([1000, 2501, 2501]);
  });

  test("each name is charged: to the account's class, or else to the address", async () => {
    const own = await serve({
      ...STOREFRONT,
      eppAccounts: { shop: { password: PASSWORD }, big: { password: PASSWORD, class: 'partners' } },
      rateLimit: {
        namesPerSecond: 5,
        exempt: ['127.0.0.1'],
        classes: { partners: { namesPerSecond: 100_000 } },
      },
    });
    const [big, shop] = [await loggedIn(own, '127.0.6.1', 'big'), await loggedIn(own, '127.0.6.1')];
    expect([await shop.code(check(numbered(500))), await shop.code(FREE)]).toEqual([1000, 2400]);
    expect([await big.code(check(numbered(500))), await big.code(FREE)]).toEqual([1000, 1000]);
    expect(await own.metric('rate_limited_total{transport="epp"}')).toBe(1);
  });

  test.each([
    [{ tls: {} }, 'epp runs over TLS'],
    [{ eppAccounts: {} }, 'epp needs epp-accounts'],
    [{ eppAccounts: { shop: {} } }, 'give either password or password-hash'],
    [{ eppAccounts: { shop: { passwordHash: 'secret' } } }, 'dchkd hash-password'],
    [{ eppAccounts: { shop: { password: PASSWORD, class: 'x' } } }, 'rate-limit.classes has no x'],
  ])('%j is refused', (changes, message) => {
    expect(() => parseConfig({ ...STOREFRONT, ...changes })).toThrow(message);
  });
});

test('hellos do not keep a client that never logs in connected', async () => {
  const peer = await open(await serve({ ...STOREFRONT, sessions: { idleTimeout: '300ms' } }));
  await expect.poll(() => peer.ask(HELLO), { interval: 50 }).toBeUndefined();
});

test('a stop ends the sessions', async () => {
  const own = await serve(STOREFRONT);
  const peer = await loggedIn(own);
  const closed = own.server.close();
  expect(await peer.next()).toBeUndefined();
  await closed;
});
