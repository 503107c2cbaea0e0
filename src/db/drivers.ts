import type { Database, OpenMode } from './database.js';

/** Each driver loads only when it is used. */
export async function openDatabase(location: string, mode: OpenMode): Promise<Database> {
  if (/^postgres(ql)?:/i.test(location))
    return new (await import('./postgres/postgres.js')).Postgres(location, mode);
  return (await import('./sqlite/sqlite.js')).openSqlite(location, mode);
}
