// registry     The format, and the number of the last change.
// entities     One JSON document for each domain, host, other entity, zone, zone's last write and reserved name.
// entity_keys  One sorted string for each way to find an entity. Every search is a range of these, or of ids.
// changes      The ids of the latest changed names, each with a number and the random token of its commit. Writers hold
//              one lock, so the numbers are in the order of the commits. A zone's id means that all of it has changed.
// touched      When each name was last changed live or by a small import, also if it is gone. Only writers read it.

import { randomUUID } from 'node:crypto';
import { NoRegistryError, StoreError } from '../core/errors.js';
import type { Database, OpenMode, Sql } from '../db/database.js';

type Migration = (sql: Sql, ddl: Database['ddl']) => Promise<void>;

/** Format 1 does not say when each name changed, so all in its log count as of its last commit. */
export const FILL_TOUCHED =
  'INSERT INTO touched SELECT DISTINCT entity, updated_at, 0 FROM changes, registry';

/** Step n takes a database from format n to n + 1. A released step never changes. */
export const MIGRATIONS: readonly Migration[] = [
  async (sql, { text, keyed }) => {
    // One row. `epoch` tells this registry from another, or from a later one in the same place.
    await sql.run(`CREATE TABLE registry (
      format INTEGER NOT NULL, epoch TEXT NOT NULL, version BIGINT NOT NULL, updated_at BIGINT NOT NULL)`);
    await sql.run('INSERT INTO registry VALUES (0, ?, 0, ?)', [randomUUID(), Date.now()]);
    // `stated` and `delegated` repeat what a domain's document says, so that the index loads without parsing it.
    await sql.run(`CREATE TABLE entities (
      id ${text} PRIMARY KEY, stated TEXT NOT NULL, delegated INTEGER NOT NULL, document TEXT NOT NULL) ${keyed}`);
    await sql.run(`CREATE TABLE entity_keys (entry ${text} PRIMARY KEY) ${keyed}`);
    await sql.run(`CREATE TABLE changes (version BIGINT PRIMARY KEY, entity ${text} NOT NULL) ${keyed}`);
  },
  // A node reads nothing but the tables of format 1, so the grants of its role still do.
  async (sql, { text, keyed }) => {
    await sql.run("ALTER TABLE changes ADD COLUMN history TEXT NOT NULL DEFAULT ''");
    await sql.run(
      `CREATE TABLE touched (id ${text} PRIMARY KEY, at BIGINT NOT NULL, live INTEGER NOT NULL) ${keyed}`,
    );
    await sql.run(FILL_TOUCHED);
    await sql.run(`INSERT INTO entities SELECT 'w:' || substr(id, 3), '', 0, '{"writtenAt":' || updated_at || '}'
      FROM entities, registry WHERE id > 'a:' AND id < 'a;'`);
  },
];

export const TABLES = ['registry', 'entities', 'entity_keys', 'changes', 'touched'] as const;

async function formatOf(sql: Sql): Promise<number> {
  if (!(await sql.hasTable('registry'))) return 0;
  const [row] = await sql.all<[number]>('SELECT format FROM registry');
  return row?.[0] ?? NaN;
}

/** Says why a database cannot be used, if so. A writer brings it to the current format, and a reader takes it as it is. */
export async function prepareSchema(
  database: Database,
  mode: OpenMode,
  migrations = MIGRATIONS,
): Promise<void> {
  const refuse = (reason: string): StoreError => new StoreError(`${database.label}: ${reason}`);
  const format = await formatOf(database);
  if (format === migrations.length) return;
  if (format > migrations.length) {
    throw refuse(
      `format ${format} is newer than this dchkd, which reads up to ${migrations.length}: upgrade dchkd`,
    );
  }
  if (!(format >= 0)) throw refuse('the database is damaged: it does not say its format');
  if (format === 0 && mode !== 'create')
    throw new NoRegistryError(
      `${database.label}: the database holds no registry (fill it with "dchkd import")`,
    );
  if (mode === 'read') return;

  await database.transaction('write', async (sql) => {
    // Read again, since another writer may have got here first.
    for (const migrate of migrations.slice(await formatOf(sql))) await migrate(sql, database.ddl);
    await sql.run('UPDATE registry SET format = ?', [migrations.length]);
  });
}
