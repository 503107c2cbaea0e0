import { isDeepStrictEqual } from 'node:util';
import { Reading } from '../../core/snapshots/snapshot.js';
import { FILE_MAX_AGE_MS } from '../../zones/health.js';
import type { ZoneBook } from '../../zones/manager.js';
import { Inlet } from '../../zones/source-handle.js';
import type { Currency, Source } from '../../zones/source-state.js';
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
type Currencies = Map<string, Currency>;

const NAMED_ZONES = '--zone';

/**
 * Sources with no names, for what a server's settings expect of the store. A file that the server imports makes its
 * zones age, and a zone that the store lacks is served and off sale.
 */
export class Origins {
  /** By label. */
  private readonly offered = new Map<string, { inlet: Inlet; currencies: Currencies }>();

  constructor(
    private readonly book: ZoneBook,
    private readonly feed: string,
    private readonly settings: () => OriginSettings,
  ) {}

  /** `zones` are those of the store. */
  async update(
    zones: ReadonlyMap<string, unknown>,
    written: ReadonlyMap<string, WrittenRecord>,
  ): Promise<void> {
    const wanted = this.oldestFiles(zones, written).set(NAMED_ZONES, this.missingZones(zones));
    for (const [label, { inlet }] of this.offered) {
      if (wanted.has(label)) continue;
      inlet.close();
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
      const currencies = byPath.get(path) ?? new Map<string, Currency>();
      byPath.set(path, currencies.set(zone, { asOf }));
    }
    return byPath;
  }

  private missingZones(zones: ReadonlyMap<string, unknown>): Currencies {
    const hasUpstream = (zone: string): boolean =>
      this.book.ownSlots(zone).some(({ accepted }) => accepted?.upstream);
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
      since: this.book.round,
      isTransient: true,
      maxAgeMs: { usual: FILE_MAX_AGE_MS },
    };
    const inlet = new Inlet(this.book, source, [...currencies.keys()]);
    this.offered.set(label, { inlet, currencies });
    const parts = [...currencies].map(([zone, currency]) => ({
      ...currency,
      reading: new Reading({ zone }),
    }));
    await inlet.offer(parts, {});
  }
}
