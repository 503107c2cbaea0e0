// A source that is absent, late or unreadable is never an empty one.

import { appendFileSync, cpSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { file, folderOf, numbered, rewrite } from '../support/files.js';
import { startLoader, zoneFile } from '../support/load.js';
import { serveBriefly } from '../support/server.js';
import { QUICK_FOLDERS, shorten } from '../support/times.js';

shorten(QUICK_FOLDERS);

const NAMES = numbered(1000);
const lines = (names) => `${names.join('\n')}\n`;

function every(ms, work) {
  const timer = setInterval(work, ms);
  onTestFinished(() => clearInterval(timer));
  return () => clearInterval(timer);
}

test('a zone file that has lost its closing SOA is refused, also after a restart', async () => {
  const closed = (names) => zoneFile('test', names) + zoneFile('test', []);
  const options = { files: [file('test.zone', closed(NAMES))], state: file('state') };
  const first = await startLoader(options);
  rewrite(options.files[0], zoneFile('test', NAMES.slice(0, 970)));
  await expect(first.reload()).rejects.toThrow('does not end with its SOA record');
  expect(first.check('name999.test')).toEqual(['registered']);
  await first.close();

  const { check, reload } = await startLoader(options);
  expect(check('name999.test')).toEqual(['registered']);
  rewrite(options.files[0], closed(NAMES.slice(0, 970)));
  await reload();
  expect(check('name999.test')).toEqual(['available']);
});

describe('at a restart', async () => {
  async function startRegistry() {
    const { beep } = await serveBriefly({ files: [file('far.txt', 'a.far\n')] });
    return { iris: `iris.beep:dchk1//${beep}`, zones: ['far'] };
  }

  test.each([[['www']], [['www', 'nic', 'whois']]])('an empty folder releases none of %j', async (labels) => {
    const folder = folderOf({ 'list.txt': lines(labels) });
    const options = { reserved: [folder], upstreams: [await startRegistry()], state: file('state') };
    await (await serveBriefly(options)).server.close();
    renameSync(join(folder, 'list.txt'), join(folder, '.away'));
    const server = await serveBriefly(options);
    expect(await server.check('www.far', 'free.far')).toEqual(['reserved', 'unknown']);
    renameSync(join(folder, '.away'), join(folder, 'list.txt'));
    await server.reload();
    expect(await server.check('www.far', 'free.far')).toEqual(['reserved', 'available']);
  });

  test('a folder of zones that is not mounted yet keeps the state, against which a cut file is held', async () => {
    const folder = folderOf({ 'test.zone': zoneFile('test', NAMES) });
    const options = { files: [folder], upstreams: [await startRegistry()], state: file('state') };
    await (await serveBriefly(options)).server.close();
    rmSync(join(folder, 'test.zone'));
    const server = await serveBriefly(options);
    rewrite(join(folder, 'test.zone'), zoneFile('test', NAMES.slice(0, 3)));
    await expect(server.reload()).rejects.toThrow('would drop 997');
    expect(await server.check('name999.test', 'free.far')).toEqual(['registered', 'available']);
  });

  test('a clock that was fast at the first start forces nothing, and a successor still takes over', async () => {
    const state = file('state');
    const monday = file('monday.txt', lines(NAMES));
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    await (await startLoader({ files: [monday], state }).finally(() => vi.useRealTimers())).close();
    const tuesday = file('tuesday.txt', lines(NAMES.slice(0, 3)));
    const { check, reload } = await startLoader({ files: [tuesday], state });
    expect(check('name999.test')).toEqual(['registered']);
    rewrite(tuesday, lines(NAMES.slice(0, 999)));
    await reload();
    expect(check('name999.test')).toEqual(['available']);
  });

  test.each([
    ['missing', (path) => rmSync(path)],
    ['bad', (path) => rewrite(path, 'not a name!\n')],
    ['cut', (path) => rewrite(path, lines(NAMES.slice(0, 3)))],
  ])('a state that lacks a sale puts nothing on sale while its file is %s', async (_, damage) => {
    for (const isFollowed of [false, true]) {
      const folder = folderOf({ 'test.txt': lines(NAMES), 'test.csv': 'other.test\n' });
      const list = join(folder, 'test.txt');
      const [files, state, outdated] = [isFollowed ? [folder] : [list], file('state'), file('outdated')];
      const first = await startLoader({ files, state });
      cpSync(state, outdated, { recursive: true });
      rewrite(list, lines([...NAMES, 'sold.test']));
      await first.reload();
      await first.close();

      damage(list);
      const { check, reload } = await startLoader({ files, state: outdated });
      expect(check('name999.test', 'sold.test')).toEqual(['registered', 'unknown']);
      rewrite(list, lines([...NAMES, 'sold.test']));
      await reload();
      expect(check('sold.test', 'free.test')).toEqual(['registered', 'available']);
    }
  });
});

test.each(['reserved', 'premium', 'files'])(
  'a link to nowhere among the %s is a missing file',
  async (key) => {
    const [folder, target] = [folderOf({}), file('target')];
    symlinkSync(target, join(folder, 'list.txt'));
    const files = [file('test.zone', zoneFile('test', NAMES)), ...(key === 'files' ? [folder] : [])];
    const { check, refusal, reload } = await startLoader({ [key]: [folder], files });
    expect([refusal?.message, ...check('www.test')]).toEqual([
      expect.stringContaining('list.txt: no such file'),
      'unknown',
    ]);
    rewrite(target, 'www.test\n');
    await reload();
    expect(check('free.test')).toEqual(['available']);
  },
);

test('a price list under a new name that has lost its reservations is reviewed', async () => {
  const list = (status) =>
    file(
      'prices.csv',
      lines(['name,price,status', ...numbered(20, 'test', 'gold').map((name) => `${name},USD 5,${status}`)]),
    );
  const files = [file('test.zone', zoneFile('test', NAMES))];
  const { check, reload } = await startLoader({ files, premium: [list('reserved')] });
  await reload({ files, premium: [list('reserved')] });
  await expect(reload({ files, premium: [list('available')] })).rejects.toThrow(
    '20 of the 20 reserved names',
  );
  expect(check('gold0.test')).toEqual(['reserved']);
});

describe('a file in a folder that is never quiet', () => {
  test('takes its new names off sale, and releases none', async () => {
    const folder = folderOf({ 'test.txt': lines(NAMES) });
    const { check, errors } = await startLoader({ files: [folder] });
    const stop = every(100, () => {
      renameSync(
        rewrite(join(folder, '.next'), lines([...NAMES.slice(1), 'sold.test'])),
        join(folder, 'test.txt'),
      );
    });
    await expect.poll(() => check('sold.test', 'name0.test')).toEqual(['registered', 'registered']);
    await expect.poll(() => errors.join()).toMatch(/test.txt: it (is still being written|changed while)/);
    stop();
    await expect.poll(() => check('name0.test')).toEqual(['available']);
  });

  test.each(['rewritten', 'removed'])('may take over the names of another that is %s', async (how) => {
    const folder = folderOf({
      'test.zone': zoneFile('test', NAMES),
      'held.txt': lines(numbered(20, 'test', 'held')),
    });
    const { check } = await startLoader({ files: [folder] });
    const [growing, seen] = [join(folder, 'next.txt'), new Set()];
    const staying = numbered(18, 'test', 'held');
    writeFileSync(growing, lines([...staying, 'early.test']));
    const stop = every(20, () => appendFileSync(growing, 'more.test\n'));
    every(10, () => seen.add(check('held19.test')[0]));
    if (how === 'removed') rmSync(join(folder, 'held.txt'));
    else rewrite(join(folder, 'held.txt'), lines(staying));

    await expect.poll(() => check('early.test')).toEqual(['registered']);
    stop();
    appendFileSync(growing, 'held19.test\n');
    await expect.poll(() => check('held18.test')).toEqual(['available']);
    expect([...seen]).toEqual(['registered']);
  });
});
