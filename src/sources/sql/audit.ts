import type { Readings } from '../../core/snapshots/snapshots.js';
import { runSteps } from '../../core/steps.js';
import type { Inlet } from '../../zones/source-handle.js';

/** No more are counted. */
const MAX_NAMES = 100_000;

/** The names of a whole read that the feed does not hold yet. Those that the next poll does not give either were missed. */
export async function findUnheard(read: Readings, inlet: Inlet): Promise<Set<string>> {
  const unheard = new Set<string>();
  for (const [zone, reading] of read.byZone) {
    const held = inlet.slots.get(zone)?.readings;
    if (!held) continue;
    await runSteps(
      reading.table.walk((key) => {
        if (unheard.size < MAX_NAMES && !held.some(({ table }) => table.get(key)))
          unheard.add(reading.nameOf(key));
      }),
    );
  }
  return unheard;
}
