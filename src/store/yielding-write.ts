import type { Session } from '../db/database.js';
import { StoreWriter, type Edit } from './writer.js';

/** How long a piece of work keeps the lock although another writer waits. */
const MIN_HOLD_MS = 50;

/**
 * Does a long piece of work in one transaction, unless another writer comes to wait: it then commits what it has done,
 * and goes on after that writer. Each step of `work` runs under the lock, and must leave the registry safe to serve.
 * Returns the number of records changed.
 */
export async function writeYielding(session: Session, work: AsyncIterator<readonly Edit[]>): Promise<number> {
  let changed = 0;
  for (let done = false; !done;) {
    done = await session.transaction('write', async (sql) => {
      const writer = new StoreWriter(sql);
      const end = performance.now() + MIN_HOLD_MS;
      let step = await work.next();
      while (!step.done) {
        await writer.apply(step.value);
        if (performance.now() > end && (await session.isAwaited())) break;
        step = await work.next();
      }
      await writer.finish();
      changed += writer.changed;
      return step.done === true;
    });
  }
  return changed;
}
