import dns from 'dns-packet';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DchkdError } from '../../../src/core/errors.js';
import { transferChanges } from '../../../src/sources/transfer/ixfr.js';
import { numbered } from '../../support/files.js';
import { damaged, runs } from '../../support/fuzz.js';
import { udpSocket } from '../../support/lwz.js';
import { KEY, ns, scriptedPrimary, signer, soa } from '../../support/primary.js';
import { portOf, serveBriefly } from '../../support/server.js';
import { shorten } from '../../support/times.js';

const NAMES = numbered(20).map((name) => ns(name));
const whole = (serial, records = NAMES) => [[soa(serial)], records, [soa(serial)]];
/** The next version, in which name0 has gone and sold has come. */
const NEXT = {
  serial: 2,
  AXFR: whole(2, [...NAMES.slice(1), ns('sold.test')]),
  IXFR: [[soa(2), soa(1), NAMES[0]], [soa(2), ns('sold.test')], [soa(2)]],
};

async function follow(rest = {}, first = whole(1)) {
  const script = { serial: 1, AXFR: first };
  const primary = await scriptedPrimary(script);
  const server = await serveBriefly({
    feeds: [{ transfer: primary.address, zone: 'test', tsig: KEY, poll: '1h' }],
    ...rest,
  });
  // As a NOTIFY or the timer has it look. A reload would take the whole zone.
  const look = () => server.server.loader.feeds.remote[0].syncing.run();
  return { ...server, ...primary, look, change: (next) => Object.assign(script, next) };
}

const signing =
  (options, signs = () => true) =>
  (messages, prior) => {
    const sign = signer(prior, options);
    return messages.map((message, n) => sign(message, signs(n, messages.length)));
  };

test.each([
  ['is cut midway', (messages, _, sign) => sign(messages).slice(0, -1), 'cut off'],
  [
    'ends inside a message',
    (messages, _, sign) => sign(messages).map((message, n) => (n === 2 ? message.subarray(0, 20) : message)),
    'DNS message',
  ],
  ['lacks a message', (messages, _, sign) => sign(messages).toSpliced(1, 1), 'BADSIG'],
  [
    'has one octet changed',
    (messages, _, sign) =>
      sign(messages).map((message, n) => (n === 1 ? message.fill(0x7a, 13, 14) : message)),
    'BADSIG',
  ],
  ['is signed with another secret', signing({ secret: 'd3Jvbmc=' }), 'BADSIG'],
  ['was signed an hour ago', signing({ skew: -3600 }), 'BADTIME'],
  ['answers another request', (messages) => signing({})(messages, Buffer.alloc(32)), 'BADSIG'],
  ['is not signed', (messages) => messages, 'no TSIG signature'],
  [
    'is not signed at its end',
    signing({}, (n, count) => n < count - 1),
    'the last message has no TSIG signature',
  ],
])('a transfer that %s changes nothing, and the next one counts', async (_, send, message) => {
  shorten({ firstBackOffMs: 50 });
  const { change, look, check, asked } = await follow();
  change({ ...NEXT, send });
  await expect(look()).rejects.toThrow(message);
  expect(asked.slice(2, 5)).toEqual(['SOA', 'IXFR', 'AXFR']);
  expect(await check('name0.test', 'name19.test', 'sold.test')).toEqual([
    'registered',
    'registered',
    'available',
  ]);
  change({ send: undefined });
  await expect.poll(() => check('name0.test', 'sold.test')).toEqual(['available', 'registered']);
  expect(asked.at(-1)).toBe('IXFR');
});

test('99 messages in a row may be covered by a later signature, and no more', async () => {
  const { change, look, check } = await follow();
  const send = signing({}, (n, count) => n === 0 || n === count - 1);
  const zone = (count) => [[soa(2)], ...numbered(count).map((name) => [ns(name)]), [soa(2)]];
  change({ serial: 2, send, AXFR: zone(100) });
  await expect(look()).rejects.toThrow('no TSIG signature');
  change({ AXFR: zone(99) });
  await look();
  expect(await check('name98.test', 'name99.test')).toEqual(['registered', 'available']);
});

test.each([
  ['does not begin with the SOA', [NAMES, [soa(2)]], 'does not begin with the SOA'],
  ['ends with another serial', [[soa(2), ...NAMES, soa(3)]], 'changed during the transfer'],
  [
    'goes on after its end',
    [[soa(2), ...NAMES.slice(1), soa(2), NAMES[0]]],
    'records follow the closing SOA',
  ],
])('an AXFR that %s is refused', async (_, AXFR, message) => {
  const { change, look, check } = await follow();
  change({ serial: 2, AXFR });
  await expect(look()).rejects.toThrow(message);
  expect(await check('name0.test')).toEqual(['registered']);
});

test.each([
  [
    'deletes a record that the name never had',
    [[soa(2), soa(1), ns('name1.test', 'other.example'), soa(2), soa(2)]],
  ],
  ['deletes a name that was never there', [[soa(2), soa(1), ns('never.test'), soa(2), soa(2)]]],
  ['begins at another serial', [[soa(2), soa(0), NAMES[1], soa(2), soa(2)]]],
  ['is only the SOA', [[soa(2)]]],
  ['is the whole zone', NEXT.AXFR],
  ['is not implemented', undefined],
])('an IXFR that %s leads to an AXFR', async (_, IXFR) => {
  const { change, look, check, asked } = await follow();
  change({ ...NEXT, IXFR });
  await look();
  expect([asked.at(-1), ...(await check('name0.test', 'name1.test', 'sold.test'))]).toEqual([
    'AXFR',
    'available',
    'registered',
    'registered',
  ]);
});

