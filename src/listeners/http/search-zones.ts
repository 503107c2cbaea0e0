import type { SharedVerdict } from '../../core/checker.js';
import type { Dataset } from '../../core/dataset.js';
import { toUnicode } from '../../core/names/name.js';
import type { ServedZone } from '../../core/served-zone.js';
import { mapNames } from '../../core/steps.js';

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

/** The served zones as a search needs them. It holds for as long as `served` is the list of their names. */
export class SearchZones {
  private readonly names: ReadonlySet<string>;
  private readonly described = new Map<string, SearchZone>();
  private readonly lists = new WeakMap<readonly string[], SearchZone[] | Promise<SearchZone[]>>();

  constructor(
    readonly served: readonly string[],
    private readonly dataset: Dataset | undefined,
  ) {
    this.names = new Set(served);
  }

  has(name: string): boolean {
    return this.names.has(name);
  }

  /** A served zone is always the same object. */
  get(name: string): SearchZone {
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

  list(names: readonly string[]): SearchZone[] | Promise<SearchZone[]> {
    const zones = this.lists.get(names) ?? mapNames(names, String, (name) => this.get(name));
    this.lists.set(names, zones);
    return zones;
  }
}
