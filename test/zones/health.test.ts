// When a zone is on sale, and that nothing holds up what it has nothing to do with.

import { rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { formatStatus } from '../../src/core/status/status.js';
import { readFile } from '../../src/sources/files/load.js';
import { file, numbered, rewrite, sample } from '../support/files.js';
import { startLoader, zoneFile } from '../support/load.js';
import { ns, scriptedPrimary, soa } from '../support/primary.js';
import { freePort, serveBriefly } from '../support/server.js';
import { dated } from '../support/store.js';
import { findEngines } from '../support/tools.js';

const HOUR = 3_600_000;
const lines = (...names) => `${names.flat().join('\n')}\n`;

/** Keeps the snapshots of one file from ending while it is shut. */
function gateFor(path) {
  let [opened, open] = [undefined, () => undefined];
  const gate = {
    reads: 0,
    shut: () => (opened = new Promise((resolve) => (open = resolve))),
    open: () => open(),
    async read(task, listener) {
      const snapshot = await readFile(task, listener);
      if (task.path === path) await (gate.reads++, opened);
      return snapshot;
    },
  };
  onTestFinished(gate.open);
  return gate;
}

describe('a zone inside another', () => {
  const DEEP = numbered(4, 'co.test', 'deep');
  const whole = (serial = 5, deep = DEEP) => gzipSync(zoneFile('test', [...numbered(3000), ...deep], serial));

  test.each([
    ['a cut', whole().subarray(0, 4000), 'cut off'],
    ['a lower serial', whole(4, DEEP.slice(1)), 'is lower than'],
    ['a loss that is small for the outer zone', whole(6, DEEP.slice(2)), 'drop 2 of the 4 names of co.test'],
  ])('keeps its names after %s of the outer file', async (_, content, message) => {
    const outer = file('test.zone.gz', whole());
    const { reload, check } = await startLoader({ files: [outer, file('co.txt', 'listed.co.test\n')] });
    rewrite(outer, content);
    await expect(reload()).rejects.toThrow(message);
    expect(check(...DEEP, 'listed.co.test', 'free.co.test')).toEqual([
      ...Array(5).fill('registered'),
      'available',
    ]);
  });

  test('is as old as an outer file that has names in it, and no other', async () => {
    const files = [
      dated(file('test.zone.gz', whole()), Date.now() - 2 * HOUR),
      file('co.txt', 'a.co.test\n'),
      file('org.txt', 'a.org.test\n'),
    ];
    const { check } = await startLoader({ files, maxStaleness: '1h' });
    expect(check('free.test', 'free.co.test', 'free.org.test')).toEqual(['unknown', 'unknown', 'available']);
  });

  test('may be named later, with no loss to the outer one', async () => {
    const files = [file('test.zone', zoneFile('test', ['a.test', ...DEEP]))];
    const { reload, check } = await startLoader({ files });
    await reload({ files, zones: ['test', 'co.test'] });
    expect(check(DEEP[0], 'free.co.test', 'co.test')).toEqual(['registered', 'available', 'reserved']);
  });
});

describe('a source that comes or goes', () => {
  test('an older export under another path releases nothing', async () => {
    const { reload, check } = await startLoader({ files: [file('today.txt', lines(numbered(40)))] });
    const older = dated(file('yesterday.txt', lines(numbered(39))), Date.now() - HOUR);
    await expect(reload({ files: [older] })).rejects.toThrow('is older than the file that it replaces');
    expect(check('name39.test', 'free.test')).toEqual(['registered', 'available']);
  });

  test('a list beside a zone file is missed, unless the zone file has all its names', async () => {
    const zone = file('test.zone', zoneFile('test', numbered(40)));
    const [same, more] = [file('same.txt', lines(numbered(40))), file('more.txt', lines(numbered(41)))];
    const { reload, check } = await startLoader({ files: [zone, same, more] });
    await reload({ files: [zone, more] });
    await expect(reload({ files: [zone] })).rejects.toThrow('more.txt is no longer a source');
    expect(check('name40.test')).toEqual(['registered']);
  });

  test('a newly listed file that is missing keeps off sale the zone that it is named for, or else all', async () => {
    const [files, state] = [[file('a.txt', 'a.test\n'), file('b.txt', 'b.example\n')], file('state')];
    await (await startLoader({ files, state })).close();
    const { reload, check, refusal } = await startLoader({ files: [...files, file('held.csv')], state });
    expect([refusal.message, ...check('a.test', 'free.test', 'free.example')]).toEqual([
      expect.stringContaining('no such file'),
      'registered',
      'unknown',
      'unknown',
    ]);
    await expect(reload({ files: [...files, `${file('zones')}/test.zone`], state })).rejects.toThrow(
      'no such file',
    );
    expect(check('free.test', 'free.example')).toEqual(['unknown', 'available']);
    await reload({ files, state });
    expect(check('free.test')).toEqual(['available']);
  });

  test('a reload adds a feed, a zone and a first reserved list, and none is on sale before it is read', async () => {
    const { address } = await scriptedPrimary({
      serial: 1,
      AXFR: [[soa(1), ns('a.test'), ns('b.co.test'), soa(1)]],
    });
    const feed = { transfer: address, zone: 'test' };
    const server = await serveBriefly({ feeds: [feed] });
    const silent = { transfer: `127.0.0.1:${await freePort()}`, zone: 'example' };
    const more = {
      feeds: [{ ...feed, zones: ['co.test'] }, silent],
      reserved: [file('reserved.txt', 'www\n')],
      files: [file('list.txt', 'a.example\n')],
    };
    await expect(server.reload(more)).rejects.toThrow('feed transfer-example');
    const asked = ['www.test', 'b.co.test', 'free.co.test', 'a.example', 'free.example'];
    expect(await server.check(...asked)).toEqual([
      'reserved',
      'registered',
      'available',
      'registered',
      'unknown',
    ]);
    expect((await server.get('/loadedz')).status).toBe(200);
    await server.reload({ ...more, feeds: more.feeds.slice(0, 1) });
    expect([
      await server.check('free.example'),
      await server.metric('feed_up{feed="transfer-example"}'),
    ]).toEqual([['available'], undefined]);
  });

  test('a new zone waits for a new file that may have names in it', async () => {
    const [steady, slow] = [file('steady.txt', 'a.test\n'), file('slow.txt', 'held.new\n')];
    const gate = gateFor(slow);
    const { reload, check } = await startLoader({ files: [steady] }, gate);
    gate.shut();
    const reloaded = reload({ files: [steady, file('new.zone', zoneFile('new', ['a.new'])), slow] });
    await expect
      .poll(() => check('a.new', 'held.new', 'free.test'))
      .toEqual(['registered', 'unknown', 'available']);
    gate.open();
    await reloaded;
    expect(check('held.new', 'free.new')).toEqual(['registered', 'available']);
  });
});

describe('one thing holds up no other', () => {
  test('a refused zone, a refused price list, a bad table and a bad file leave the rest of a reload alone', async () => {
    const [cut, bad, selling] = ['test', 'org', 'example'].map((zone) =>
      file(zone, lines(numbered(20, zone))),
    );
    const [cutPrices, prices] = [
      file('cut.csv', lines(numbered(20, 'org', 'gold'))),
      file('prices.csv', 'gold.example,USD 1\n'),
    ];
    const options = { files: [cut, bad, selling], premium: [cutPrices, prices] };
    const { reload, check, checker } = await startLoader(options);
    rewrite(cut, 'name0.test\n');
    rewrite(bad, 'a b\n');
    rewrite(selling, lines(numbered(21, 'example')));
    rewrite(cutPrices, 'gold0.org\n');
    rewrite(prices, 'gold.example,USD 2\n');
    const policies = { example: { minLength: 3 }, org: { idnTables: [file('table.xml', '<lgr')] } };
    await expect(
      reload({ ...options, policies, files: [...options.files, file('new.txt', 'a.new\n')] }),
    ).rejects.toThrow('not well-formed');
    expect(check('name20.example', 'ab.example', 'free.new', 'name19.test', 'free.org')).toEqual([
      'registered',
      'invalid',
      'available',
      'registered',
      'unknown',
    ]);
    expect(checker.check('gold.example').premium).toEqual({ currency: 'USD', price: '2' });
  });

  test('a slow source delays no sale, and reloads that wait for it share one snapshot', async () => {
    const [slow, beside, other] = [
      file('slow.txt', 'a.test\n'),
      file('beside.txt', 'b.test\n'),
      file('other.txt', 'a.example\nb.example\n'),
    ];
    const gate = gateFor(slow);
    const { reload, check } = await startLoader({ files: [slow, beside, other] }, gate);
    gate.shut();
    gate.reads = 0;
    rewrite(slow, 'a.test\nc.test\n');
    const reloads = [reload()];
    await expect.poll(() => gate.reads).toBe(1);
    for (const name of numbered(3)) {
      rewrite(slow, `a.test\nc.test\nslow-${name}\n`);
      rewrite(beside, lines('b.test', numbered(reloads.length)));
      rewrite(other, 'a.example\n');
      reloads.push(reload());
      await expect.poll(() => check(name, 'b.example')).toEqual(['registered', 'available']);
    }
    gate.open();
    await Promise.all(reloads);
    expect([gate.reads, ...check('slow-name2.test')]).toEqual([2, 'registered']);
  });

  test('a name that moves from one file to another is never on sale', async () => {
    const [zone, held] = [file('test.zone', zoneFile('test', numbered(20))), file('held.txt', 'held.test\n')];
    const gate = gateFor(held);
    const { reload, check } = await startLoader({ files: [zone, held] }, gate);
    gate.shut();
    rewrite(zone, zoneFile('test', [...numbered(19), 'sold.test']));
    rewrite(held, 'held.test\nname19.test\n');
    const reloaded = reload();
    await expect.poll(() => check('sold.test')).toEqual(['registered']);
    expect(check('name19.test')).toEqual(['registered']);
    gate.open();
    await reloaded;
    expect(check('name19.test')).toEqual(['registered']);
  });

  test('a reload that changes nothing reads no file and sends no zone, and zones share a table', async () => {
    const zones = ['test', 'example'];
    const policy = { idnTables: [sample('latin.xml')], blockVariants: true, reservedPatterns: ['^\\d+$'] };
    const options = {
      files: zones.map((zone) => file(zone, `a.${zone}\n`)),
      reserved: [file('reserved.txt', 'straße\n')],
      premium: [sample('premium.csv')],
      policies: Object.fromEntries(zones.map((zone) => [zone, policy])),
    };
    const read = vi.fn(readFile);
    const { reload, dataset, check } = await startLoader(options, { read });
    const [{ version }, [one, other]] = [dataset, dataset.zones.list];
    read.mockClear();
    await reload();
    expect([read.mock.calls, dataset.version, ...check('strasse.test', 'strasse.example')]).toEqual([
      [],
      version,
      'reserved',
      'reserved',
    ]);
    const shared = ({ tables, patterns, variants }) => [tables[0], patterns, variants.snapshot];
    expect(shared(one).map((part, at) => part === shared(other)[at])).toEqual([true, true, true]);
  });
});

describe('age', async () => {
  test.for(await findEngines())(
    'a clock that is set back puts no stale zone on sale, on the %s engine',
    async (engine) => {
      const list = dated(file('names.txt', 'a.test\n'), Date.now() - 2 * HOUR);
      const server = await serveBriefly({ files: [list], maxStaleness: '1h', engine });
      const overHttp = async () =>
        (await (await fetch(`http://${server.http}/v1/check?name=free.test`)).json()).results[0].availability;
      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 1.5 * HOUR });
      onTestFinished(() => void vi.useRealTimers());
      await server.reload({ skipInvalid: true });
      // The packet loop has the real clock, so it is given the times that it would have met.
      const [{ times, timesAt }] = server.server.dataset.zones.list;
      times[timesAt] = Infinity;
      expect([await overHttp(), ...(await server.check('free.test'))]).toEqual(['unknown', 'unknown']);
      expect([await server.metric('zone_fresh{zone="test"}'), (await server.get('/readyz')).status]).toEqual([
        0, 503,
      ]);
    },
  );

  test('a zone may have a max-staleness of its own', async () => {
    const files = ['daily', 'quick', 'usual'].map((zone) =>
      dated(file(zone, `a.${zone}\n`), Date.now() - 2 * HOUR),
    );
    const policies = { daily: { maxStaleness: '26h' }, quick: { maxStaleness: '1m' } };
    const { reload, check } = await startLoader({ files, policies, maxStaleness: '1h' });
    expect(check('x.daily', 'x.quick', 'x.usual')).toEqual(['available', 'unknown', 'unknown']);
    await reload({ files, policies });
    expect(check('x.daily', 'x.quick', 'x.usual')).toEqual(['available', 'unknown', 'available']);
  });
});