test('the steps of an IXFR add up, whatever the case of their names, and a record that came twice counts once', async () => {
  const { change, look, check, asked } = await follow({}, whole(1, [NAMES[0], ...NAMES]));
  const steps = [
    soa(1),
    ns('NAME0.Test', 'NS.example'),
    NAMES[1],
    soa(2),
    ns('brief.test'),
    soa(2),
    ns('brief.test'),
    soa(3),
    NAMES[1],
  ];
  change({ serial: 3, IXFR: [[soa(3), ...steps, soa(3)]] });
  await look();
  expect([asked.at(-1), ...(await check('name0.test', 'name1.test', 'brief.test'))]).toEqual([
    'IXFR',
    'available',
    'registered',
    'available',
  ]);
});

test('a lower serial is followed only by force', async () => {
  const { change, look, reload, check } = await follow({}, whole(1));
  change({ serial: 2 ** 32 - 5, AXFR: whole(2 ** 32 - 5, NAMES.slice(1)) });
  await expect(look()).rejects.toThrow('lower than 1');
  expect(await check('name0.test')).toEqual(['registered']);
  await reload({ force: true });
  expect(await check('name0.test')).toEqual(['available']);
});

test('a zone with no names stops a start', async () => {
  await expect(follow({}, whole(1, [ns('test')]))).rejects.toThrow('has no names');
});

test('only a primary of the zone gets an answer to its NOTIFY, and only with no signature or a right one', async () => {
  const { change, check, notify, metric } = await follow({ notify: '127.0.0.1:0' });
  const [primary, stranger] = [await udpSocket(), await udpSocket('127.0.0.2')];
  const heard = [];
  for (const socket of [primary, stranger]) socket.on('message', (bytes) => heard.push(dns.decode(bytes)));
  const message = (id, name = 'test') =>
    dns.encode({ id, flags: 4 << 11, questions: [{ type: 'SOA', name }] });
  const send = (socket, bytes) => socket.send(bytes, portOf(notify), '127.0.0.1');
  change(NEXT);
  send(stranger, message(1));
  send(primary, message(2, 'example'));
  send(primary, Buffer.from('junk'));
  send(primary, signer(undefined, { secret: 'd3Jvbmc=' })(message(3)));
  send(primary, signer(undefined, { skew: 3600 })(message(4)));
  await expect.poll(() => metric('notifies_total{result="refused"}')).toBe(5);
  expect(await check('sold.test')).toEqual(['available']);
  send(primary, signer()(message(5)));
  send(primary, message(6));
  await expect.poll(() => check('sold.test')).toEqual(['registered']);
  await expect
    .poll(() => heard.map(({ id, rcode, additionals }) => [id, rcode, additionals.length]))
    .toEqual([
      [3, 'NOTAUTH', 1],
      [4, 'NOTAUTH', 1],
      [5, 'NOERROR', 1],
      [6, 'NOERROR', 0],
    ]);
});

test('no damage to a signed IXFR gets through, and none to an unsigned one is more than an error', async () => {
  const script = { ...NEXT };
  const primary = { host: '127.0.0.1', port: portOf((await scriptedPrimary(script)).address) };
  const key = { ...KEY, secret: Buffer.from(KEY.secret, 'base64') };
  const ask = (signed) =>
    transferChanges({ primary, zone: 'test', key: signed ? key : undefined }, ['test'], 1);
  const expected = await ask(true);
  let refused = 0;
  const property = fc.asyncProperty(fc.boolean(), fc.nat(2), fc.nat(), async (signed, which, seed) => {
    const damage = (message) => fc.sample(damaged(fc.constant(message), []), { seed, numRuns: 1 })[0];
    script.send = (messages, _, sign) =>
      sign(messages).map((message, n) => (n === which ? damage(message) : message));
    const outcome = await ask(signed).catch((error) => error);
    if (!(outcome instanceof Error)) return void (signed && expect(outcome).toEqual(expected));
    expect(outcome).toBeInstanceOf(DchkdError);
    // A bug in the parser would show as a RangeError or a TypeError behind a lost connection.
    expect(outcome.message).not.toMatch(/out of range|undefined|bounds/);
    refused++;
  });
  await fc.assert(property, runs(400));
  expect(refused).toBeGreaterThan(200);
});

test('other contents under the same serial are found by a whole transfer now and then', async () => {
  const script = { serial: 1, AXFR: whole(1) };
  const { address } = await scriptedPrimary(script);
  const server = await serveBriefly({
    feeds: [{ transfer: address, zone: 'test', poll: '200ms', refresh: '500ms' }],
  });
  script.AXFR = whole(1, [...NAMES, ns('sold.test')]);
  await expect.poll(() => server.check('sold.test')).toEqual(['registered']);
});

test('a primary that refuses queries and gives transfers is followed by its transfers alone', async () => {
  const script = { serial: 1, AXFR: whole(1), IXFR: [[soa(1)]], refusesQueries: true };
  const { address, asked } = await scriptedPrimary(script);
  const server = await serveBriefly({
    feeds: [{ transfer: address, zone: 'test', tsig: KEY, poll: '200ms' }],
  });
  asked.length = 0;
  Object.assign(script, NEXT);
  await expect.poll(() => server.check('sold.test', 'name0.test')).toEqual(['registered', 'available']);
  expect(asked).not.toContain('AXFR');
});
