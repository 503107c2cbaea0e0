import ipaddr from 'ipaddr.js';
import { isIpv4, type Address } from '../../core/net/address.js';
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

/** An entry is an address of four words, and two counts. */
export const USAGE_OCTETS = 32;
const [WORDS, COUNTS] = [USAGE_OCTETS / 4, USAGE_OCTETS / 8];
const [NAMES, REFUSED] = [2, 3];
/** In place of an address's first word. No source is in ff00::/8. */
const CLASS = -1;
const LISTED = 10;

/** Whose each account of the limiter is, and what it has used. Threads do not wait for each other, so a count may be a little low. */
export class Usage {
  private readonly words: Int32Array;
  private readonly counts: Float64Array;

  constructor(memory: SharedArrayBuffer) {
    this.words = new Int32Array(memory);
    this.counts = new Float64Array(memory);
  }

  /** With no prefix, the account is that of the class at this position. */
  open(entry: number, prefix: Address | undefined, position: number): void {
    for (let word = 0; word < 4; word++)
      this.words[entry * WORDS + word] = prefix ? prefix[word] : word === 0 ? CLASS : position;
    this.counts[entry * COUNTS + NAMES] = this.counts[entry * COUNTS + REFUSED] = 0;
  }

  add(entry: number, names: number, refused: number): void {
    this.counts[entry * COUNTS + NAMES] += names;
    this.counts[entry * COUNTS + REFUSED] += refused;
  }

  report(policy: RatePolicy): QuotaReport {
    const { words, counts } = this;
    const classes = [...policy.classes, { name: 'default', quota: policy.quota }].map(({ name, quota }) => ({
      name,
      namesPerSecond: quota.namesPerSecond,
      names: 0,
      refused: 0,
    }));
    const tops: [field: number, entries: number[]][] = [
      [NAMES, []],
      [REFUSED, []],
    ];
    for (let entry = 0; entry < counts.length / COUNTS; entry++) {
      if (counts[entry * COUNTS + NAMES] === 0) continue;
      const isClass = words[entry * WORDS] === CLASS;
      const use = isClass ? classes.slice(0, -1).at(words[entry * WORDS + 1]) : classes.at(-1);
      if (use) use.names += counts[entry * COUNTS + NAMES];
      if (use) use.refused += counts[entry * COUNTS + REFUSED];
      for (const [field, top] of isClass ? [] : tops) {
        if (
          counts[entry * COUNTS + field] <=
          (top.length < LISTED ? 0 : counts[top[LISTED - 1] * COUNTS + field])
        )
          continue;
        top.push(entry);
        top.sort((a, b) => counts[b * COUNTS + field] - counts[a * COUNTS + field]).splice(LISTED);
      }
    }
    const [busiest, mostRefused] = tops.map(([, top]) =>
      top.map((entry) => ({
        name: this.networkOf(entry, policy),
        names: counts[entry * COUNTS + NAMES],
        refused: counts[entry * COUNTS + REFUSED],
      })),
    );
    return { enabled: policy.enabled, classes, busiest, mostRefused };
  }

  private networkOf(entry: number, { ipv4Prefix, ipv6Prefix }: RatePolicy): string {
    const address = this.words.slice(entry * WORDS, entry * WORDS + 4);
    const octets = [...address].flatMap((word) => [24, 16, 8, 0].map((shift) => (word >>> shift) & 0xff));
    return isIpv4(address)
      ? `${octets.slice(12).join('.')}/${ipv4Prefix}`
      : `${ipaddr.fromByteArray(octets).toString()}/${ipv6Prefix}`;
  }
}
