// What files mean when no option is set.

import { expect, test } from 'vitest';
import { file, folderOf, numbered } from '../../support/files.js';
import { startLoader, zoneFile } from '../../support/load.js';
import { run, serveBriefly, spawnServer } from '../../support/server.js';
import { dated } from '../../support/store.js';

const DAY = 86_400_000;
const ZONE = zoneFile('test', numbered(20));

test('"available" from any file is an estimate, until the files are declared whole', async () => {
  const files = [
    file('shop.txt', 'my-shop.example\n'),
    file('test.zone', ZONE),
    file('drop.csv', 'a.test\n'),
  ];
  const server = await serveBriefly({ files });
  const definitive = async () =>
    (await server.client.check(['free.example', 'free.test'])).map((result) => result.definitive);
  expect(await definitive()).toEqual([false, false]);
  await server.reload({ policies: { test: { definitive: true } } });
  expect(await definitive()).toEqual([false, true]);
  await server.reload({ definitive: true, policies: { example: { minLength: 2 } } });
  expect(await definitive()).toEqual([true, true]);
  await server.reload({ definitive: true, policies: { test: { definitive: false } } });
  expect(await definitive()).toEqual([true, false]);
});

test('in a folder, a list opens only the zone that it is named for or that the settings name', async () => {
  const folder = folderOf({
    'test.zone': ZONE,
    'example.csv': 'a.example\n',
    'drop-list.csv': 'dropped.org\n',
    'mixed.txt': 'held.test\nheld.net\nheld.example\nwww.deep.test\n',
    'info.txt': 'a.biz\n',
  });
  const { check, warnings, refusal, reload } = await startLoader({ files: [folder] });
  const free = ['test', 'example', 'org', 'net', 'info', 'biz'].map((zone) => `free.${zone}`);
  expect([refusal, ...check(...free)]).toEqual([
    undefined,
    'available',
    'available',
    ...Array(4).fill('unknown'),
  ]);
  expect(check('held.test', 'held.example', 'deep.test')).toEqual(['registered', 'registered', 'reserved']);
  expect(warnings.map((text) => text.slice(folder.length + 1)).sort()).toEqual([
    expect.stringMatching(/^drop-list.csv:1: "dropped.org" is under org, which is not a served zone/),
    expect.stringMatching(/^info.txt:1: "a.biz" is under biz/),
    expect.stringMatching(/^mixed.txt:2: "held.net" is under net/),
    expect.stringMatching(/^mixed.txt:4: "www.deep.test" is too deep/),
  ]);

  await reload({ files: [folder], zones: ['org'] });
  expect(check('dropped.org', 'free.org', 'free.example', 'free.net')).toEqual([
    'registered',
    'available',
    'available',
    'unknown',
  ]);
});

test('a zone that no file has is off sale, and one whose zone file has no names gets a warning', async () => {
  const bare = file('bare.zone', '$ORIGIN example.\n@ SOA a.test. b.test. 1 2 3 4 5\n@ NS a.test.\n');
  const args = [bare, file('names', 'a.test\n'), '--zone', 'test', '--zone', 'org'];
  // The second start has the state of the first.
  for (let start = 0; start < 2; start++) {
    const { log, child, check } = await spawnServer(args);
    expect(await check('free.example', 'free.org')).toEqual(['available', 'unknown']);
    child.kill();
    expect(log.filter(({ level }) => level === 'warn').map(({ msg }) => msg)).toEqual([
      'no file has the zone org, so it is off sale',
      'no file has a name under example, so all of it is available',
    ]);
  }
});

test('a file is too old after 7 days, and the log and the status say which', async () => {
  const [old, recent] = [file('old.txt', 'a.test\n'), file('recent.txt', 'a.example\n')];
  dated(old, Date.now() - 730 * DAY);
  dated(recent, Date.now() - 6 * DAY);
  const { check, log, admin } = await spawnServer([old, recent]);
  expect(await check('a.test', 'free.test', 'free.example')).toEqual(['registered', 'unknown', 'available']);
  const why = `${old} is 730 days old, more than max-staleness (7 days)`;
  expect(log.map(({ msg }) => msg)).toContain(`${why}, so it no longer puts test on sale`);
  expect((await run(['status', '--admin', admin])).stdout).toContain(why);
  const lenient = await spawnServer([old, '--max-staleness', 'off']);
  expect(await lenient.check('free.test')).toEqual(['available']);
});

test('the log says so when a file grows too old while it is served', async () => {
  const list = dated(file('names.txt', 'a.test\n'), Date.now());
  const { warnings } = await startLoader({ files: [list], maxStaleness: '2s' });
  await expect.poll(() => warnings.join()).toMatch(/names.txt is .* more than max-staleness .* test on sale/);
});
