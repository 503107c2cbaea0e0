import type { Snapshots } from '../../core/snapshots/snapshots.js';
import { runSteps } from '../../core/steps.js';
import type { SourceHandle } from '../../zones/source-handle.js';

/** No more are counted. */
const MAX_NAMES = 100_000;

/** The names of a full sync that the feed does not hold yet. Those that the next poll does not give either were missed. */
export async function findUnheard(read: Snapshots, handle: SourceHandle): Promise<Set<string>> {
  const unheard = new Set<string>();
  for (const [zone, snapshot] of read.byZone) {
    const held = handle.states.get(zone)?.snapshots;
    if (!held) continue;
    await runSteps(
      snapshot.table.walk((key) => {
        if (unheard.size < MAX_NAMES && !held.some(({ table }) => table.get(key)))
          unheard.add(snapshot.nameOf(key));
      }),
    );
  }
  return unheard;
}
