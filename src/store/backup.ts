import { randomBytes, randomUUID } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { StoreError } from '../core/errors.js';
import { inList, upsert, type Database, type Sql, type Value } from '../db/database.js';
import { endOf, hasPrefix, Prefix } from './documents.js';
import { parseDocument, StoreReader } from './reader.js';
import { MIGRATIONS, prepareSchema, TABLES } from './schema.js';
import { explain } from '../db/sqlite/connection.js';
import { openBackupFile } from '../db/sqlite/sqlite.js';
import { Store } from './store.js';
import { StoreWriter, type Edit } from './writer.js';

export interface BackupSummary {
  domains: number;
  /** The tables that the role may not read. They are empty in the backup. */
  unread: string[];
}

export interface RestoreSummary {
  domainsBefore: number;
  domainsAfter: number;
  /** How many taken names the backup lacks, and the database has kept. */
  kept: number;
}

/** Some domains and reserved names, with their rows in `touched`. */
interface Kept {
  edits: Edit[];
  touched: Value[][];
}

/** Nodes load everything again after a restore, so they need no log. */
const COPIED = TABLES.filter((table) => table !== 'changes');
/** Without one of these, a copy is no registry. */
const REQUIRED: readonly string[] = ['registry', 'entities', 'entity_keys'];
const PAGE = 2048;

/** Writes one snapshot of a database to a SQLite file, in the format that the database has. */
export async function backUp(location: string, path: string): Promise<BackupSummary> {
  const target = existsSync(path) ? realpathSync(path) : path;
  const partial = `${target}.${randomBytes(4).toString('hex')}.partial`;
  try {
    const summary = await Store.use(location, 'read', ({ database }) => {
      refuseTarget(location, target);
      return using(openBackupFile(partial, 'create'), async (backup) => {
        const unread = await database.transaction('read', (from) =>
          backup.transaction('write', (to) => fill(from, to, backup.ddl)),
        );
        return { domains: await countDomains(backup), unread };
      });
    });
    sync(partial);
    renameSync(partial, target);
    sync(dirname(target));
    return summary;
  } catch (error) {
    if (existsSync(partial)) rmSync(partial);
    throw explain(path, error);
  }
}

/** Replaces the content of a database with that of a backup, in one transaction. Only `force` releases a name. */
export async function restore(
  location: string,
  path: string,
  { force = false } = {},
): Promise<RestoreSummary> {
  if (isSameFile(location, path)) throw new StoreError(`${path} is the database itself: name a backup`);
  return using(openBackupFile(path, 'read'), (backup) =>
    backup.transaction('read', async (from) => {
      await verify(backup);
      // Counted first, since PostgreSQL ends a transaction that stays idle for long.
      const domains = await countDomains(from);
      return Store.use(location, 'create', ({ database }) =>
        database.transaction('write', async (to) => {
          const domainsBefore = await countDomains(to);
          const kept = force ? [] : await findLacking(from, to);
          await replace(from, to, kept);
          const ids = kept.flatMap(({ edits }) => edits.map(({ id }) => id));
          const keptDomains = ids.filter((id) => hasPrefix(id, Prefix.Domain)).length;
          return { domainsBefore, domainsAfter: domains + keptDomains, kept: ids.length };
        }),
      );
    }),
  );
}

function refuseTarget(location: string, target: string): void {
  const database = target.replace(/-(wal|shm|journal|wanted)$/, '');
  if (isSameFile(location, target) || isSameFile(location, database))
    throw new StoreError(`${target} is a file of the database itself: give the backup another name`);
  if (existsSync(`${target}-wal`))
    throw new StoreError(
      `${target} has a -wal file, as a database in use does: give the backup another name`,
    );
  if (existsSync(target) && !statSync(target).isFile())
    throw new StoreError(`${target} is not a regular file: give the backup another name`);
}

/** Returns the tables that it could not read. */
async function fill(from: Sql, backup: Sql, ddl: Database['ddl']): Promise<string[]> {
  const { format } = await new StoreReader(from).state();
  for (const migrate of MIGRATIONS.slice(0, format)) await migrate(backup, ddl);
  const unread: string[] = [];
  for (const table of COPIED) {
    if (!(await backup.hasTable(table))) continue;
    await backup.run(`DELETE FROM ${table}`);
    if (REQUIRED.includes(table) || (await mayRead(from, table)))
      await copy(from, backup, table, await columnsOf(backup, table));
    else unread.push(table);
  }
  return unread;
}

