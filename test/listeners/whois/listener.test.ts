import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { identification, mockSibling, siblingAt, tcp } from '../../support/beep.js';
import { file, SAMPLE } from '../../support/files.js';
import { finish, portOf, serve } from '../../support/server.js';
import { readAll, STOREFRONT, whois } from '../../support/storefront.js';
import { findTool } from '../../support/tools.js';

const DEFINITIVE = { ...STOREFRONT, definitive: true };
const server = await serve(DEFINITIVE);
const record = (...lines) => lines.map((line) => `${line}\r\n`).join('');
const unknown = (name, code) => record(`Domain: ${name}`, 'Status: UNKNOWN', `Reason: ${code}`);
const FREE = record('Domain: free.test', 'Status: AVAILABLE');

test('it is off unless it is asked for', async () => {
  expect(Object.keys((await serve(SAMPLE)).server.addresses).sort()).toEqual([
    'admin',
    'beep',
    'http',
    'lwz',
  ]);
});

test.each([
  ['free.test', FREE],
  ['=FREE.test.', FREE],
  ['  get 1.0 free.test ', FREE],
  ['GET 2.0 free.test', FREE],
  ['shop.example', record('Domain: shop.example', 'Status: REGISTERED', 'Domain Status: ok')],
  ['Bücher.example', record('Domain: xn--bcher-kva.example', 'Status: REGISTERED', 'Domain Status: ok')],
  // RFC 5731 2.3: `ok` stands alone.
  [
    'tea.example',
    record('Domain: tea.example', 'Status: REGISTERED', 'Domain Status: clientUpdateProhibited'),
  ],
  [
    'tea.test',
    record(
      'Domain: tea.test',
      'Status: REGISTERED',
      'Domain Status: addPeriod',
      'Domain Status: clientTransferProhibited',
    ),
  ],
  ['unpaid.test', record('Domain: unpaid.test', 'Status: REGISTERED', 'Domain Status: clientHold')],
  [
    'www.test',
    record('Domain: www.test', 'Status: RESERVED', 'Domain Status: reserved', 'Domain Status: inactive'),
  ],
  ['gold.test', record('Domain: gold.test', 'Status: PREMIUM', 'Premium: yes', 'Price: EUR 99.50')],
  ['diamond.example', record('Domain: diamond.example', 'Status: PREMIUM', 'Premium: yes')],
  ['www.free.test', record('Domain: www.free.test', 'Status: INVALID', 'Reason: too-deep')],
  ['a_b.test', record('Domain: a_b.test', 'Status: INVALID', 'Reason: bad-syntax')],
  ['', record('Domain: query.invalid', 'Status: INVALID', 'Reason: bad-syntax')],
  ['a.org', unknown('a.org', 'not-served')],
  ['free', unknown('free', 'not-served')],
])('%j', async (query, expected) => {
  expect(await whois(server.whois, `${query}\r\n`)).toBe(expected);
});

test('a bare label is a name in the one served zone', async () => {
  const one = await serve({
    files: [file('names.txt', 'tea.test\n')],
    whois: '127.0.0.1:0',
    definitive: true,
  });
  expect(await whois(one.whois, 'free\r\n')).toBe(FREE);
  expect(await whois(one.whois, 'get 1.0 tea\r\n')).toMatch(/^Domain: tea\r\nStatus: REGISTERED\r\n/);
  expect(await one.metric('whois_queries_total{result="answered"}')).toBe(2);
});

test('a query may come in pieces, end with a bare line feed, or end with the connection', async () => {
  const socket = await tcp(server.whois);
  socket.write('free.te');
  await sleep(20);
  socket.write('st\nshop.example\r\n');
  expect(await readAll(socket)).toBe(FREE);
  expect(await readAll((await tcp(server.whois)).end('free.test'))).toBe(FREE);
});

