import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { SAMPLE } from '../../support/files.js';
import {
  connectUdp,
  draft,
  errorType,
  lookup,
  LWZ,
  names,
  request,
  rfc,
  verdicts,
  wrap,
} from '../../support/lwz.js';
import { serve } from '../../support/server.js';
import { findEngines } from '../../support/tools.js';

const PROFILE = '<profile>http://iana.org/beep/iris1/dchk1</profile>';

describe.each(await findEngines())('on the %s engine', async (engine) => {
  const server = await serve({ ...SAMPLE, engine });
  const { ask, send } = await connectUdp(server.lwz);

  test("answers in the draft's wrapper and statuses, plain, deflated or in UTF-16", async () => {
    const xml = wrap(
      names('tea.test', 'unpaid.test', 'www.test', 'lapsed.test', 'free.test'),
      'serverName="test" length="4000"',
    );
    for (const packet of [
      draft(xml),
      draft(xml, 0x40),
      draft(Buffer.from(`\ufeff${xml}`, 'utf16le')),
      draft(`\n <!-- a -->${xml}`),
    ]) {
      const reply = await ask(packet);
      expect(reply.header).toBe(0);
      expect(reply.xml).toMatch(new RegExp(`^<response xmlns="${LWZ}"><response `));
      expect(reply.xml).not.toContain('lastDatabaseUpdateDateTime');
      expect(verdicts(reply.xml)).toEqual([
        'registrarLock+other+assignedAndActive',
        'assignedAndInactive',
        'reservedDelegation+assignedAndInactive',
        'revoked+other+assignedAndInactive',
        'nameNotFound',
      ]);
    }
  });

  test('keeps to 512 octets by deflating, and else names the length', async () => {
    const three = names('tea.test', 'shop.example', 'coffee.example');
    expect(await ask(draft(wrap(three)))).toMatchObject({
      header: 0x40,
      length: expect.toSatisfy((length) => length <= 512),
    });
    const { header, xml } = await ask(draft(wrap(three, 'serverName="" length="100"')));
    const needed = Number(/<error><length>(\d+)<\/length><\/error>/.exec(xml)[1]);
    expect(header).toBe(0);
    expect(await ask(draft(wrap(three, `serverName="" length="${needed}"`)))).toMatchObject({
      header: 0x40,
      length: needed,
    });
  });

  test('lists its profiles, when asked and for a registry type that it lacks', async () => {
    expect((await ask(draft(`<getProfiles xmlns="${LWZ}"/>`))).xml).toBe(
      `<profiles xmlns="${LWZ}">${PROFILE}</profiles>`,
    );
    expect((await ask(draft(wrap(request(lookup('a.test', 'domain-name', 'dreg1')))))).xml).toContain(
      `<error><profiles>${PROFILE}`,
    );
  });

  test.each([
    ['broken XML', draft(wrap(names('tea.test')).slice(0, -2))],
    ['no serverName', draft(wrap(names('tea.test'), ''))],
    ['a length of 0', draft(wrap(names('tea.test'), 'serverName="" length="0"'))],
    ['an unserved serverName', draft(wrap(names('tea.test'), 'serverName="org"'))],
    ['no wrapper', draft(names('tea.test'))],
    ['another version', draft(wrap(names('tea.test')), 0x80)],
    ['an inflation bomb', draft(wrap(' '.repeat(1e6)), 0x40)],
  ])('%s is an invalid request, with the error bit', async (_, packet) => {
    expect(await ask(packet)).toMatchObject({
      header: 1,
      xml: expect.stringContaining('<error><invalidRequest>'),
    });
  });

  test("0x40 is the draft's only if it inflates to the draft's XML", async () => {
    expect((await ask(Buffer.concat([Buffer.from([0x40]), deflateRawSync(names('tea.test'))]))).type).toBe(
      'versions',
    );
  });

  const REPLIES = [
    rfc(names('tea.test'), { header: 0x20 }),
    Buffer.from([0x2b, 0, 1]),
    ...[0, 1, 0x40, 0x41].map((header) => draft(`<response xmlns="${LWZ}"><error/></response>`, header)),
    draft(`<?xml version="1.0"?><l:profiles xmlns:l="${LWZ}"/>`),
  ];

  test.each(['auto', 'rfc4993', 'draft'])(
    'with the dialect %s, no reply of either dialect is answered',
    async (dialect) => {
      const pinned = await serve({ ...SAMPLE, engine, dialect });
      const udp = await connectUdp(pinned.lwz);
      REPLIES.forEach(udp.send);
      await expect.poll(() => pinned.metric('dropped_total{reason="reply"}')).toBe(REPLIES.length);

      const [asRfc, asDraft] = [
        await udp.ask(rfc(names('tea.test'))),
        await udp.ask(draft(wrap(names('tea.test')))),
      ];
      expect(udp.received).toHaveLength(2);
      expect(asRfc.type).toBe(dialect === 'draft' ? 'draft' : 'xml');
      expect(dialect === 'rfc4993' ? errorType(asDraft) : asDraft.type).toMatch(
        dialect === 'rfc4993' ? /-error$/ : 'draft',
      );
    },
  );

  test('counts requests by dialect', async () => {
    const before = await server.metric('requests_total{dialect="draft"}');
    send(draft(wrap(names('tea.test'))));
    await expect.poll(() => server.metric('requests_total{dialect="draft"}')).toBe(before + 1);
  });
});