test('statuses merge across sources, and a name that leaves the zone file becomes inactive', async () => {
  const zone = file('test.zone', zoneFile('test', ['a.test', 'b.test']));
  const list = file('list.csv', 'name,status\na.test,addPeriod\n');
  const { reload, checker } = await startLoader({
    files: [zone, list],
    reserved: [file('reserved.txt', 'a\n')],
  });
  const statuses = () => checker.check('a.test').statuses.map(formatStatus).join(' ');
  expect(statuses()).toBe('addPeriod active');
  rewrite(zone, zoneFile('test', ['b.test']));
  await reload();
  expect(statuses()).toBe('addPeriod inactive');
  rewrite(list, 'name,status\nb.test,ok\n');
  await reload();
  expect(statuses()).toBe('reserved inactive');
});

test('a file that is put back from before a refused one releases none of its names', async () => {
  const list = file('list.txt', lines(numbered(20)));
  const { reload, check } = await startLoader({ files: [dated(list, Date.now() - HOUR)] });
  rewrite(list, 'sold.test\n');
  await expect(reload()).rejects.toThrow('would drop');
  rmSync(list);
  await expect(reload()).rejects.toThrow('no such file');
  dated(rewrite(list, lines(numbered(20))), Date.now() - HOUR);
  await reload();
  expect(check('sold.test')).toEqual(['registered']);
  rewrite(list, lines(numbered(20)));
  await reload();
  expect(check('sold.test')).toEqual(['available']);
});
