import type { SharedVerdict } from '../../core/checker.js';
import type { Dataset } from '../../core/dataset.js';
import { toUnicode } from '../../core/names/name.js';
import type { ServedZone } from '../../core/served-zone.js';
import { after, mapNames } from '../../core/steps.js';

/** A zone that a search may look in. */
export interface SearchZone {
  name: string;
  /** As people read it. It is `name` unless that is a valid IDN. */
  readable: string;
  isInternational: boolean;
  /** Undefined if it is not served here, or if its own name is no valid IDN. */
  local: ServedZone | undefined;
  /** Of the last result in this zone. `rest` is its JSON behind the label. */
  verdict: SharedVerdict | undefined;
  isSuggestion: boolean;
  rest: string;
}

export interface ZoneList {
  zones: SearchZone[];
  /** By their names, and by their readable forms. */
  byText: ReadonlyMap<string, SearchZone>;
}

/** The served zones as a search needs them. It holds for as long as `served` is the list of their names, and until `expires`. */
export class SearchZones {
  /** When the next zone opens, by the wall clock. */
  readonly expires: number;
  private readonly names: ReadonlySet<string>;
  /** The largest first. */
  private readonly sold: readonly string[];
  private readonly described = new Map<string, SearchZone>();
  private readonly lists = new WeakMap<readonly string[], ZoneList | Promise<ZoneList>>();

  constructor(
    served: readonly string[],
    private readonly dataset: Dataset | undefined,
  ) {
    const now = Date.now();
    const all = served.map((name) => {
      const zone = dataset?.zones.named(name);
      // A zone that is not served here is the sibling's.
      const hasOffer = !zone || zone.upstream !== undefined || zone.hasStandardPrices;
      return { name, hasOffer, opensAt: zone?.opensAt ?? 0, size: zone?.size ?? 0 };
    });
    const sellsAll = !all.some(({ hasOffer }) => hasOffer);
    const sold = all.filter(({ hasOffer, opensAt }) => (hasOffer || sellsAll) && opensAt <= now);
    this.sold = sold.sort((a, b) => b.size - a.size).map(({ name }) => name);
    this.names = new Set(served);
    this.expires = Math.min(...all.map(({ opensAt }) => opensAt).filter((time) => time > now));
  }

  has(name: string): boolean {
    return this.names.has(name);
  }

  /** Whether it is served, and open. */
  isOpen(name: string): boolean {
    return this.has(name) && (this.dataset?.zones.named(name)?.opensAt ?? 0) <= Date.now();
  }

  soldZone(name: string): SearchZone | undefined {
    return this.has(name) && this.sold.includes(name) ? this.describe(name) : undefined;
  }

  /** With no names, it gives the zones that are sold. */
  list(chosen: readonly string[]): ZoneList | Promise<ZoneList> {
    const names = chosen.length > 0 ? chosen : this.sold;
    const known = this.lists.get(names);
    if (known) return known;
    const making = after(
      mapNames(names, String, (name) => this.describe(name)),
      (zones) => {
        const byText = new Map<string, SearchZone>();
        for (const zone of zones) byText.set(zone.name, zone).set(zone.readable, zone);
        return { zones, byText };
      },
    );
    this.lists.set(names, making);
    return making;
  }

  /** A served zone is always the same object. */
  private describe(name: string): SearchZone {
    const known = this.described.get(name);
    if (known) return known;
    const readable = toUnicode(name) ?? name;
    const isInternational = name.includes('xn--');
    const local = isInternational && readable === name ? undefined : this.dataset?.zones.named(name);
    const zone = {
      name,
      readable,
      isInternational,
      local,
      verdict: undefined,
      isSuggestion: false,
      rest: '',
    };
    if (this.has(name)) this.described.set(name, zone);
    return zone;
  }
}
