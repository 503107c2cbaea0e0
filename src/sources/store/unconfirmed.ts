import { RESERVATION } from '../../core/status/name-status.js';
import { ROOT } from '../../core/snapshots/snapshot.js';
import { parentOf } from '../../core/names/name.js';
import type { ZoneManager } from '../../zones/manager.js';
import { SourceHandle } from '../../zones/source-handle.js';
import { holds } from '../../zones/losses.js';

/**
 * The names that live changes would have taken, and that the store is not known to have. Their zones are off sale
 * until a write succeeds. Those that the store still lacks then count as reserved, until a change of them is stored.
 */
export class Unconfirmed {
  /** By zone, with ROOT for bare labels. */
  private readonly failed = new Map<string, { names: Set<string>; reason: string }>();
  private readonly held: SourceHandle;

  constructor(
    private readonly manager: ZoneManager,
    feed: string,
  ) {
    const label = 'changes that were not stored';
    this.held = new SourceHandle(manager, {
      id: `unconfirmed:${feed}`,
      feed,
      kind: 'reserved',
      label,
      since: 0,
      isTransient: true,
    });
  }

  problemOf(zone: string): string | undefined {
    const failure = this.failed.get(zone) ?? this.failed.get(ROOT);
    return failure && `a change has failed, and none has been stored since: ${failure.reason}`;
  }

  add(names: readonly string[], reason: string): void {
    for (const name of names) {
      const zone = parentOf(name);
      const earlier = this.failed.get(zone)?.names ?? new Set<string>();
      this.failed.set(zone, { names: earlier.add(name), reason });
    }
  }

  /** The store has a later word on this name. */
  delete(name: string): void {
    const zone = parentOf(name);
    const names = this.failed.get(zone)?.names;
    names?.delete(name);
    if (names?.size === 0) this.failed.delete(zone);
    if (this.held.change(zone, { name, status: undefined })) void this.manager.publish();
  }

  /**
   * Call it when a write of these names has succeeded, and is in the answers. `zones` are those of the store.
   * Returns whether a zone was off sale.
   */
  async settle(written: readonly string[], zones: ReadonlyMap<string, unknown>): Promise<boolean> {
    const { manager, held } = this;
    const hadFailed = this.failed.size > 0;
    if (!hadFailed && held.states.size === 0) return false;
    for (const name of written) this.delete(name);
    const failures = [...this.failed];
    for (const [zone, { names }] of failures) {
      if (zone !== ROOT && !zones.has(zone)) continue;
      const stored = manager.sourcesOf(zone).filter(({ source }) => source.feed === held.source.feed);
      const snapshots = stored.flatMap((state) => state.snapshots);
      for (const name of names) if (!holds(snapshots, name)) held.change(zone, { name, status: RESERVATION });
    }
    await manager.publish();
    // A failure in the meantime has replaced its zone's entry, and stays.
    for (const [zone, failure] of failures) if (this.failed.get(zone) === failure) this.failed.delete(zone);
    return hadFailed;
  }
}
