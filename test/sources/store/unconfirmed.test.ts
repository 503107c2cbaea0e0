// Writes that fail.

import Driver from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { ChangeError, StoreError } from '../../../src/index.js';
import { registries, remove, reserve, set } from '../../support/changes.js';
import { file, rewrite } from '../../support/files.js';
import { run, serveBriefly } from '../../support/server.js';

const { postgres, kinds } = await registries();

/** Makes the database refuse every write of a name, and gives the function that mends it. */
async function breakWrites(db) {
  const isPostgres = db.includes('://');
  const execute = (sql) => (isPostgres ? postgres.query(db, sql) : new Driver(db).exec(sql).close());
  await execute('ALTER TABLE touched RENAME TO away');
  return () => execute('ALTER TABLE away RENAME TO touched');
}

describe.each(kinds)('on %s', (_, registry) => {
  async function broken(options?) {
    const db = await registry();
    const node = await serveBriefly({ db, workers: 2, ...options });
    return { ...node, db, apply: (...changes) => node.server.apply(changes), mend: await breakWrites(db) };
  }

  test('a sale that fails takes its zone off sale until a write succeeds, and its name until it is written', async () => {
    const { apply, check, get, reload, mend } = await broken();
    const answers = () => check('sold.test', 'free.test', 'taken.test', 'free.example');
    await expect(apply(set('sold.test'))).rejects.toThrow(StoreError);
    expect(await answers()).toEqual(['unknown', 'unknown', 'registered', 'available']);
    expect((await get('/readyz')).status).toBe(503);
    await mend();
    await reload();
    await apply();
    expect(await answers()).toEqual(['unknown', 'unknown', 'registered', 'available']);
    await apply(set('other.test'));
    expect(await answers()).toEqual(['reserved', 'available', 'registered', 'available']);
    await apply(remove('sold.test'));
    expect(await answers()).toEqual(['available', 'available', 'registered', 'available']);
  });

  test('a label that fails takes every zone off sale, and another writer can store it', async () => {
    const { db, apply, check, mend } = await broken();
    await expect(apply(reserve('gold'))).rejects.toThrow(StoreError);
    expect(await check('a.test', 'a.example')).toEqual(['unknown', 'unknown']);
    await mend();
    await run(['reserve', 'gold', '--db', db]);
    await expect.poll(() => check('a.test', 'gold.example')).toEqual(['available', 'reserved']);
  });

  test('a release that fails, and a change that is malformed, take nothing off sale', async () => {
    const { apply, check } = await broken();
    await expect(apply(remove('taken.test'))).rejects.toThrow(StoreError);
    await expect(apply(set('a.test'), set('a b.test'))).rejects.toThrow(ChangeError);
    expect(await check('a.test')).toEqual(['available']);
  });

  test('an import that cannot write takes the zones off sale, and is tried again', async () => {
    const path = file('names.txt', 'a.test');
    const { check, reload, mend } = await broken({ files: [path] });
    rewrite(path, 'a.test\nb.test');
    await expect(reload()).rejects.toThrow(StoreError);
    expect(await check('a.test', 'b.test')).toEqual(['registered', 'unknown']);
    await mend();
    await expect
      .poll(() => check('b.test', 'c.test'), { timeout: 10_000 })
      .toEqual(['registered', 'available']);
  });
});
