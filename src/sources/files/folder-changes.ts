// A file that is being written looks like a shorter one, so a change in a folder counts only once the file is quiet.

import { TIMES } from '../../core/times.js';

/** Times are by the monotonic clock: a file server's own may be anything. */
interface Sighting {
  stamp: string | undefined;
  changedAt: number;
  /** When a change was first seen that no read has begun to answer. */
  unreadSince: number | undefined;
}

/** What has happened to each file of the followed folders, as far as the looks at them have shown. */
export class FolderChanges {
  private readonly sightings = new Map<string, Sighting>();
  private lookedAt = 0;

  /** The files that are not quiet, or that have a change which is not being read yet. */
  get unsettled(): string[] {
    return [...this.sightings]
      .filter(([id, { unreadSince }]) => unreadSince !== undefined || !this.isQuiet(id))
      .map(([id]) => id);
  }

  /** All of these files count as quiet and read. */
  reset(stamps: ReadonlyMap<string, string | undefined>): void {
    this.sightings.clear();
    for (const [id, stamp] of stamps)
      this.sightings.set(id, { stamp, changedAt: -Infinity, unreadSince: undefined });
  }

  /** A file that has gone has no stamp. */
  note(stamps: ReadonlyMap<string, string | undefined>): void {
    const now = performance.now();
    this.lookedAt = now;
    for (const id of this.sightings.keys()) if (!stamps.has(id)) this.sightings.delete(id);
    for (const [id, stamp] of stamps) {
      const last = this.sightings.get(id);
      if (!last || last.stamp !== stamp)
        this.sightings.set(id, { stamp, changedAt: now, unreadSince: last?.unreadSince ?? now });
    }
  }

  /** The file, as it was last seen, has been read or is being read. */
  noteRead(id: string): void {
    const sighting = this.sightings.get(id);
    if (sighting) sighting.unreadSince = undefined;
  }

  isQuiet(id: string): boolean {
    return this.lookedAt - (this.sightings.get(id)?.changedAt ?? -Infinity) >= TIMES.folderQuietMs;
  }

  isOverdue(id: string): boolean {
    return this.lookedAt - (this.sightings.get(id)?.unreadSince ?? Infinity) >= TIMES.folderOverdueMs;
  }
}
