import { spawn } from 'node:child_process';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import Driver from 'better-sqlite3';
import { expect, test } from 'vitest';
import { file, numbered } from '../../support/files.js';
import { CLI, finish, run, serve } from '../../support/server.js';
import { shorten } from '../../support/times.js';

async function filled(count = 1) {
  const db = file('registry.db');
  await run(['import', file('names.txt', numbered(count).join('\n')), '--db', db]);
  return db;
}

test('a missing, foreign or damaged file is refused with its name', async () => {
  const cut = await filled(5000);
  writeFileSync(cut, readFileSync(cut).subarray(0, 100_000));
  const foreign = file('other.db');
  new Driver(foreign).exec('CREATE TABLE notes (text TEXT)').close();
  await expect(serve({ db: file('none.db') })).rejects.toThrow('none.db: no such database');
  await expect(serve({ db: file('text.db', 'a.test\n'.repeat(999)) })).rejects.toThrow(
    'text.db: this is not a SQLite database',
  );
  await expect(serve({ db: foreign })).rejects.toThrow('holds no registry');
  await expect(serve({ db: cut })).rejects.toThrow('damaged');
});

test('a server whose file was swapped under it calls nothing available', async () => {
  const db = await filled();
  const server = await serve({ db });
  renameSync(await filled(2), db);
  await expect.poll(() => server.check('name0.test', 'name1.test')).toEqual(['registered', 'unknown']);
});

test('a locked database gives a clear error, while a server reads on', async () => {
  shorten({ lockWaitMs: 300 });
  const db = await filled();
  const holder = new Driver(db).exec('BEGIN IMMEDIATE');
  expect(await (await serve({ db })).check('name0.test')).toEqual(['registered']);
  expect(await run(['set', 'a.test', '--db', db])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another writer holds the lock'),
  });
  holder.close();
});

test('a disk that takes no more gives a clear error, and loses nothing', async () => {
  const db = await filled(100);
  const before = (await run(['export', '--db', db])).stdout;
  const command = [
    process.execPath,
    CLI,
    'import',
    file('more.txt', numbered(50_000).join('\n')),
    '--db',
    db,
  ];
  const result = await finish(spawn('sh', ['-c', 'ulimit -f 1000; exec "$@"', 'sh', ...command]));
  expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/full; nothing was changed/) });
  expect((await run(['export', '--db', db])).stdout).toBe(before);
});
