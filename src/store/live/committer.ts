import { StoreError } from '../../core/errors.js';
import { Store } from '../store.js';
import { commitBatches, type Batch, type BatchOutcome } from './commit.js';

/** A writer that lasts. It opens the database when it is first needed, and again after a failure. One call at a time. */
export class Committer {
  private store: Store | undefined;

  constructor(private readonly location: string) {}

  async open(): Promise<Store> {
    this.store ??= await Store.open(this.location, 'write');
    return this.store;
  }

  async commit(batches: readonly Batch[]): Promise<BatchOutcome[]> {
    try {
      const { database } = await this.open();
      const outcomes = await commitBatches(database, batches);
      if (database.isReplaced()) throw new StoreError(`${database.label} was replaced during the write`);
      return outcomes;
    } catch (error) {
      await this.close().catch(() => undefined);
      throw error;
    }
  }

  async close(): Promise<void> {
    const { store } = this;
    this.store = undefined;
    await store?.close();
  }
}
