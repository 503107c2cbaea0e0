import ipaddr from 'ipaddr.js';
import { isIpv4, type Address } from '../../core/net/address.js';
import { ENTRY_BITS, Field, placeOf } from './accounts.js';
import type { RatePolicy } from './policy.js';

export interface Use {
  /** A class, or a network. */
  name: string;
  names: number;
  refused: number;
}

/** Since the start, or since a flood of other sources pushed the account out. */
export interface QuotaReport {
  enabled: boolean;
  /** `default` is the sum of all networks in no class, each of which has that quota. */
  classes: (Use & { namesPerSecond: number })[];
  busiest: Use[];
  mostRefused: Use[];
}

const NAMES = 0;
const REFUSED = 1;
/** In place of an address's first word. No source is in ff00::/8. */
const CLASS = -1;
const LISTED = 10;

const countAt = (place: number, count: number): number => ((place + Field.Counts) >> 1) + count;

/** Whose each account of the limiter is, and what it has used. Threads do not wait for each other, so a count may be a little low. */
export class Usage {
  private readonly words: Int32Array;
  private readonly counts: Float64Array;

  constructor(memory: SharedArrayBuffer) {
    this.words = new Int32Array(memory);
    this.counts = new Float64Array(memory);
  }

  /** With no prefix, the account is that of the class at this position. */
  open(place: number, prefix: Address | undefined, position: number): void {
    for (let word = 0; word < 4; word++)
      this.words[place + Field.Address + word] = prefix ? prefix[word] : word === 0 ? CLASS : position;
    this.counts[countAt(place, NAMES)] = 0;
    this.counts[countAt(place, REFUSED)] = 0;
  }

  add(place: number, names: number, refused: number): void {
    this.counts[countAt(place, NAMES)] += names;
    this.counts[countAt(place, REFUSED)] += refused;
  }

  report(policy: RatePolicy): QuotaReport {
    const { words, counts } = this;
    const classes = [...policy.classes, { name: 'default', quota: policy.quota }].map(({ name, quota }) => ({
      name,
      namesPerSecond: quota.namesPerSecond,
      names: 0,
      refused: 0,
    }));
    const tops: [field: number, places: number[]][] = [
      [NAMES, []],
      [REFUSED, []],
    ];
    for (let entry = 0; entry < 1 << ENTRY_BITS; entry++) {
      const place = placeOf(entry);
      if (counts[countAt(place, NAMES)] === 0) continue;
      const isClass = words[place + Field.Address] === CLASS;
      const use = isClass ? classes.slice(0, -1).at(words[place + Field.Address + 1]) : classes.at(-1);
      if (use) {
        use.names += counts[countAt(place, NAMES)];
        use.refused += counts[countAt(place, REFUSED)];
      }
      for (const [field, top] of isClass ? [] : tops) {
        if (
          counts[countAt(place, field)] <= (top.length < LISTED ? 0 : counts[countAt(top[LISTED - 1], field)])
        )
          continue;
        top.push(place);
        top.sort((a, b) => counts[countAt(b, field)] - counts[countAt(a, field)]).splice(LISTED);
      }
    }
    const [busiest, mostRefused] = tops.map(([, top]) =>
      top.map((place) => ({
        name: this.networkOf(place, policy),
        names: counts[countAt(place, NAMES)],
        refused: counts[countAt(place, REFUSED)],
      })),
    );
    return { enabled: policy.enabled, classes, busiest, mostRefused };
  }

  private networkOf(place: number, { ipv4Prefix, ipv6Prefix }: RatePolicy): string {
    const address = this.words.slice(place + Field.Address, place + Field.Address + 4);
    const octets = [...address].flatMap((word) => [24, 16, 8, 0].map((shift) => (word >>> shift) & 0xff));
    return isIpv4(address)
      ? `${octets.slice(12).join('.')}/${ipv4Prefix}`
      : `${ipaddr.fromByteArray(octets).toString()}/${ipv6Prefix}`;
  }
}
