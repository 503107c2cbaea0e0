import { randomUUID } from 'node:crypto';
import { StoreError } from '../../core/errors.js';
import type { Database, OpenMode, Sql } from './database.js';

type Migration = (sql: Sql, ddl: Database['ddl']) => Promise<void>;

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
];

async function formatOf(sql: Sql): Promise<number> {
  if (!(await sql.hasTable('registry'))) return 0;
  const [row] = await sql.all<[number]>('SELECT format FROM registry');
  return row?.[0] ?? NaN;
}

/** Brings a database to the current format, or says why it cannot be used. */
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
    throw refuse('the database holds no registry (fill it with "dchkd import")');
  if (mode === 'read')
    throw refuse(`format ${format} needs migrating: run any import or set with a role that may write`);

  await database.transaction('write', async (sql) => {
    // Read again, since another writer may have got here first.
    for (const migrate of migrations.slice(await formatOf(sql))) await migrate(sql, database.ddl);
    await sql.run('UPDATE registry SET format = ?', [migrations.length]);
  });
}
