import { appendFileSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { zoneNamedBy } from '../../../src/formats/folder.js';
import { file, folderOf, numbered, rewrite } from '../../support/files.js';
import { zoneFile } from '../../support/load.js';
import { keepChecking, run, serveBriefly } from '../../support/server.js';
import { QUICK_FOLDERS, shorten } from '../../support/times.js';

shorten(QUICK_FOLDERS);

const download = (zone, names = numbered(20, zone)) => gzipSync(zoneFile(zone, names));

test('1,200 zones are served, and new, changed and removed files are noticed with no signal', async () => {
  const zones = Array.from({ length: 1200 }, (_, n) => `zone${n}`);
  const folder = folderOf(Object.fromEntries(zones.map((zone) => [`${zone}.txt.gz`, download(zone)])));
  const [state, read] = [file('state'), new Set()];
  const server = await serveBriefly({ files: [folder], state }, (path) => read.add(path));
  expect(new Set(await server.check(...zones.map((zone) => `name19.${zone}`)))).toEqual(
    new Set(['registered']),
  );
  expect(new Set(await server.check(...zones.map((zone) => `free.${zone}`)))).toEqual(new Set(['available']));
  const saved = () =>
    readdirSync(state)
      .filter((name) => name.endsWith('.state'))
      .map((name) => `${name} ${statSync(join(state, name)).ino}`);
  const before = saved();
  read.clear();

  const stop = keepChecking(server, ['free.zone1', 'free.zone7']);
  rewrite(join(folder, 'zone7.txt.gz'), download('zone7', [...numbered(19, 'zone7'), 'sold.zone7']));
  rewrite(join(folder, 'new.txt.gz'), download('new'));
  rmSync(join(folder, 'zone8.txt.gz'));
  await expect
    .poll(() =>
      server.check('sold.zone7', 'name19.zone7', 'name0.new', 'free.new', 'name0.zone8', 'free.zone8'),
    )
    .toEqual(['registered', 'available', 'registered', 'available', 'registered', 'unknown']);
  expect(await stop()).toEqual([['available'], ['available']]);
  expect([[...read].sort(), (await server.get('/readyz')).status]).toEqual([
    [join(folder, 'new.txt.gz'), join(folder, 'zone7.txt.gz')],
    200,
  ]);
  await expect.poll(() => server.metric('zone_refused{zone="zone8"}')).toBe(1);
  await server.server.accept('zone8');
  expect([await server.check('name0.zone8'), await server.metric('zones')]).toEqual([['unknown'], 1200]);
  await server.reload();
  const changed = saved().filter((entry) => !before.includes(entry));
  expect([changed.map((entry) => entry.split(' ')[0]), saved().length]).toEqual([
    ['zone-new.state', 'zone-zone7.state'],
    1200,
  ]);
});

test('a bad file affects only its own zone, also at the start, and what is no data file is passed over', async () => {
  const passedOver = ['.hidden', 'a.zone.part', 'a.zone.tmp', 'a.zone~'].map((name) => [
    name,
    zoneFile('hidden', ['a.hidden']),
  ]);
  const folder = folderOf({
    'good.zone': download('good'),
    'cut.txt.gz': download('cut', numbered(5000, 'cut')).subarray(0, 5000),
    'listed.txt.gz': '<html>Too many requests</html>',
    'held.csv': 'held.listed\n',
    README: 'What the nightly download leaves here.\n',
    ...Object.fromEntries(passedOver),
  });
  mkdirSync(join(folder, 'archive'));
  const server = await serveBriefly({ files: [folder], zones: ['listed'] });
  const asked = ['free.good', 'name0.cut', 'free.cut', 'held.listed', 'free.listed', 'a.hidden'];
  expect(await server.check(...asked)).toEqual([
    'available',
    'registered',
    'unknown',
    'registered',
    'unknown',
    'unknown',
  ]);
  expect(
    await Promise.all(['bad_files', 'zone_fresh{zone="cut"}', 'feed_up{feed="files"}'].map(server.metric)),
  ).toEqual([3, 0, 0]);
  expect(await run(['serve', folder, '--check-config'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cut.txt.gz: the gzip stream is cut off'),
  });

  rewrite(join(folder, 'cut.txt.gz'), download('cut', numbered(5000, 'cut')));
  rewrite(join(folder, 'listed.txt.gz'), download('listed'));
  rmSync(join(folder, 'README'));
  await expect.poll(() => server.check('free.cut', 'free.listed')).toEqual(['available', 'available']);
  await expect.poll(() => server.metric('bad_files')).toBe(0);
});

test('a file that is still being written is not read, and one may take the place of another', async () => {
  const folder = folderOf({ 'test-1.zone': zoneFile('test', numbered(20)) });
  const server = await serveBriefly({ files: [folder] });
  const growing = join(folder, 'slow.zone');
  writeFileSync(growing, zoneFile('slow', ['first.slow']));
  const writer = setInterval(() => appendFileSync(growing, 'more.slow. NS ns.example.\n'), 50);
  try {
    // Once this is noticed, the folder has been looked at with the growing file in it.
    rewrite(join(folder, 'test-2.zone'), zoneFile('test', [...numbered(19), 'sold.test'], 6));
    await expect.poll(() => server.check('sold.test', 'name19.test')).toEqual(['registered', 'registered']);
    rmSync(join(folder, 'test-1.zone'));
    await expect.poll(() => server.check('name19.test')).toEqual(['available']);
    expect(await server.check('last.slow')).toEqual(['unknown']);
  } finally {
    clearInterval(writer);
  }
  appendFileSync(growing, 'last.slow. NS ns.example.\n');
  await expect.poll(() => server.check('last.slow', 'free.slow')).toEqual(['registered', 'available']);
});

test('a zone that is named waits for its file, and a folder that goes takes nothing with it', async () => {
  const folder = folderOf({});
  const server = await serveBriefly({ files: [folder], zones: ['test'] });
  expect(await server.check('name0.test')).toEqual(['unknown']);
  rewrite(join(folder, 'test.zone'), zoneFile('test', numbered(20)));
  await expect.poll(() => server.check('name0.test', 'free.test')).toEqual(['registered', 'available']);
  renameSync(folder, `${folder}.away`);
  await expect(server.reload()).rejects.toThrow('the folder cannot be listed');
  expect(await server.check('name0.test', 'free.test')).toEqual(['registered', 'available']);
});

test('a folder can be imported', async () => {
  const folder = folderOf({ 'a.zone': download('a'), 'b.zone': download('b'), 'c.zone.part': 'x y' });
  expect((await run(['import', folder, '--db', file('registry.db')])).stdout).toContain('zones: a, b\n');
});

test('an imported folder opens no zone by a drop list, and a file that has lost its closing SOA replaces nothing', async () => {
  const closed = zoneFile('test', numbered(100)) + zoneFile('test', []);
  const folder = folderOf({ 'test.zone': closed, 'drop-list.csv': 'dropped.org\n' });
  const server = await serveBriefly({ files: [folder], db: file('registry.db'), replace: true });
  expect(await server.check('free.test', 'free.org')).toEqual(['available', 'unknown']);
  rewrite(join(folder, 'test.zone'), zoneFile('test', numbered(97)));
  await expect(server.reload()).rejects.toThrow('does not end with its SOA record');
  rewrite(join(folder, 'org.csv'), 'a.org\n');
  await expect(server.reload()).rejects.toThrow('does not end with its SOA record');
  expect(await server.check('name99.test', 'dropped.org', 'free.org')).toEqual([
    'registered',
    'registered',
    'available',
  ]);
});

test.each([
  ['zones/com.txt.gz', 'com'],
  ['co.uk.zone', 'co.uk'],
  ['db.example', 'example'],
  ['my names.csv', undefined],
])('%s is named for %s', (path, zone) => expect(zoneNamedBy(path)).toBe(zone));
