import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, renameSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import Driver from 'better-sqlite3';
import { expect, test } from 'vitest';
import { openDatabase } from '../../../src/db/drivers.js';
import { mountPoints } from '../../../src/db/sqlite/mounts.js';
import { Store } from '../../../src/store/store.js';
import { file, numbered } from '../../support/files.js';
import { CLI, finish, later, run, serve, spawnServer } from '../../support/server.js';

async function filled(count = 1, db = file('registry.db')) {
  await run(['import', file('names.txt', numbered(count).join('\n')), '--db', db]);
  return db;
}

/** In another process, since closing the file in this one would drop the locks of its connections. */
function cp(from, to = file('copy.db')) {
  execFileSync('cp', [from, to]);
  return to;
}

async function open(db, mode) {
  const store = await Store.open(db, mode);
  later(() => store.close());
  return store;
}

const logSize = (db) => statSync(`${db}-wal`, { throwIfNoEntry: false })?.size ?? 0;
const copyHas = (db, name) =>
  Store.use(cp(db), 'read', async (store) => (await store.get([`d:${name}`])).size === 1);

test('the file is whole after a writer closes, while a node reads', async () => {
  const db = await filled();
  const server = await serve({ db });
  await run(['set', 'sold.test', '--db', db]);
  expect(logSize(db)).toBe(0);
  expect(await copyHas(db, 'sold.test')).toBe(true);
  await expect.poll(() => server.check('sold.test', 'free.test')).toEqual(['registered', 'available']);
});

test('the file is whole once a writer goes idle, and a snapshot only puts that off', async () => {
  const db = await filled();
  const store = await open(db, 'write');
  await (
    await open(db, 'read')
  ).database.transaction('read', async (sql) => {
    await sql.all('SELECT * FROM registry');
    await store.set('sold.test', '');
    await run(['set', 'other.test', '--db', db]);
    expect(logSize(db)).toBeGreaterThan(0);
  });
  await expect.poll(() => logSize(db), { timeout: 10_000 }).toBe(0);
  expect(await copyHas(db, 'sold.test')).toBe(true);
});

test('the file is whole after a node stops', async () => {
  const db = await filled();
  const { child } = await spawnServer(['--db', db]);
  new Driver(db).exec("INSERT INTO entities VALUES ('d:sold.test', '', 0, '{}')").close();
  expect(logSize(db)).toBeGreaterThan(0);
  child.kill();
  expect(await once(child, 'exit')).toEqual([0, null]);
  expect(logSize(db)).toBe(0);
  expect(await copyHas(db, 'sold.test')).toBe(true);
});

test('a large commit is checkpointed too, and no checkpoint looks like a replacement', async () => {
  const db = await filled();
  const { database: reader } = await open(db, 'read');
  const { database: writer } = await open(db, 'write');
  const alarms = new Set();
  const timer = setInterval(() => alarms.add(reader.isReplaced()), 1);
  later(() => clearInterval(timer));
  await writer.run('CREATE TABLE ballast (data)');
  for (const megabytes of [1, 20, 1, 80, 1]) {
    await writer.transaction('write', async (sql) => {
      for (let n = 0; n < megabytes; n++) await sql.run('INSERT INTO ballast VALUES (zeroblob(1000000))');
    });
    alarms.add(reader.isReplaced());
  }
  await writer.close();
  expect(logSize(db)).toBe(0);
  await run(['set', 'sold.test', '--db', db]);
  new Driver(db).exec('DROP TABLE ballast; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)').close();
  alarms.add(reader.isReplaced());
  utimesSync(db, new Date(), new Date());
  alarms.add(reader.isReplaced());
  expect([...alarms]).toEqual([false]);
});

test('a node whose file was overwritten calls nothing available', async () => {
  const db = await filled(2);
  const other = await filled();
  const server = await serve({ db });
  cp(other, db);
  await expect.poll(() => server.check('name1.test', 'free.test')).toEqual(['registered', 'unknown']);
});

test.each([
  ['an older copy', (copy) => copy],
  ['a copy that was changed elsewhere', (copy) => filled(5, copy)],
  ['another registry', () => filled(5)],
  ['an empty file', () => file('empty', '')],
])('%s over the file is noticed, also right after a write', async (_, make) => {
  const db = await filled();
  const other = await make(cp(db));
  const { database } = await open(db, 'read');
  await run(['set', 'sold.test', '--db', db]);
  expect(database.isReplaced()).toBe(false);
  await run(['set', 'other.test', '--db', db]);
  cp(other, db);
  expect(database.isReplaced()).toBe(true);
});