async function verify(backup: Database): Promise<void> {
  const damaged = (reason: string): StoreError =>
    new StoreError(`${backup.label}: the backup is damaged (${reason}); nothing was changed`);
  const [[verdict]] = await backup.all<[string]>('PRAGMA integrity_check(1)');
  if (verdict !== 'ok') throw damaged('it fails the integrity check');
  if (!(await backup.hasTable('registry')))
    throw new StoreError(
      `${backup.label}: this is not a backup of a registry (make one with "dchkd backup")`,
    );
  await prepareSchema(backup, 'read');
  for (const table of REQUIRED)
    if (!(await backup.hasTable(table))) throw damaged(`it has no table ${table}`);
}

/** The taken names of a database that a backup lacks. */
async function findLacking(backup: Sql, database: Sql): Promise<Kept[]> {
  const pages: Kept[] = [];
  for (const prefix of [Prefix.Domain, Prefix.Reserved]) {
    for await (const rows of new StoreReader(database).documents(prefix)) {
      const saved = await new StoreReader(backup).get(rows.map(([id]) => id));
      const lacking = rows.filter(([id]) => !saved.has(id));
      if (lacking.length === 0) continue;
      const [list, ids] = inList(lacking.map(([id]) => id));
      pages.push({
        edits: lacking.map(([id, json]) => ({ id, before: undefined, after: parseDocument(json) })),
        touched: await database.all(`SELECT id, at, live FROM touched WHERE id IN ${list}`, ids),
      });
    }
  }
  return pages;
}

async function replace(backup: Sql, to: Sql, kept: readonly Kept[]): Promise<void> {
  // Not TRUNCATE, which would show an empty table to a snapshot that a node is loading.
  for (const table of TABLES) await to.run(`DELETE FROM ${table}`);
  for (const table of COPIED)
    if (await backup.hasTable(table)) await copy(backup, to, table, await columnsOf(backup, table));
  for (const { edits, touched } of kept) {
    await new StoreWriter(to).apply(edits);
    await upsert(to, 'touched', touched, 'at = excluded.at, live = excluded.live');
  }
  // A new epoch makes nodes load again. The times stay, since the data is no younger for being restored.
  await to.run('UPDATE registry SET format = ?, epoch = ?', [MIGRATIONS.length, randomUUID()]);
}

/** Goes by the first column, which is the key of each table that has more than one row. */
async function copy(from: Sql, to: Sql, table: string, columns: string[]): Promise<void> {
  const [key] = columns;
  const list = columns.join(', ');
  for (let after: Value[] = []; ;) {
    const where = after.length > 0 ? `WHERE ${key} > ?` : '';
    const rows = await from.all(`SELECT ${list} FROM ${table} ${where} ORDER BY ${key} LIMIT ${PAGE}`, after);
    await to.insert(`${table} (${list})`, rows);
    if (rows.length < PAGE) return;
    after = [rows[PAGE - 1][0]];
  }
}

/** Quoted, for use in SQL. */
async function columnsOf(backup: Sql, table: string): Promise<string[]> {
  const rows = await backup.all<[string]>('SELECT name FROM pragma_table_info(?) ORDER BY cid', [table]);
  return rows.map(([name]) => `"${name.replaceAll('"', '""')}"`);
}

/** In PostgreSQL, a query that fails ends the transaction unless it has a savepoint. */
async function mayRead(sql: Sql, table: string): Promise<boolean> {
  await sql.run('SAVEPOINT probe');
  try {
    await sql.all(`SELECT * FROM ${table} LIMIT 0`);
    return true;
  } catch {
    await sql.run('ROLLBACK TO probe');
    return false;
  }
}

async function countDomains(sql: Sql): Promise<number> {
  const range = [Prefix.Domain, endOf(Prefix.Domain)];
  return (await sql.all<[number]>('SELECT count(*) FROM entities WHERE id > ? AND id < ?', range))[0][0];
}

async function using<T>(opening: Promise<Database>, work: (database: Database) => Promise<T>): Promise<T> {
  const database = await opening;
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}

function isSameFile(one: string, other: string): boolean {
  if (!existsSync(one) || !existsSync(other)) return false;
  const a = statSync(one, { bigint: true });
  const b = statSync(other, { bigint: true });
  return a.dev === b.dev && a.ino === b.ino;
}

function sync(path: string): void {
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
