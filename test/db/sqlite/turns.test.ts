import { existsSync, readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { openDatabase } from '../../../src/db/drivers.js';
import { file } from '../../support/files.js';
import { later, run, start } from '../../support/server.js';

async function filled() {
  const db = file('registry.db');
  await run(['import', file('names.txt', 'a.test\n'), '--db', db]);
  return db;
}

async function writer(db) {
  const database = await openDatabase(db, 'write');
  later(() => database.close());
  return database;
}

const untilAwaited = (session) => expect.poll(() => session.isAwaited(), { timeout: 8000 }).toBe(true);

test('a writer in another process has its turn between two transactions of an import', async () => {
  const db = await filled();
  const importer = await writer(db);
  await importer.session(async (session) => {
    let sale;
    await session.transaction('write', async () => {
      expect(await session.isAwaited()).toBe(false);
      sale = run(['set', 'sold.test', '--db', db]);
      await untilAwaited(session);
    });
    await session.transaction('write', async (sql) => {
      expect(await sql.all("SELECT id FROM entities WHERE id LIKE '%:sold.test'")).toHaveLength(1);
    });
    expect(await sale).toMatchObject({ code: 0 });
  });
  expect(existsSync(`${db}-wanted`)).toBe(false);
});

test('writers that never pause take turns in the order in which they came', async () => {
  const db = await filled();
  const writers = [await writer(db), await writer(db), await writer(db)];
  const order = [];
  await Promise.all(
    writers.map(async (database, n) => {
      for (let round = 0; round < 10; round++)
        await database.transaction('write', () => sleep(1).then(() => order.push(n)));
    }),
  );
  expect(order.join('')).toBe('012'.repeat(10));
});

test('a waiter that was killed holds nobody up for long', async () => {
  const db = await filled();
  const importer = await writer(db);
  await importer.session(async (session) => {
    await session.transaction('write', async () => {
      const waiter = start(['set', 'sold.test', '--db', db]);
      await untilAwaited(session);
      expect(readdirSync(`${db}-wanted`)).toHaveLength(1);
      waiter.kill('SIGKILL');
    });
    await session.transaction('write', async () => expect(await session.isAwaited()).toBe(false));
  });
  expect(existsSync(`${db}-wanted`)).toBe(false);
});
