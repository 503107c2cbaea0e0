import { isDeepStrictEqual } from 'node:util';
import { Snapshot } from '../../core/snapshots/snapshot.js';
import type { WrittenRecord } from '../../store/documents.js';
import { among } from '../../store/written.js';
import type { ZoneManager } from '../../zones/manager.js';
import { SourceHandle } from '../../zones/source-handle.js';
import type { Source } from '../../zones/source.js';

/** By zone, the time of a file. */
type Times = Map<string, number>;

/** Makes a zone age with the oldest file that the server imports into it. Each such file is a source with no names. */
export class FileAges {
  /** By path. */
  private readonly offered = new Map<string, { handle: SourceHandle; times: Times }>();

  /** `imported` gives the files and folders that the server imports. */
  constructor(
    private readonly manager: ZoneManager,
    private readonly feed: string,
    private readonly imported: () => readonly string[],
  ) {}

  /** `zones` are those of the store. A file that has gone from its folder goes on ageing. */
  async update(zones: Iterable<string>, written: ReadonlyMap<string, WrittenRecord>): Promise<void> {
    const isImported = among(this.imported());
    const byPath = new Map<string, Times>();
    for (const zone of zones) {
      const files = Object.entries(written.get(zone)?.files ?? {}).filter(([path]) => isImported(path));
      if (files.length === 0) continue;
      const [path, time] = files.reduce((oldest, file) => (file[1] < oldest[1] ? file : oldest));
      byPath.set(path, (byPath.get(path) ?? new Map<string, number>()).set(zone, time));
    }
    for (const [path, { handle }] of this.offered) {
      if (byPath.has(path)) continue;
      handle.close();
      this.offered.delete(path);
    }
    await Promise.all([...byPath].map(([path, times]) => this.offer(path, times)));
  }

  /** The zones are declared and not opened, so that such a source alone never puts one on sale. */
  private async offer(path: string, times: Times): Promise<void> {
    if (isDeepStrictEqual(times, this.offered.get(path)?.times)) return;
    const { manager, feed } = this;
    const since = manager.rounds.current;
    const source: Source = {
      id: `${feed}:${path}`,
      feed,
      kind: 'names',
      label: path,
      since,
      isTransient: true,
    };
    const handle = new SourceHandle(manager, source, [...times.keys()]);
    this.offered.set(path, { handle, times });
    await handle.offer(
      [...times].map(([zone, asOf]) => ({ asOf, snapshot: new Snapshot({ zone }) })),
      {},
    );
  }
}
