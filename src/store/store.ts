import { DataError } from '../core/errors.js';
import type { StatusText } from '../core/status/status.js';
import type { Database, OpenMode } from '../db/database.js';
import { Prefix } from './documents.js';
import { openDatabase } from '../db/drivers.js';
import type { ChangeResult, Reservation } from './live/change.js';
import type { CheckedChange } from './live/check.js';
import { commitBatches } from './live/commit.js';
import { Draft } from './live/draft.js';
import { idsOf, reservationsOf } from './live/ops.js';
import { StoreReader } from './reader.js';
import { prepareSchema } from './schema.js';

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

  /** Makes one live change. */
  async change(change: CheckedChange): Promise<ChangeResult> {
    const [outcome] = await commitBatches(this.database, [[change]]);
    if ('reason' in outcome) throw new DataError(outcome.reason);
    return outcome.results[0];
  }

  /** Registers a canonical name, or replaces its statuses. The rest of its record stays. */
  async set(name: string, stated: StatusText): Promise<void> {
    await this.change({ op: 'set', name, stated });
  }

  /** Removes a domain or, if there is none, a reserved name or label. Says which went, and what still keeps the name off sale. */
  remove(name: string): Promise<{ removed: 'domain' | 'reservation'; reservedBy: Reservation[] }> {
    return this.database.transaction('write', async (sql) => {
      const draft = await Draft.read(sql, idsOf({ op: 'remove', name }));
      const prefix = [Prefix.Domain, Prefix.Reserved].find((prefix) => draft.has(prefix + name));
      if (!prefix) throw new DataError(`${name} is not in the database`);
      draft.put(prefix + name, undefined);
      await draft.write();
      return {
        removed: prefix === Prefix.Domain ? 'domain' : 'reservation',
        reservedBy: reservationsOf(draft, name),
      };
    });
  }

  close(): Promise<void> {
    return this.database.close();
  }
}
