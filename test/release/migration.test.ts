import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { file } from '../support/files.js';
import { startPostgres } from '../support/postgres.js';
import { run, serve } from '../support/server.js';

const postgres = await startPostgres();
const read = (name) => readFileSync(join(import.meta.dirname, '5826474', name), 'utf8');

describe.skipIf(!postgres)('a database of format 1', () => {
  test('is served under a read-only role, and its first write alone migrates it', async () => {
    const db = await postgres.createDatabase();
    await postgres.query(db, read('postgres.sql'));
    await postgres.query(
      db,
      'CREATE ROLE node LOGIN; GRANT SELECT ON registry, entities, entity_keys, changes TO node',
    );
    const format = async () => (await postgres.query(db, 'SELECT format FROM registry')).rows[0].format;
    const readOnly = db.replace('owner', 'node');
    const server = await serve({ db: readOnly });
    const { version } = server.server.dataset;
    expect((await run(['export', '--db', readOnly])).stdout).toBe(read('export.xml'));
    const preview = await run(['import', file('new', 'new.test'), '--db', db, '--dry-run']);
    expect([preview.stdout.split('\n')[0], await format()]).toEqual(['add new.test', 1]);

    expect((await run(['set', 'new.test', '--db', db])).code).toBe(0);
    expect(await format()).toBe(2);
    await expect.poll(() => server.check('new.test', 'free.test')).toEqual(['registered', 'available']);
    expect(server.server.dataset.version).toBe(version);
    expect(await (await serve({ db: readOnly })).check('new.test')).toEqual(['registered']);
  });
});
