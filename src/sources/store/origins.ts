import { isDeepStrictEqual } from 'node:util';
import { Snapshot } from '../../core/snapshots/snapshot.js';
import { FILE_MAX_AGE_MS } from '../../zones/health.js';
import type { ZoneManager } from '../../zones/manager.js';
import { SourceHandle } from '../../zones/source-handle.js';
import type { Freshness, Source } from '../../zones/source-state.js';
import type { WrittenRecord } from '../../store/documents.js';
import { among } from '../../store/written.js';
import { howToBegin } from '../../store/zones.js';

export interface OriginSettings {
  /** The files and folders that the server imports. */
  files: readonly string[];
  /** The zones that the settings name, and that no other feed follows. */
  zones: readonly string[];
}

/** By zone. */
type Currencies = Map<string, Freshness>;

const NAMED_ZONES = '--zone';

/**
 * Sources with no names, for what a server's settings expect of the store. A file that the server imports makes its
 * zones age, and a zone that the store lacks is served and off sale.
 */
export class Origins {
  /** By label. */
  private readonly offered = new Map<string, { handle: SourceHandle; currencies: Currencies }>();

  constructor(
    private readonly manager: ZoneManager,
    private readonly feed: string,
    private readonly settings: () => OriginSettings,
  ) {}

  /** `zones` are those of the store. */
  async update(
    zones: ReadonlyMap<string, unknown>,
    written: ReadonlyMap<string, WrittenRecord>,
  ): Promise<void> {
    const wanted = this.oldestFiles(zones, written).set(NAMED_ZONES, this.missingZones(zones));
    for (const [label, { handle }] of this.offered) {
      if (wanted.has(label)) continue;
      handle.close();
      this.offered.delete(label);
    }
    await Promise.all([...wanted].map(([label, currencies]) => this.offer(label, currencies)));
  }

  /** By path, the zones whose oldest file it is. One that has gone from its folder goes on ageing. */
  private oldestFiles(
    zones: ReadonlyMap<string, unknown>,
    written: ReadonlyMap<string, WrittenRecord>,
  ): Map<string, Currencies> {
    const isOwn = among(this.settings().files);
    const byPath = new Map<string, Currencies>();
    for (const zone of zones.keys()) {
      const own = Object.entries(written.get(zone)?.files ?? {}).filter(([path]) => isOwn(path));
      if (own.length === 0) continue;
      const [path, asOf] = own.reduce((oldest, file) => (file[1] < oldest[1] ? file : oldest));
      const currencies = byPath.get(path) ?? new Map<string, Freshness>();
      byPath.set(path, currencies.set(zone, { asOf }));
    }
    return byPath;
  }

  private missingZones(zones: ReadonlyMap<string, unknown>): Currencies {
    const hasUpstream = (zone: string): boolean =>
      this.manager.sourcesOf(zone).some(({ accepted }) => accepted?.upstream);
    const missing = this.settings().zones.filter((zone) => !zones.has(zone) && !hasUpstream(zone));
    return new Map(
      missing.map((zone) => [
        zone,
        { asOf: Date.now(), problem: `neither a file nor the database has it ${howToBegin(zone)}` },
      ]),
    );
  }

  /** The zones are declared and not opened, so that such a source alone never puts one on sale. */
  private async offer(label: string, currencies: Currencies): Promise<void> {
    if (isDeepStrictEqual(currencies, this.offered.get(label)?.currencies)) return;
    const source: Source = {
      id: `${this.feed}:${label}`,
      feed: this.feed,
      kind: 'names',
      label,
      since: this.manager.round,
      isTransient: true,
      maxAgeMs: { usual: FILE_MAX_AGE_MS },
    };
    const handle = new SourceHandle(this.manager, source, [...currencies.keys()]);
    this.offered.set(label, { handle, currencies });
    const parts = [...currencies].map(([zone, freshness]) => ({
      ...freshness,
      snapshot: new Snapshot({ zone }),
    }));
    await handle.offer(parts, {});
  }
}