describe('a client that takes anything else for "available" gets a record', () => {
  test.each([
    'Status: AVAILABLE',
    'x\rStatus: AVAILABLE',
    'not found.test',
    'No match for',
    '\x1b[2Jfree.test',
  ])('with no echo of %j', async (query) => {
    expect(await whois(server.whois, `${query}\r\n`)).toBe(
      record('Domain: query.invalid', 'Status: INVALID', 'Reason: bad-syntax'),
    );
  });

  test('for a line that is too long, even while it goes on sending', async () => {
    for (const length of [1100, 500_000])
      expect(await whois(server.whois, `${' '.repeat(length)}free.test\r\n`)).toBe(
        unknown('query.invalid', 'failed'),
      );
  });

  test('over the rate limit, and from an address that may not ask', async () => {
    const rateLimit = { namesPerSecond: 1, exempt: ['127.0.0.1'], deny: ['127.0.66.0/24'] };
    const tight = await serve({ ...DEFINITIVE, rateLimit });
    const replies = await Promise.all(
      Array.from({ length: 10 }, () => whois(tight.whois, 'free.test\r\n', '127.0.1.1')),
    );
    expect(new Set(replies)).toEqual(new Set([FREE, unknown('free.test', 'rate-limit')]));
    expect(await tight.metric('rate_limited_total{transport="whois"}')).toBe(
      replies.filter((reply) => reply !== FREE).length,
    );
    expect(await whois(tight.whois, 'free.test\r\n', '127.0.66.1')).toBe(unknown('free.test', 'failed'));
  });

  test('when the listener is full, and when the server stops', async () => {
    const full = await serve({ ...STOREFRONT, sessions: { max: 1 } });
    const holder = await tcp(full.whois);
    expect(await whois(full.whois, 'free.test\r\n')).toBe(unknown('free.test', 'busy'));
    const closed = full.server.close();
    expect(await readAll(holder)).toBe(unknown('query.invalid', 'timed-out'));
    await closed;
  });

  test('when the server stops while it is being turned away', async () => {
    const full = await serve({ ...STOREFRONT, sessions: { max: 1 } });
    const [holder, late] = [await tcp(full.whois), await tcp(full.whois)];
    // Connections are accepted in order, so this reply shows that both are.
    await whois(full.whois, 'free.test\r\n');
    const closed = full.server.close();
    expect(await readAll(late)).toBe(unknown('query.invalid', 'busy'));
    holder.destroy();
    await closed;
  });

  test('when the server stops while the sibling is silent', async () => {
    let isAsked = false;
    const mock = await mockSibling(['dreg1'], (xml) =>
      xml.includes('"id"') ? identification('far') : new Promise(() => (isAsked = true)),
    );
    const waiting = await serve({ whois: '127.0.0.1:0', ...siblingAt(mock.address, { timeout: '1m' }) });
    const reply = whois(waiting.whois, 'a.far\r\n');
    await expect.poll(() => isAsked).toBe(true);
    await waiting.server.close();
    expect(await reply).toBe(unknown('a.far', 'timed-out'));
  });

  test('when it does not finish its line in time', async () => {
    const impatient = await serve({ ...STOREFRONT, sessions: { handshakeTimeout: '50ms' } });
    expect(await whois(impatient.whois, 'free.test')).toBe(unknown('query.invalid', 'timed-out'));
  });

  test('when the data is stale', async () => {
    const stale = await serve({ ...STOREFRONT, maxStaleness: '1ms' });
    expect(await whois(stale.whois, 'free.test\r\n')).toBe(unknown('free.test', 'stale'));
    expect(await whois(stale.whois, 'tea.test\r\n')).toContain('Status: REGISTERED');
  });
});

test.skipIf(!findTool('whois'))("Debian's whois shows the record", async () => {
  const args = ['--no-recursion', '-h', '127.0.0.1', '-p', String(portOf(server.whois)), 'free.test'];
  expect((await finish(spawn('whois', args))).stdout).toBe(FREE.replaceAll('\r', ''));
});
