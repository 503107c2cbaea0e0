import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { file, numbered } from '../../support/files.js';
import { KEY, knotPrimary } from '../../support/primary.js';
import { freePort, keepChecking, run, serveBriefly } from '../../support/server.js';
import { findTool } from '../../support/tools.js';

const delegations = (count) =>
  numbered(count).flatMap((name) => [`${name}. NS ns1.example.`, `${name}. NS ns2.example.`]);
const BASE = delegations(40);
const without = (label, lines = BASE) => lines.filter((line) => !line.startsWith(`${label}.`));
const config = (primaries, feed = {}, rest = {}) => ({
  feeds: [
    {
      transfer: [primaries].flat().map(({ address }) => address),
      zone: 'test',
      tsig: KEY,
      poll: '200ms',
      ...feed,
    },
  ],
  ...rest,
});
const updates = (server) =>
  Promise.all(['whole', 'changes'].map((kind) => server.metric(`feed_updates_total{result="${kind}"}`)));

describe.skipIf(!findTool('knotd'))('with Knot DNS', () => {
  test.each(['hmac-sha1', 'hmac-sha256', 'hmac-sha512'])(
    'a zone of many messages, signed with %s, takes what its file would',
    async (algorithm) => {
      const odd = [
        'Web A 192.0.2.1',
        'ns.glue AAAA 2001:db8::1',
        '_dmarc.mail TXT x',
        '_tcp TXT x',
        '* TXT x',
        'a.deep NS ns.example.',
        'xn--bcher-kva NS ns.example.',
        'dot\\.ted NS ns.example.',
      ];
      const key = { ...KEY, algorithm };
      const knot = await knotPrimary([...delegations(3000), ...odd], {
        key,
        settings: ['dnssec-signing: on'],
      });
      const server = await serveBriefly(config(knot, { tsig: key }));
      expect(new Set(await server.check(...numbered(3000), 'bücher.test'))).toEqual(new Set(['registered']));
      expect(new Set(await server.check('web.test', 'glue.test', 'mail.test', 'deep.test'))).toEqual(
        new Set(['reserved']),
      );
      expect(await server.check('free.test', 'ted.test', 'tcp.test')).toEqual([
        'available',
        'available',
        'available',
      ]);
    },
  );

  test('a NOTIFY brings an IXFR, in which a name leaves with its last record', async () => {
    const notify = await freePort();
    const knot = await knotPrimary([...BASE, 'ns.name2 A 192.0.2.1'], { notify });
    const server = await serveBriefly(config(knot, { poll: '1h' }, { notify: `127.0.0.1:${notify}` }));
    const stop = keepChecking(server, ['name1.test', 'name3.test']);
    const next = [
      ...without('name3', without('name2', without('name1'))),
      'name1 NS ns1.example.',
      'name3 NS other.example.',
      'sold NS ns.example.',
    ];
    await knot.publish([...next, 'ns.name2 A 192.0.2.1']);
    await expect.poll(() => server.check('sold.test', 'name2.test')).toEqual(['registered', 'reserved']);
    await knot.publish(next);
    await expect.poll(() => server.check('name2.test')).toEqual(['available']);
    expect(await stop()).toEqual([['registered'], ['registered']]);
    await expect.poll(() => updates(server)).toEqual([1, 2]);
    // It logs a serial once it has verified our answer.
    await expect.poll(() => readFileSync(knot.log, 'utf8')).toMatch(/info: .*notify, outgoing.*serial 3/);
  });

  test('it follows the refresh time of the SOA, a serial that wraps, and a primary with no differences', async () => {
    const knot = await knotPrimary(BASE, {
      serial: 2 ** 32 - 1,
      timers: '1 1 86400',
      settings: ['journal-content: none'],
    });
    const server = await serveBriefly(config(knot, { poll: '1h' }));
    await knot.publish([...without('name1'), 'sold NS ns.example.'], 5);
    await expect.poll(() => server.check('sold.test', 'name1.test')).toEqual(['registered', 'available']);
    await expect.poll(() => updates(server)).toEqual([2, 0]);
  });

  test('beside a list, a name that leaves the zone becomes inactive', async () => {
    const knot = await knotPrimary(BASE);
    const server = await serveBriefly(
      config(
        knot,
        {},
        {
          files: [file('list.txt', 'name1.test\nheld.test\n')],
          reserved: [file('reserved.txt', 'nic.test\n')],
        },
      ),
    );
    expect([await server.statuses('name1.test'), await server.statuses('held.test')]).toEqual([
      ['active'],
      ['inactive'],
    ]);
    await knot.publish(without('name1', without('name2')));
    await expect
      .poll(() => server.check('name1.test', 'name2.test', 'nic.test'))
      .toEqual(['registered', 'available', 'reserved']);
    expect([await server.statuses('name1.test'), await server.metric('load_warnings')]).toEqual([
      ['inactive'],
      0,
    ]);
  });

  test('serves a zone whose names stand in the one above, unless it is delegated', async () => {
    const knot = await knotPrimary([...BASE, 'a.co NS ns.example.', 'www.b.co A 192.0.2.1']);
    const server = await serveBriefly(config(knot, { zones: ['co.test'] }));
    expect(await server.check('a.co.test', 'b.co.test', 'c.co.test', 'co.test')).toEqual([
      'registered',
      'reserved',
      'available',
      'reserved',
    ]);
    await expect(serveBriefly(config(knot, { zones: ['name1.test'] }))).rejects.toThrow(
      'name1.test is delegated',
    );
  });

  test('--check-config counts the names, beside a server that has the port for NOTIFY', async () => {
    const settings = { ...config(await knotPrimary(BASE)), notify: `127.0.0.1:${await freePort()}` };
    await serveBriefly(settings);
    const checked = await run([
      'serve',
      '--check-config',
      '--config',
      file('config.json', JSON.stringify(settings)),
    ]);
    expect(checked).toMatchObject({ code: 0, stdout: expect.stringMatching(/^test: [1-9]\d* names\n/) });
  });

  test('when its primary is killed the zone expires, and it is back with the primary', async () => {
    const knot = await knotPrimary(BASE, { timers: '1 1 3' });
    const server = await serveBriefly(config(knot, { poll: '1h' }));
    await knot.kill();
    await expect.poll(() => server.check('free.test', 'name1.test')).toEqual(['unknown', 'registered']);
    expect(await server.metric('feed_up{feed="transfer-test"}')).toBe(0);
    knot.write([...BASE, 'sold NS ns.example.'], 2);
    await knot.start();
    await expect.poll(() => server.check('free.test', 'sold.test')).toEqual(['available', 'registered']);
  });

  test('of several primaries the newest counts, and one that is behind confirms nothing', async () => {
    const [behind, ahead] = [await knotPrimary(BASE), await knotPrimary(BASE)];
    const dead = { address: `127.0.0.1:${await freePort()}` };
    const server = await serveBriefly(config([dead, behind, ahead], { maxStaleness: '2s' }));
    const next = [...BASE, 'sold NS ns.example.'];
    await ahead.publish(next);
    await expect.poll(() => server.check('sold.test')).toEqual(['registered']);
    await ahead.kill();
    await expect.poll(() => server.check('sold.test', 'free.test')).toEqual(['registered', 'unknown']);
    await behind.publish(next);
    await expect.poll(() => server.check('sold.test', 'free.test')).toEqual(['registered', 'available']);
  });

  test('with a state, a restart answers taken names at once, and free ones when the zone is current', async () => {
    const knot = await knotPrimary(BASE);
    const options = config(knot, {}, { state: file('state') });
    const first = await serveBriefly(options);
    await knot.publish([...BASE, 'sold NS ns.example.']);
    await expect.poll(() => first.check('sold.test')).toEqual(['registered']);
    await first.server.close();
    await knot.kill();
    const second = await serveBriefly(options);
    expect(await second.check('sold.test', 'free.test')).toEqual(['registered', 'unknown']);
    await knot.start();
    await expect.poll(() => second.check('sold.test', 'free.test')).toEqual(['registered', 'available']);
  });

  test('a wrong key, or none, stops a start and fails --check-config', async () => {
    const knot = await knotPrimary(BASE);
    const check = (feed) =>
      run(['serve', '--check-config', '--config', file('config.json', JSON.stringify(config(knot, feed)))]);
    expect(await check({ tsig: { name: 'XFR.', secretFile: file('key', `${KEY.secret}\n`) } })).toMatchObject(
      { code: 0, stderr: '' },
    );
    for (const [feed, message] of [
      [{ tsig: { ...KEY, secret: 'd3Jvbmc=' } }, 'BADSIG'],
      [{ tsig: { ...KEY, name: 'other' } }, 'BADKEY'],
      [{ tsig: undefined }, 'it answers NOTAUTH'],
      [{ zone: 'example', tsig: undefined }, 'it answers REFUSED'],
    ]) {
      await expect(serveBriefly(config(knot, feed))).rejects.toThrow(message);
      expect(await check(feed)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    }
  });
});
