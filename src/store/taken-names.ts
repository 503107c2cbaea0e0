import { zoneOf } from '../core/names/name.js';
import { ROOT, Snapshot } from '../core/snapshots/snapshot.js';
import { RESERVATION } from '../core/status/name-status.js';
import { runSteps } from '../core/steps.js';
import { hasPrefix, nameIn, Prefix } from './documents.js';
import type { StoreReader } from './reader.js';
import type { Edit } from './writer.js';

/** Counts the taken names that a store would have after the edits of a dry run. */
export class TakenNames {
  private readonly zones: Set<string>;
  private readonly domains = new Snapshot({ zone: ROOT });
  private readonly reserved = new Snapshot({ zone: ROOT });

  /** These zones are counted even if the store lacks them. */
  constructor(zones: readonly string[]) {
    this.zones = new Set(zones);
  }

  async read(store: StoreReader): Promise<void> {
    for (const prefix of [Prefix.Zone, Prefix.Domain, Prefix.Reserved])
      for await (const rows of store.indexRows(prefix)) for (const [id] of rows) this.note(id, true);
  }

  apply(edits: readonly Edit[]): void {
    for (const { id, after } of edits) this.note(id, after !== undefined);
  }

  /** A name that is both registered and reserved counts once. */
  async countByZone(): Promise<Map<string, number>> {
    const { zones, domains, reserved } = this;
    const counts = new Map([...zones].map((zone) => [zone, 0]));
    const count = (name: string): void => {
      const zone = zoneOf(name, zones);
      if (zone !== undefined) counts.set(zone, (counts.get(zone) ?? 0) + 1);
    };
    await runSteps(domains.table.walk((key) => count(domains.nameOf(key))));
    await runSteps(
      reserved.table.walk((key) => {
        if (!domains.table.get(key)) count(reserved.nameOf(key));
      }),
    );
    return counts;
  }

  private note(id: string, exists: boolean): void {
    const status = exists ? RESERVATION : undefined;
    if (hasPrefix(id, Prefix.Zone)) this.zones.add(nameIn(id));
    if (hasPrefix(id, Prefix.Domain)) this.domains.set(nameIn(id), status);
    if (hasPrefix(id, Prefix.Reserved)) this.reserved.set(nameIn(id), status);
  }
}