test('an overwrite is noticed between files that an earlier release wrote', async () => {
  const [db, other] = [await filled(), await filled()];
  for (const path of [db, other])
    new Driver(path).exec('PRAGMA application_id = 0; PRAGMA user_version = 0').close();
  const { database } = await open(db, 'read');
  cp(other, db);
  expect(database.isReplaced()).toBe(true);
});

test.each([
  ['overwritten', async (db) => cp(await filled(2), db)],
  ['replaced', async (db) => renameSync(await filled(2), db)],
  ['moved', (db) => renameSync(db, file('moved.db'))],
  ['removed', (db) => rmSync(db)],
])('a writer refuses a file that was %s', async (_, change) => {
  const db = await filled();
  const store = await open(db, 'write');
  await change(db);
  await expect(store.set('sold.test', '')).rejects.toThrow('was removed or replaced');
});

test('a new file is closed to other users, and an old one keeps its mode', async () => {
  const db = await filled();
  await open(db, 'write');
  for (const end of ['', '-wal', '-shm']) expect(statSync(db + end).mode & 0o137).toBe(0);
  chmodSync(db, 0o664);
  await filled(2, db);
  expect(statSync(db).mode & 0o777).toBe(0o664);
});

test('the log is found through a symbolic link', async () => {
  const db = await filled();
  const link = file('link.db');
  symlinkSync(db, link);
  await open(link, 'read');
  await Store.use(link, 'write', (store) => store.set('sold.test', ''));
  expect(logSize(db)).toBe(0);
  await expect(openDatabase(join(file('none'), 'a.db'), 'create')).rejects.toThrow('does not exist');
});

test('mount points are read with their escapes', () => {
  const text =
    '36 35 98:0 / / rw,noatime master:1 - ext4 /dev/root rw\n' +
    '37 36 98:0 /srv/a.db /my\\040data/a\\134.db rw - ext4 /dev/root rw\n';
  expect(mountPoints(text)).toEqual(['/', '/my data/a\\.db']);
});

const canMount = spawnSync('unshare', ['-rm', 'mount', '--bind', CLI, CLI]).status === 0;
/** Runs dchkd with mounts that only it sees. */
const withMounts = (script, args) =>
  spawn('unshare', ['-rm', 'sh', '-c', `${script} && exec "$@"`, 'sh', process.execPath, CLI, ...args]);

test.skipIf(!canMount)(
  'a file that is mounted without its folder is refused, unless it is a backup',
  async () => {
    const db = await filled();
    const inside = file('inside.db', '');
    expect(
      await finish(withMounts(`mount --bind ${db} ${inside}`, ['export', '--db', inside])),
    ).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is mounted without its folder'),
    });
    const backup = file('backup.db');
    await run(['backup', backup, '--db', db]);
    const restore = withMounts(`mount --bind ${backup} ${inside}`, ['restore', inside, '--db', db]);
    expect(await finish(restore)).toMatchObject({ code: 0 });
  },
);

test.skipIf(!canMount)(
  'a node that cannot write to the folder follows its writers, and stops cleanly',
  async () => {
    const folder = file('folder');
    mkdirSync(folder);
    const db = await filled(1, join(folder, 'registry.db'));
    await Store.use(db, 'read', async () => undefined);
    const ports = ['lwz', 'beep', 'http', 'admin'].flatMap((name) => [`--${name}`, '127.0.0.1:0']);
    const child = withMounts(`mount --bind -o ro ${folder} ${folder}`, ['serve', '--db', db, ...ports]);
    later(() => child.kill('SIGKILL'));
    let log = '';
    child.stdout.on('data', (text) => (log += text));
    await expect.poll(() => log, { timeout: 20_000 }).toContain('"ready"');
    const { lwz } = JSON.parse(log.split('\n').find((line) => line.includes('"ready"')));
    const check = async (name) =>
      JSON.parse((await run(['check', name, '--server', lwz, '--json'])).stdout).availability;
    for (const name of ['one.test', 'two.test']) {
      await Store.use(db, 'write', (store) => store.set(name, ''));
      await expect.poll(() => check(name), { timeout: 10_000 }).toBe('registered');
    }
    expect(await check('free.test')).toBe('available');
    child.kill();
    expect(await once(child, 'exit')).toEqual([0, null]);
  },
);
