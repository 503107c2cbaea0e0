import { DataError } from '../../core/errors.js';
import { parentOf } from '../../core/names/name.js';
import type { StatusText } from '../../core/status/status.js';
import { withStatuses, type DomainRecord } from '../../protocol/dreg/domain-record.js';
import type { Database, OpenMode, Sql } from './database.js';
import { Prefix } from './documents.js';
import { openDatabase } from './drivers.js';
import { parseDocument, StoreReader } from './reader.js';
import { prepareSchema } from './schema.js';
import { StoreWriter, type Edit } from './writer.js';

/** A registry in a database. */
export class Store extends StoreReader {
  private constructor(readonly database: Database) {
    super(database);
  }

  static async open(location: string, mode: OpenMode): Promise<Store> {
    const database = await openDatabase(location, mode);
    try {
      await prepareSchema(database, mode);
    } catch (error) {
      await database.close();
      throw error;
    }
    return new Store(database);
  }

  /** Opens a store for the length of one piece of work. */
  static async use<T>(location: string, mode: OpenMode, work: (store: Store) => Promise<T>): Promise<T> {
    const store = await Store.open(location, mode);
    try {
      return await work(store);
    } finally {
      await store.close();
    }
  }

  /** Registers a canonical name, or replaces its statuses. The rest of its record stays. */
  set(name: string, stated: StatusText): Promise<void> {
    return this.edit(async (sql) => {
      const id = Prefix.Domain + name;
      const before = await stored(sql, id);
      if (before === undefined && (await stored(sql, Prefix.Zone + parentOf(name))) === undefined) {
        throw new DataError(
          `${name} is not directly under a served zone (add one with "dchkd import --zone")`,
        );
      }
      return { id, before, after: withStatuses(before ? parseDocument<DomainRecord>(before) : {}, stated) };
    });
  }

  /** Removes a domain or, if there is none, a reserved name or label. */
  remove(name: string): Promise<void> {
    return this.edit(async (sql) => {
      for (const id of [Prefix.Domain + name, Prefix.Reserved + name]) {
        const before = await stored(sql, id);
        if (before !== undefined) return { id, before, after: undefined };
      }
      throw new DataError(`${name} is not in the database`);
    });
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private edit(plan: (sql: Sql) => Promise<Edit>): Promise<void> {
    return this.database.transaction('write', async (sql) => {
      const writer = new StoreWriter(sql);
      await writer.apply([await plan(sql)]);
      await writer.finish();
    });
  }
}

async function stored(sql: Sql, id: string): Promise<string | undefined> {
  return (await sql.all<[string]>('SELECT document FROM entities WHERE id = ?', [id]))[0]?.[0];
}
