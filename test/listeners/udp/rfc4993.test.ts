import { deflateRawSync, deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { STATUS_NAMES } from '../../../src/core/status/status.js';
import { file, numbered, SAMPLE } from '../../support/files.js';
import { connectUdp, errorType, IRIS, lookup, names, request, rfc, verdicts } from '../../support/lwz.js';
import { serve } from '../../support/server.js';
import { findEngines, validatedAfterEach } from '../../support/tools.js';

const LONGEST = `${'x'.repeat(63)}.test`;
const states = file(
  'states.csv',
  `name,status\n${LONGEST},ok\nuk.example,ok\nall.test,${STATUS_NAMES.join(' ')} transfer:registry:pending\n`,
);
const many = numbered(30);

describe.each(await findEngines())('on the %s engine', async (engine) => {
  const files = [...SAMPLE.files, states, file('many.txt', many.join('\n')), file('uk.txt', 'shop.co.uk')];
  const server = await serve({
    ...SAMPLE,
    files,
    engine,
    zones: ['test', 'example', 'co.uk'],
    aliases: ['dchk.registry.test'],
    policies: { example: { minLength: 3, maxLength: 10 }, 'co.uk': { idn: false } },
  });
  const udp = await connectUdp(server.lwz);
  const replies = validatedAfterEach();
  const ask = async (...args) => {
    const reply = await udp.ask(Buffer.isBuffer(args[0]) && !args[1] ? args[0] : rfc(...args));
    replies.push(reply.xml);
    return reply;
  };

  test.each([
    ['tea.example', 'update+active'],
    ['TEA.Example.', 'update+active'],
    ['free.example', 'nameNotFound'],
    ['unpaid.test', 'inactive'],
    ['uk.example', 'active'],
    ['whois.test', 'reserved+inactive'],
    ['premium.example', 'reserved+inactive'],
    ['premium.test', 'nameNotFound'],
    ['example', 'reserved+inactive'],
    ['co.uk', 'reserved+inactive'],
    ['www.tea.example', 'invalidName'],
    ['www.free.example', 'invalidName'],
    ['a b.test', 'invalidName'],
    ['', 'invalidName'],
    ['ab.example', 'invalidName'],
    ['abcdefghijk.example', 'invalidName'],
    ['bücher.co.uk', 'invalidName'],
    ['xn--a.test', 'invalidName'],
    ['straße.test', 'nameNotFound'],
    ['x.org', 'queryNotSupported'],
    ['x.uk', 'queryNotSupported'],
  ])('%j is %s', async (name, verdict) => {
    expect(verdicts((await ask(names(name))).xml)).toEqual([verdict]);
  });

  test('the longest ordinary answer fits 512 octets undeflated', async () => {
    const reply = await ask(names(LONGEST), { max: 0, id: 7 });
    expect(reply).toMatchObject({ header: 0x28, id: 7, type: 'xml' });
    expect(reply.xml).toMatch(/<lastDatabaseUpdateDateTime>\d{4}-.*Z<.*<\/response>$/);
  });

  test('statuses carry their actor and disposition, and end with one of active and inactive', async () => {
    const { xml } = await ask(names('all.test'));
    expect(new Set(verdicts(xml)[0].split('+'))).toEqual(
      new Set(STATUS_NAMES.filter((name) => name !== 'active')),
    );
    expect(xml).toContain('<transfer actor="registry" disposition="pending"/>');
    expect(xml).toContain('<inactive/></status>');
  });

  test('a Unicode name is answered in both forms, and then from the LRU', async () => {
    const hits = await server.metric('lru_lookups_total{result="hit"}');
    for (let n = 0; n < 3; n++) {
      const { xml } = await ask(request(lookup('BÜCHER.example', 'idn')));
      expect(xml).toContain('<domainName>xn--bcher-kva.example</domainName><idn>bücher.example</idn>');
    }
    expect(await server.metric('lru_lookups_total{result="hit"}')).toBe(hits + 1);
  });

  test.each([
    ['UTF-16LE', (xml) => Buffer.from(`\ufeff${xml}`, 'utf16le'), {}],
    ['UTF-16BE', (xml) => Buffer.from(`\ufeff${xml}`, 'utf16le').swap16(), {}],
    ['raw DEFLATE', deflateRawSync, { header: 0x10 }],
    ['a zlib wrapper', deflateSync, { header: 0x10 }],
    ['character references', (xml) => xml.replace('coffee', 'c&#x6f;ffee'), {}],
  ])('reads a request in %s', async (_, encode, options) => {
    expect(verdicts((await ask(encode(names('coffee.example', 'ü.test')), options)).xml)).toEqual([
      'active',
      'nameNotFound',
    ]);
  });

  test('deflates only when that is needed and allowed, and in the wrapper that it was asked in', async () => {
    expect(await ask(names('tea.test'), { header: 8 })).toMatchObject({ deflated: false });
    expect(await ask(names(...many), { header: 0 })).toMatchObject({ type: 'size', deflated: false });
    const reply = await ask(names(...many), { header: 8, max: 1500 });
    expect(reply).toMatchObject({ deflated: true, wrapped: false });
    expect(verdicts(reply.xml)).toEqual(many.map(() => 'active'));
    expect(await ask(deflateSync(names(...many)), { header: 0x18, max: 1500 })).toMatchObject({
      wrapped: true,
      xml: reply.xml,
    });
  });

  test.each([
    ['plain', names(...many.slice(0, 5)), 0],
    ['deflated', names(...many), 8],
    ['wrapped', deflateSync(names(...many)), 0x18],
    ['parsed', `<!---->${names(...many)}`, 8],
  ])('a size error names the exact length: %s', async (_, payload, header) => {
    const { type, xml } = await ask(payload, { header, max: 20 });
    const needed = Number(/<size [^>]*><response><octets>(\d+)</.exec(xml)[1]);
    expect(type).toBe('size');
    expect(await ask(payload, { header, max: needed })).toMatchObject({ type: 'xml', length: needed });
    expect(await ask(payload, { header, max: needed - 1 })).toMatchObject({ type: 'size', xml });
  });

  test('a length of 0 is 512, and none is above 4000', async () => {
    expect((await ask(names(...many.slice(0, 2)), { max: 0 })).type).toBe('size');
    expect((await ask(names(...many), { max: 65_535 })).type).toBe('size');
  });

  test('takes a request of 4000 octets, and says so to a longer one', async () => {
    const padded = (length) => rfc(names('tea.test').padEnd(length - 6));
    expect((await ask(padded(4000))).type).toBe('xml');
    for (const length of [4001, 20_000])
      expect((await ask(padded(length))).xml).toContain('<request><octets>4000</octets>');
  });

  test.each([
    ['a version request', rfc('', { header: 1 })],
    ['version 1', rfc(names('tea.test'), { header: 0x40 })],
    ['version 2', rfc(names('tea.test'), { header: 0x80 })],
    ['version 3', rfc(names('tea.test'), { header: 0xc0 })],
    ['another version of IRIS', rfc(names('tea.test').replace('iris1', 'iris2'))],
  ])('%s gets version information', async (_, packet) => {
    const reply = await ask(packet);
    expect(reply).toMatchObject({ type: 'versions', id: 0x1234 });
    expect(reply.xml).toMatch(/"iris.lwz1".*iris1.*dchk1/);
    expect(reply.xml).not.toContain('dreg1');
  });

  test.each([
    ['nothing', Buffer.alloc(0), 0xffff],
    ['half an id', Buffer.from([0, 1]), 0xffff],
    ['half a descriptor', Buffer.from([0, 1, 2, 3]), 0x0102],
    ['half an authority', rfc('', { authority: 'example' }).subarray(0, 9), 0x1234],
    ['the reserved id', rfc(names('tea.test'), { id: 0xffff }), 0xffff],
    ['the reserved bit', rfc(names('tea.test'), { header: 4 }), 0x1234],
    ['size information', rfc('', { header: 2 }), 0x1234],
    ['other information', rfc('', { header: 3 }), 0x1234],
  ])('%s is a descriptor error', async (_, packet, id) => {
    const reply = await ask(packet);
    expect([errorType(reply), reply.id]).toEqual(['descriptor-error', id]);
  });

  const deep = (depth) =>
    request(`<bag>${'<a>'.repeat(depth - 3)}${'</a>'.repeat(depth - 3)}</bag>${lookup('a.test')}`);
  const sized = (length) => deflateRawSync(names('tea.test').padEnd(length));

  test.each([
    ['no payload', '', 0],
    ['broken XML', names('tea.test').slice(0, -1), 0],
    ['invalid UTF-8', Buffer.from(names('\xff.test'), 'latin1'), 0],
    ['a DTD', `<!DOCTYPE r [<!ENTITY e "tea">]>${names('&e;.test')}`, 0],
    ['no search set', request(), 0],
    ['a lookup without a name', request('<lookupEntity registryType="dchk1" entityClass="idn"/>'), 0],
    ['a wrong namespace', names('tea.test').replace(IRIS, 'urn:other'), 0],
    ['33 levels', deep(33), 0],
    ['257 search sets', deflateRawSync(names(...numbered(257))), 0x10],
    ['broken DEFLATE', deflateRawSync(names('tea.test')).subarray(0, -3), 0x10],
    [
      'a wrong checksum',
      Buffer.concat([deflateSync(names('tea.test')).subarray(0, -4), Buffer.alloc(4)]),
      0x10,
    ],
    ['more than 64 KiB', sized(65_537), 0x10],
    ['an inflation bomb', sized(3_000_000), 0x10],
  ])('%s is a payload error', async (_, payload, header) => {
    expect(errorType(await ask(payload, { header }))).toBe('payload-error');
  });

  test('a request right at each limit is answered', async () => {
    expect(verdicts((await ask(deep(32))).xml)).toEqual(['bagUnrecognized']);
    expect((await ask(sized(65_536), { header: 0x10 })).type).toBe('xml');
    expect(verdicts((await ask(deflateRawSync(names(...numbered(256))), { header: 0x18 })).xml)).toHaveLength(
      256,
    );
  });

  test('an authority is a zone, a suffix of one, or an alias', async () => {
    const typeFor = async (authority) => errorType(await ask(names('tea.test'), { authority }));
    for (const served of ['test', 'EXAMPLE.', 'co.uk', 'uk', 'dchk.registry.test', 'test:715'])
      expect(await typeFor(served)).toBeUndefined();
    for (const other of ['org', 'tea.test', 'k', '<a>']) expect(await typeFor(other)).toBe('authority-error');
  });

  test('iris/id, iris/limits, and what dchk1 lacks', async () => {
    const sets = [
      lookup('id', 'iris'),
      lookup('LIMITS', 'IRIS'),
      lookup('x', 'local'),
      lookup('x', 'host-name'),
      lookup('x', 'idn', 'areg1'),
    ];
    const { xml } = await ask(request(...sets), { authority: 'uk' });
    expect(xml).toMatch(/<authority>uk<.*<authority>co.uk<.*<authority>test<.*<limits /);
    expect(verdicts(xml).slice(2)).toEqual(['nameNotFound', 'queryNotSupported', 'queryNotSupported']);
  });

  test('controls get their reaction, and a bag spoils only its own search set', async () => {
    const controlled = (control) =>
      names('tea.test').replace('<searchSet>', `<control>${control}</control><searchSet>`);
    expect((await ask(controlled('<onlyCheckPermissions/>'))).xml).toContain('<controlAccepted/>');
    expect((await ask(controlled('<x xmlns="urn:x"/>'))).xml).toContain('<controlUnrecognized/>');
    const { xml } = await ask(
      request(
        `<bag><x xmlns="urn:x"/></bag>${lookup('free.test')}`,
        `<bag/>${lookup('free.test')}`,
        lookup('free.test'),
      ),
    );
    expect(verdicts(xml)).toEqual(['bagUnrecognized', 'bagUnacceptable', 'nameNotFound']);
  });

  test('echoed text stays text', async () => {
    const { xml } = await ask(request(lookup('a.test').replace('/>', ' odd="1"/>')));
    expect(xml).toContain('&lt;lookupEntity&gt; has the unknown attribute &quot;odd&quot;');
  });
});
