// What a server's files and zones mean beside a database.

import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { set } from '../../support/changes.js';
import { file, numbered, rewrite } from '../../support/files.js';
import { sharedPostgres } from '../../support/postgres.js';
import { run, serveBriefly } from '../../support/server.js';
import { databases, dated, importPaths, load, SOA } from '../../support/store.js';

const postgres = await sharedPostgres();
const DAY = 86_400_000;
const LIST = numbered(40).join('\n');
const aged = (path, days) => dated(path, Date.now() - days * DAY);
const statusOf = async (server, zone) =>
  (await (await server.get('/v1/status')).json()).zones.find(({ name }) => name === zone);

function folderOf(files) {
  const folder = file('folder');
  mkdirSync(folder);
  for (const [name, text] of Object.entries(files)) rewrite(join(folder, name), text);
  return folder;
}

describe.each(databases(postgres))('on %s', (_, fresh) => {
  test('an imported file ages its zone, and a reserved list does not', async () => {
    const old = aged(file('old.txt', LIST), 8);
    const files = [old, file('new.txt', 'new.test'), aged(file('recent.txt', 'a.example'), 6)];
    const reserved = [aged(file('reserved.txt', 'nic'), 700)];
    const server = await serveBriefly({ db: await fresh(), files, reserved });
    const free = () => server.check('free.test', 'free.example');
    expect(await free()).toEqual(['unknown', 'available']);
    expect(await server.check('name1.test')).toEqual(['registered']);
    expect((await statusOf(server, 'test')).sources.map(({ source }) => source)).toContain(old);
    await server.reload({ maxStaleness: '5m' });
    expect(await free()).toEqual(['unknown', 'unknown']);
    await server.reload({ maxStaleness: 'off' });
    expect(await free()).toEqual(['available', 'available']);
    rewrite(old, LIST);
    await server.reload();
    expect(await free()).toEqual(['available', 'available']);
  });

  test('a file that has gone from its folder goes on ageing, until the settings let it go', async () => {
    const [db, folder] = [await fresh(), folderOf({ 'test.txt': LIST })];
    const path = aged(join(folder, 'test.txt'), 8);
    await (await serveBriefly({ db, files: [folder] })).server.close();
    rmSync(path);
    const server = await serveBriefly({ db, files: [folder] });
    expect(await server.check('free.test')).toEqual(['unknown']);
    await server.reload({ files: [] });
    expect(await server.check('free.test')).toEqual(['available']);
  });

  test('a zone that no file has is off sale on every node, until its file comes', async () => {
    const [db, folder] = [await fresh(), folderOf({ 'test.txt': LIST })];
    const settings = { db, files: [folder], zones: ['test', 'example'] };
    const nodes = [await serveBriefly(settings), await serveBriefly(settings), await serveBriefly({ db })];
    for (const node of nodes)
      expect(await node.check('a.test', 'a.example')).toEqual(['available', 'unknown']);
    expect((await statusOf(nodes[0], 'example')).problem).toContain('dchkd import --zone example');
    rewrite(join(folder, 'example.txt'), 'a.example');
    await nodes[0].reload();
    for (const node of nodes)
      await expect.poll(() => node.check('a.example', 'b.example')).toEqual(['registered', 'available']);
  });

  test('only an import with no file begins an empty zone', async () => {
    const db = await fresh();
    const server = await serveBriefly({ db, zones: ['example'] });
    const beside = await run([
      'import',
      file('test.txt', LIST),
      '--zone',
      'test',
      '--zone',
      'example',
      '--db',
      db,
    ]);
    expect(beside.stderr).toContain('no file has example');
    await expect.poll(() => server.check('a.test', 'a.example')).toEqual(['available', 'unknown']);
    await run(['import', '--zone', 'example', '--db', db]);
    await expect.poll(() => server.check('a.example')).toEqual(['available']);
    await server.server.apply([set('a.example')]);
    expect(await server.client.check(['a.example', 'b.example'])).toMatchObject([
      { availability: 'registered' },
      { availability: 'available', definitive: true },
    ]);
  });

  test('a dropped zone stays off sale, though its file is still named', async () => {
    const db = await fresh();
    const server = await serveBriefly({
      db,
      files: [file('test.txt', LIST), file('example.txt', 'a.example')],
    });
    await run(['zones', '--drop', 'test', '--force', '--db', db]);
    await expect.poll(() => server.server.loader.manager.served).toEqual(['example']);
    expect(await server.check('name1.test')).toEqual(['unknown']);
  });

  test('zone files alone give estimates, also in an inner zone and in one that began empty', async () => {
    const db = await fresh();
    await importPaths(db, { zones: ['test'] });
    await load(db, `${SOA}a NS ns.example.\na.co NS ns.example.\n`, { zones: ['co.test'] });
    const server = await serveBriefly({ db });
    const definitive = async () =>
      (await server.client.check(['b.test', 'b.co.test'])).map((result) => result.definitive);
    expect(await definitive()).toEqual([false, false]);
    await load(db, LIST);
    await expect.poll(definitive).toEqual([true, false]);
  });

  test('a new file that cannot be read keeps its zones off sale', async () => {
    const folder = folderOf({ 'test.txt': LIST, 'example.txt': 'a.example' });
    const server = await serveBriefly({ db: await fresh(), files: [folder] });
    const free = () => server.check('free.test', 'free.example');
    const list = file('reserved.txt');
    await expect(server.reload({ reserved: [list] })).rejects.toThrow(list);
    expect(await free()).toEqual(['unknown', 'unknown']);
    rewrite(join(folder, 'test.csv'), '');
    await expect(server.reload()).rejects.toThrow('holds no names');
    expect(await free()).toEqual(['unknown', 'available']);
    rewrite(join(folder, 'test.csv'), 'held.test');
    await server.reload();
    expect(await free()).toEqual(['available', 'available']);
  });

  test('with replace, a file that has gone releases nothing unasked, and one with a new name does', async () => {
    const folder = folderOf({ 'monday.txt': `${LIST}\nlapsed.test`, 'holds.txt': 'held.test' });
    const server = await serveBriefly({ db: await fresh(), files: [folder], zones: ['test'], replace: true });
    rmSync(join(folder, 'monday.txt'));
    rewrite(join(folder, 'tuesday.txt'), LIST);
    await server.reload();
    expect(await server.check('lapsed.test')).toEqual(['available']);
    rmSync(join(folder, 'holds.txt'));
    for (let tries = 0; tries < 2; tries++)
      await expect(server.reload()).rejects.toThrow('holds.txt is gone');
    expect(await server.check('held.test')).toEqual(['registered']);
    await server.server.accept('test');
    expect(await server.check('held.test')).toEqual(['available']);
  });

  test('an empty folder releases nothing, nor does a reserved list under a new name', async () => {
    const db = await fresh();
    const [holds, lists] = [folderOf({ 'holds.txt': 'held.test' }), folderOf({ 'a.txt': 'nic\nwww' })];
    const options = { files: [file('test.txt', LIST), holds], reserved: [lists], replace: true };
    await importPaths(db, options);
    rmSync(join(holds, 'holds.txt'));
    renameSync(rewrite(join(lists, 'a.txt'), 'www'), join(lists, 'b.txt'));
    expect((await importPaths(db, options)).objections).toEqual([expect.stringContaining('has no files')]);
    const server = await serveBriefly({ db });
    expect(await server.check('held.test', 'nic.test')).toEqual(['registered', 'reserved']);
  });
});
