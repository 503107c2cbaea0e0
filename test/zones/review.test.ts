import { rmSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { isLowerSerial, review } from '../../src/zones/review.js';
import { file, numbered, rewrite } from '../support/files.js';
import { zoneFile } from '../support/load.js';
import { serve } from '../support/server.js';

const lines = (...names) => `${names.flat().join('\n')}\n`;
const zoneOf = (names, serial?) => zoneFile('test', names, serial);
const NAMES = numbered(40);

test.each([
  [4, 40, 0.1, false],
  [5, 40, 0.1, true],
  [1, 5, 0.1, false],
  [2, 5, 0.1, true],
  [1, 1000, 0, true],
  [40, 40, 1, false],
])('losing %d of %d with max-loss %d is objected to: %s', (lost, before, maxLoss, objected) => {
  const losses = [{ what: 'names', lost, before }];
  expect(review({ zone: 'test', losses, accepted: {}, offered: {} }, maxLoss).length > 0).toBe(objected);
});

test('serials compare as RFC 1982 says', () => {
  const pairs = [
    [1, 2],
    [2, 1],
    [2, 2],
    [1, 2 ** 32 - 1],
    [2 ** 32 - 1, 1],
    [2 ** 31, 0],
  ];
  expect(pairs.map(([serial, before]) => isLowerSerial(serial, before))).toEqual([
    true,
    false,
    false,
    false,
    true,
    true,
  ]);
});

describe('a reload', () => {
  test('that is refused still brings the statuses that it has', async () => {
    const list = file('list.txt', lines(NAMES));
    const server = await serve({ files: [list] });
    rewrite(list, lines('name,status', 'name0.test,clientHold'));
    await expect(server.reload()).rejects.toThrow('drop 39 of the 40 names of test');
    expect([
      await server.statuses('name0.test'),
      await server.metric('reloads_total{result="failed"}'),
    ]).toEqual([['inactive'], 1]);
  });

  test('follows max-loss', async () => {
    const list = file('list.txt', lines(NAMES));
    const server = await serve({ files: [list] });
    rewrite(list, lines(NAMES.slice(20)));
    await expect(server.reload({ maxLoss: 0.49 })).rejects.toThrow('max-loss (49%)');
    await server.reload({ maxLoss: '50%' });
    expect(await server.check('name0.test')).toEqual(['available']);
  });

  test('guards a list beside a whole zone file', async () => {
    const list = file('list.txt', lines(NAMES, 'undelegated.test'));
    const server = await serve({ files: [file('test.zone', zoneOf(NAMES)), list] });
    rewrite(list, lines(NAMES[0]));
    await expect(server.reload()).rejects.toThrow('list.txt: this would drop 40 of the 41');
    expect(await server.check('undelegated.test')).toEqual(['registered']);
  });

  test("guards a file's names when it leaves the config, but lets one be renamed", async () => {
    const files = [file('a.txt', lines(NAMES)), file('b.txt', lines('b.test'))];
    const server = await serve({ files });
    await expect(server.reload({ files: [files[1]] })).rejects.toThrow('drop 40 of the 40 names of test');
    await server.reload({ files: [file('renamed.txt', lines(NAMES.slice(1))), files[1]] });
    expect(await server.check('name0.test', 'name1.test', 'b.test')).toEqual([
      'available',
      'registered',
      'registered',
    ]);
  });

  test('of a lower serial, or of an older file, releases nothing', async () => {
    const path = file('test.zone', zoneOf(NAMES));
    const server = await serve({ files: [path] });
    rewrite(path, zoneOf([...NAMES.slice(1), 'new.test'], 4));
    await expect(server.reload()).rejects.toThrow('serial of test, 4, is lower than the 5');
    await expect(server.reload()).rejects.toThrow('lower than the 5');
    utimesSync(rewrite(path, zoneOf([...NAMES.slice(1), 'new.test'], 6)), 1000, 1000);
    await expect(server.reload()).rejects.toThrow('older than the file that it replaces');
    expect(await server.check('name0.test', 'new.test')).toEqual(['registered', 'registered']);
    rewrite(path, zoneOf([...NAMES.slice(1), 'new.test'], 6));
    await server.reload();
    expect(await server.check('name0.test')).toEqual(['available']);
  });

  test.each([
    ['a bad line', lines('first.test', 'a b', 'last.test'), ':2:'],
    ['a stray quote', lines('name,note', 'first.test,"x', 'last.test,y'), 'a quote is not closed'],
    ['a stray zone', lines('first.test', 'stray.com', 'last.test'), '--zone'],
    ['a cut', 'name,note\nfirst.test,x\nlast.test', 'cut off'],
    [
      'a broken zone file',
      '$ORIGIN test.\n@ SOA a b 1 2 3 4 5\nfirst TXT ( "x\nlast NS ns.example.\n',
      'a quote is not closed',
    ],
  ])(
    'that is refused for %s still takes its names, and does not hold up the other files',
    async (_, content, message) => {
      const files = [file('a.txt', lines(NAMES)), file('b.txt', lines('b.test', 'leaving.test'))];
      const server = await serve({ files });
      rewrite(files[0], content);
      rewrite(files[1], lines('b.test', 'sold.test'));
      await expect(server.reload({ force: true })).rejects.toThrow(message);
      const names = ['first.test', 'last.test', 'sold.test', 'name9.test', 'leaving.test', 'free.com'];
      expect(await server.check(...names)).toEqual([...Array(4).fill('registered'), 'available', 'unknown']);
      expect(await server.statuses('name9.test')).toEqual(['active']);
    },
  );

  test('that is refused makes its zone no younger, and opens no new one', async () => {
    const [old, recent] = [file('old.txt', lines(NAMES)), file('recent.txt', lines('a.example'))];
    utimesSync(old, 1000, 1000);
    const server = await serve({ files: [old, recent], maxStaleness: '1h' });
    rewrite(old, lines(NAMES[0]));
    await expect(server.reload()).rejects.toThrow('would drop');
    expect(await server.check('free.test', 'free.example')).toEqual(['unknown', 'available']);
    rmSync(old);
    await expect(server.reload({ zones: ['test', 'example', 'new'] })).rejects.toThrow('no such file');
    expect(await server.check('name9.test', 'free.new')).toEqual(['registered', 'unknown']);
  });

  test('keeps a reserved list that was emptied', async () => {
    const reserved = file('reserved.txt', lines('www', 'big.test'));
    const server = await serve({ files: [file('a.txt', lines(NAMES))], reserved: [reserved] });
    for (const content of ['', '# Reserved names\n']) {
      rewrite(reserved, content);
      await expect(server.reload()).rejects.toThrow(/is empty|drop 2 of the 2 reserved/);
      expect(await server.check('www.test', 'big.test')).toEqual(['reserved', 'reserved']);
    }
  });
});
