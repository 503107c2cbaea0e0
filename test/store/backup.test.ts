import { existsSync, linkSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import Driver from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { backUp, restore } from '../../src/store/backup.js';
import { openDatabase } from '../../src/db/drivers.js';
import { MIGRATIONS, prepareSchema } from '../../src/store/schema.js';
import { Store } from '../../src/store/store.js';
import { file, numbered, SAMPLE } from '../support/files.js';
import { startPostgres } from '../support/postgres.js';
import { run, serve } from '../support/server.js';

const postgres = await startPostgres();
const kinds = [
  ['SQLite', async () => file('registry.db')],
  ...(postgres ? [['PostgreSQL', postgres.createDatabase]] : []),
];

const original = file('original.db');
await run(['import', ...SAMPLE.files, file('more.txt', numbered(5000).join('\n')), '--db', original]);
await run(['set', 'live.test', '--db', original]);
new Driver(original).exec("INSERT OR REPLACE INTO touched VALUES ('d:live.test', 1, 1)").close();
const monday = file('monday.db');
const { domains } = await backUp(original, monday);

const ask = (db, sql) => Store.use(db, 'read', ({ database }) => database.all(sql));
const content = (db) =>
  Promise.all(
    ['entities', 'entity_keys', 'touched'].map((table) => ask(db, `SELECT * FROM ${table} ORDER BY 1`)),
  );
const besides = (path) => readdirSync(dirname(path)).filter((name) => name.startsWith(basename(path)));

function altered(sql) {
  const path = file('altered.db', readFileSync(monday));
  new Driver(path).exec(sql).close();
  return path;
}

describe.each(kinds)('%s', (_, create) => {
  test('a restore and a backup keep every row, in one private file', async () => {
    const db = await create();
    expect(await restore(db, monday)).toEqual({ domainsBefore: 0, domainsAfter: domains, kept: 0 });
    const backup = file('backup.db', 'an older backup');
    expect(await run(['backup', backup, '--db', db])).toEqual({
      code: 0,
      stdout: `backed up ${domains.toLocaleString('en-US')} domains to ${backup}\n`,
      stderr: '',
    });
    expect(await content(backup)).toEqual(await content(original));
    expect(besides(backup)).toEqual([basename(backup)]);
    expect(statSync(backup).mode & 0o777).toBe(0o600);
  });

  test('a running node follows a restore, which releases names only by force, and the sales after it', async () => {
    const db = await create();
    await restore(db, monday);
    const server = await serve({ db });
    const sees = (...wanted) =>
      expect.poll(() => server.check('name1.test', 'sold.test'), { timeout: 10_000 }).toEqual(wanted);
    await run(['remove', 'name1.test', '--db', db]);
    await run(['set', 'sold.test', '--db', db]);
    await sees('available', 'registered');
    await run(['reserve', 'kept', '--db', db]);
    expect((await run(['restore', monday, '--db', db])).stderr).toContain('stay taken: 2');
    await sees('registered', 'registered');
    await expect.poll(() => server.check('kept.test', 'free.test')).toEqual(['reserved', 'available']);
    expect(await ask(db, "SELECT live FROM touched WHERE id = 'd:sold.test'")).toEqual([[1]]);
    expect((await run(['restore', monday, '--db', db, '--force'])).stdout).toMatch(
      /had 5,\d+ domains, and now has 5,\d+/,
    );
    await sees('registered', 'available');
    await run(['set', 'sold.test', '--db', db]);
    await sees('registered', 'registered');
  });

  test('format 1 is backed up without a migration, and restored into the current format', async () => {
    const db = await create();
    const old = await openDatabase(db, 'create');
    await prepareSchema(old, 'create', MIGRATIONS.slice(0, 1));
    await old.run(
      `INSERT INTO entities VALUES ('a:test', '', 0, '{"delegations":false}'), ('d:old.test', '', 0, '{}')`,
    );
    await old.close();
    const backup = file('backup.db');
    expect(await backUp(db, backup)).toEqual({ domains: 1, unread: [] });
    for (const place of [db, backup]) expect(await ask(place, 'SELECT format FROM registry')).toEqual([[1]]);
    await restore(db, monday, { force: true });
    expect(await restore(db, backup, { force: true })).toEqual({
      domainsBefore: domains,
      domainsAfter: 1,
      kept: 0,
    });
    expect(await ask(db, 'SELECT format FROM registry')).toEqual([[MIGRATIONS.length]]);
    expect(await ask(db, 'SELECT * FROM touched')).toEqual([]);
    expect(await (await serve({ db })).check('old.test', 'live.test')).toEqual(['registered', 'available']);
  });

  test('a restore that fails half-way changes nothing', async () => {
    const db = await create();
    await restore(db, monday);
    const odd = altered("DELETE FROM entities WHERE id = 'd:live.test'; ALTER TABLE touched ADD COLUMN odd");
    await expect(restore(db, odd)).rejects.toThrow('odd');
    expect(await content(db)).toEqual(await content(original));
  });
});

test.skipIf(!postgres)("a node's read-only role makes a backup, and is told what it lacks", async () => {
  const db = await postgres.createDatabase();
  await restore(db, monday);
  await postgres.query(
    db,
    'CREATE ROLE node LOGIN; GRANT SELECT ON registry, entities, entity_keys, changes TO node',
  );
  const backup = file('backup.db');
  expect(await run(['backup', backup, '--db', db.replace('owner@', 'node@')])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('the table touched cannot be read'),
  });
  expect(await content(backup)).toEqual((await content(original)).with(2, []));
});

test('a bad backup is refused before the database is touched', async () => {
  const whole = readFileSync(monday);
  for (const [path, reason] of [
    [file('none.db'), 'no such backup'],
    [file('empty.db', ''), 'not a backup of a registry'],
    [file('text.db', 'a.test\n'.repeat(999)), 'not a SQLite database'],
    [file('cut.db', whole.subarray(0, whole.length / 2)), 'damaged'],
    [file('holed.db', Buffer.from(whole).fill(0, whole.length - 32_768)), 'damaged'],
    [altered('DROP TABLE entities'), 'no table entities'],
    [altered('UPDATE registry SET format = 99'), 'upgrade dchkd'],
  ]) {
    const db = file('registry.db');
    await expect(restore(db, path)).rejects.toThrow(reason);
    expect(existsSync(db)).toBe(false);
  }
  await expect(restore(original, original)).rejects.toThrow('is the database itself');
});

test('a backup never overwrites a database in use, and leaves nothing behind if it fails', async () => {
  const link = file('link.db');
  linkSync(original, link);
  for (const path of [original, link, `${original}-wal`, `${original}-shm`])
    await expect(backUp(original, path)).rejects.toThrow('the database itself');
  await expect(backUp(monday, original)).rejects.toThrow('a database in use');
  await expect(backUp(original, dirname(original))).rejects.toThrow('not a regular file');
  const kept = file('kept.db', 'an older backup');
  await expect(backUp(altered('DROP TABLE entity_keys'), kept)).rejects.toThrow('entity_keys');
  expect([besides(kept), readFileSync(kept, 'utf8')]).toEqual([[basename(kept)], 'an older backup']);
});
