// The packet loop beside upstreams: none waits for another, and an estimate waits for none.

import { describe, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../../src/core/limits.js';
import { dnsServer } from '../../support/dns.js';
import { file } from '../../support/files.js';
import {
  connectUdp,
  draft,
  lookup,
  names,
  readReply,
  request,
  rfc,
  verdicts,
  wrap,
} from '../../support/lwz.js';
import { delegating, eppRegistry, latch, usually } from '../../support/registries.js';
import { serveBriefly } from '../../support/server.js';

const entryOf = (registry, name, zones) => ({
  ...registry.entry,
  name,
  zones,
  timeout: '30s',
  cacheAvailable: '1h',
  commandsPerMinute: 100_000,
});

describe('a slow registry', () => {
  async function setUp(kind) {
    const [slow, healthy] = [await eppRegistry(), await eppRegistry()];
    const late = latch();
    slow.answer = (asked) => late.then(() => asked.map(usually));
    let upstream = entryOf(slow, 'slow', kind === 'all' ? ['*'] : ['de']);
    if (kind === 'sibling') {
      const sibling = await serveBriefly({
        db: file('sibling.db'),
        files: [file('own.zone', delegating('own', 'tea'))],
        upstreams: [upstream],
      });
      upstream = { iris: `iris.beep:dchk1//${sibling.beep}`, timeout: '30s' };
    }
    const server = await serveBriefly({
      workers: 1,
      upstreams: [entryOf(healthy, 'healthy', ['nl']), upstream],
    });
    onTestFinished(() => late.open());
    return { late, flood: await connectUdp(server.lwz), other: await connectUdp(server.lwz) };
  }

  test.each([
    ['named', (n) => names(`n${n}.de`)],
    ['named', () => names('same.de')],
    ['named', (n) => names(`n${n}.de`, `n${n}.nl`)],
    ['all', (n) => names(`n${n}.de`)],
    ['sibling', (n) => names(`n${n}.de`)],
    ['sibling', (n) => request(lookup(`n${n}.de`, 'domain-name', 'dreg1'))],
  ])('makes only its own names too busy: %s, case %#', async (kind, requestOf) => {
    const { late, flood, other } = await setUp(kind);
    const count = 2000;
    expect(count).toBeGreaterThan(LIMITS.pendingSlowRequests);
    for (let sent = 0; sent < count; sent++) {
      flood.send(rfc(requestOf(sent), { id: sent }));
      if (sent % 100 < 99) continue;
      const { xml } = await other.ask(rfc(names(`free${sent}.nl`)));
      expect(verdicts(xml), xml).toEqual(['nameNotFound']);
    }
    await expect.poll(() => flood.received.length).toBeGreaterThan(0);
    expect(
      flood.received.filter((packet) => !/code=busy|too much is pending/.test(readReply(packet).xml)),
    ).toEqual([]);
    late.open();
    await expect.poll(() => flood.received.length).toBe(count);
    expect(verdicts((await other.ask(rfc(names('later.de')))).xml)).toEqual(['nameNotFound']);
  });
});

describe('a request for an estimate', () => {
  const CONTROL = '<control><estimate xmlns="urn:x-dchkd:iris"/></control>';
  const estimate = (...list) => names(...list).replace('<searchSet>', `${CONTROL}$&`);

  async function setUp() {
    const registry = await eppRegistry();
    const server = await serveBriefly({
      workers: 1,
      files: [
        file('com.zone', delegating('com', 'tea')),
        file('uk.zone', delegating('uk', 'tea')),
        file('own.zone', delegating('own', 'tea')),
      ],
      premium: [file('premium.csv', 'gold,USD 250\n')],
      upstreams: [entryOf(registry, 'registry', ['com', 'bare', 'uk'])],
    });
    const scanned = () => server.metric('decoded_total{path="scanner"}');
    return { registry, server, scanned, ...(await connectUdp(server.lwz)) };
  }

  test('is answered in the loop, as the general path would', async () => {
    const { registry, ask, scanned } = await setUp();
    const requests = [
      estimate('tea.com', 'free.com', 'gold.com', 'free.own', 'free.bare', 'bücher.com', 'a.org'),
      estimate('free.com'),
      estimate('abc.com'),
      estimate('free.bare'),
      estimate('some.bare', 'more.bare'),
      estimate('free.com').replace('<estimate xmlns=', '\n<d:estimate xmlns:d='),
      estimate(...Array.from({ length: 25 }, (_, n) => `name${n}.com`)),
    ];
    const frames = [(xml) => rfc(xml, { header: 8, max: 1500 }), (xml) => draft(wrap(xml))];
    for (const xml of requests)
      for (const frame of [...frames, ...frames]) {
        // Only the parser reads a comment.
        const general = await ask(frame(`${xml}<!---->`));
        expect((await ask(frame(xml))).xml).toBe(general.xml);
      }
    expect([await scanned(), registry.checks]).toEqual([4 * requests.length, []]);
  });

  test('still knows the levels of a zone, and no other control', async () => {
    const { ask, registry } = await setUp();
    for (const xml of ['co.uk', 'police.uk', 'www.free.com', 'free.co.uk'].map((name) => estimate(name)))
      expect((await ask(rfc(xml))).xml).toBe((await ask(rfc(`${xml}<!---->`))).xml);
    const { xml } = await ask(rfc(estimate('free.com').replace('x-dchkd', 'x-other')));
    expect([xml.includes('controlUnrecognized'), registry.checks]).toEqual([true, [['free.com']]]);
  });

  test('goes to the DNS for as long as its zone has that upstream', async () => {
    const { ask, registry, scanned, server } = await setUp();
    const dns = await dnsServer([{ type: 'NS', name: 'sold.com', data: 'ns.invalid' }]);
    const upstreams = [entryOf(registry, 'registry', ['com', 'bare']), { dns, zones: ['com'] }];
    await server.reload({ upstreams });
    expect((await ask(rfc(estimate('sold.com')))).xml).toContain('<domainName>sold.com');
    await server.reload({ upstreams: upstreams.slice(0, 1) });
    expect((await ask(rfc(estimate('sold.com')))).xml).toContain('definitive=false');
    expect([await scanned(), registry.checks]).toEqual([1, []]);
  });

  test('leaves nothing for a caller who confirms, and may have what that one was told', async () => {
    const { ask, registry } = await setUp();
    const thrice = async (xml) => [await ask(rfc(xml)), await ask(rfc(xml)), await ask(rfc(xml))];
    for (const { xml } of await thrice(estimate('sold.com'))) expect(xml).toContain('definitive=false');
    for (const { xml } of await thrice(names('sold.com')))
      expect(xml).toMatch(/^<response[^>]*><resultSet><answer><d/);
    for (const { xml } of await thrice(estimate('sold.com')))
      expect(xml).toMatch(/controlAccepted.*<domainName>/);
    expect(registry.checks).toEqual([['sold.com']]);
  });
});
