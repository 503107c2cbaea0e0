import type { Quota } from '../../core/limits.js';
import { isIpv4, MAPPED_BITS, type Address } from '../../core/net/address.js';
import { hashWords, randomSeed, type Seed } from '../../core/table/hash.js';
import { ACCOUNTS_OCTETS, ENTRY_BITS, Field, placeOf, SET_BITS, WAYS } from './accounts.js';
import { NetworkMap } from './networks.js';
import type { RatePolicy } from './policy.js';
import { Usage } from './usage.js';

/** The memory that every thread's limiter shares. */
export interface LimiterImage {
  seed: Seed;
  accounts: SharedArrayBuffer;
}

/** An account's number is its rule, above the bits of its entry. */
const enum Rule {
  None,
  Exempt,
  Allowed,
  Denied,
  FirstClass,
}

/** A caller may run a second ahead of its quota, and no further than an account can count. */
const MAX_CREDIT = 1_000_000_000;
/** Leaves room below 2^31 for what other threads add at the same moment. */
const MAX_DEBT = 1_500_000_000;

/** For an address that may not ask at all. */
export const NO_ACCOUNT = -1;

export function createLimiterImage(): LimiterImage {
  return { seed: randomSeed(), accounts: new SharedArrayBuffer(ACCOUNTS_OCTETS) };
}

/** Accounts by source prefix or client class, in fixed memory and without allocation. Requests raise a debt, and time pays it off. */
export class Limiter {
  readonly usage: Usage;
  /** By rule; undefined where there is no limit. */
  private readonly quotas: (Quota | undefined)[];
  private readonly accounts: Int32Array;
  private readonly seed: Seed;
  private readonly rules = new NetworkMap();
  private readonly prefix = new Int32Array(4);
  /** Packets come in bursts, so the last address is kept with its rule and its account's owner. */
  private readonly last = { address: new Int32Array(4), known: false, rule: Rule.None, owner: 0 };
  /** What was noted and is not charged yet. */
  private readonly tab = { account: NO_ACCOUNT, names: 0, bytes: 0 };

  constructor(
    readonly policy: RatePolicy,
    readonly image: LimiterImage,
  ) {
    this.accounts = new Int32Array(image.accounts);
    this.seed = image.seed;
    this.usage = new Usage(image.accounts);
    this.rules.add(policy.allow, Rule.Allowed).add(policy.exempt, Rule.Exempt);
    policy.classes.forEach(({ networks }, position) => this.rules.add(networks, Rule.FirstClass + position));
    this.rules.add(policy.deny, Rule.Denied);
    const quotas = [
      policy.quota,
      undefined,
      policy.quota,
      undefined,
      ...policy.classes.map(({ quota }) => quota),
    ];
    this.quotas = quotas.map((quota) => (policy.enabled ? quota : undefined));
  }

  /** The address's account, paid off up to `now`, which is in milliseconds and may wrap at 32 bits. */
  accountOf(address: Address, now: number): number {
    const { rule, owner } = this.identify(address);
    if (rule === Rule.Denied || (rule === Rule.None && this.policy.allow.length > 0)) return NO_ACCOUNT;
    return this.open(rule, owner, now);
  }

  /** The same for a class, by its position in the policy. */
  accountOfClass(position: number, now: number): number {
    return this.open(Rule.FirstClass + position, this.hashClass(Rule.FirstClass + position), now);
  }

  /** Undefined when the caller is not limited. */
  quotaOf(account: number): Quota | undefined {
    return account === NO_ACCOUNT ? undefined : this.quotas[account >> ENTRY_BITS];
  }

  classOf(account: number): RatePolicy['classes'][number] | undefined {
    return this.policy.classes[(account >> ENTRY_BITS) - Rule.FirstClass];
  }

  isExempt(account: number): boolean {
    return account >> ENTRY_BITS === (Rule.Exempt as number);
  }

  hasNamesLeft(account: number): boolean {
    const quota = this.quotaOf(account);
    if (!quota) return true;
    const noted = account === this.tab.account ? 1000 * this.tab.names : 0;
    return (
      this.accounts[placeOf(account) + Field.Names] + noted <
      Math.min(quota.namesPerSecond * 1000, MAX_CREDIT)
    );
  }

  hasOctetsLeft(account: number): boolean {
    const quota = this.quotaOf(account);
    if (!quota) return true;
    const noted = account === this.tab.account ? this.tab.bytes : 0;
    return this.accounts[placeOf(account) + Field.Bytes] + noted < Math.min(quota.bytesPerSecond, MAX_CREDIT);
  }

  /** As `charge`, but other threads see it only after `settle`. One atomic addition then serves a burst. */
  note(account: number, names: number, bytes: number): void {
    const { tab } = this;
    if (account !== tab.account) this.settle();
    tab.account = account;
    tab.names += names;
    tab.bytes += bytes;
  }

  settle(): void {
    const { tab } = this;
    this.charge(tab.account, tab.names, tab.bytes);
    tab.account = NO_ACCOUNT;
    tab.names = 0;
    tab.bytes = 0;
  }

  /** What a request cost is known only afterwards, so a large one is served and its debt holds back the next. */
  charge(account: number, names: number, bytes: number): void {
    if (!this.quotaOf(account)) return;
    const place = placeOf(account);
    this.usage.add(place, names, 0);
    this.raise(place + Field.Names, names * 1000);
    this.raise(place + Field.Bytes, bytes);
  }

  countRefusal(account: number): void {
    if (this.quotaOf(account)) this.usage.add(placeOf(account), 0, 1);
  }

  secondsToWait(account: number): number {
    const quota = this.quotaOf(account);
    if (!quota) return 0;
    const names = this.accounts[placeOf(account) + Field.Names] / 1000 / quota.namesPerSecond;
    const bytes = this.accounts[placeOf(account) + Field.Bytes] / quota.bytesPerSecond;
    return Math.max(1, Math.ceil(Math.max(names, bytes) - 1));
  }

  private open(rule: Rule, owner: number, now: number): number {
    const quota = this.quotas[rule];
    if (!quota) return rule << ENTRY_BITS;
    const entry = this.findEntry(rule, owner, now);
    this.payOff(placeOf(entry), quota, now);
    return (rule << ENTRY_BITS) | entry;
  }

  private identify(address: Address): { rule: Rule; owner: number } {
    const { last } = this;
    let differs = 0;
    for (let word = 0; word < 4; word++) {
      differs |= last.address[word] ^ address[word];
      last.address[word] = address[word];
    }
    if (differs === 0 && last.known) return last;
    last.known = true;
    last.rule = this.rules.get(address);
    if (!this.quotas[last.rule]) return last;
    last.owner = last.rule >= Rule.FirstClass ? this.hashClass(last.rule) : this.hashPrefix(address);
    return last;
  }

  private raise(at: number, amount: number): void {
    if (this.accounts[at] < MAX_DEBT) Atomics.add(this.accounts, at, amount);
  }

  private hashClass(rule: number): number {
    this.prefix[0] = rule;
    return hashWords(this.prefix, 0, 1, this.seed);
  }

  private hashPrefix(address: Address): number {
    const ipv4 = isIpv4(address);
    const length = ipv4 ? MAPPED_BITS + this.policy.ipv4Prefix : this.policy.ipv6Prefix;
    for (let word = 0; word < 4; word++) {
      const bits = length - 32 * word;
      this.prefix[word] = bits >= 32 ? address[word] : bits > 0 ? address[word] & (-1 << (32 - bits)) : 0;
    }
    return ipv4 ? hashWords(this.prefix, 2, 2, this.seed) : hashWords(this.prefix, 0, 4, this.seed);
  }

  /** A newcomer takes the account in its set that owes least, so a flood of sources cannot clear a heavy debt. */
  private findEntry(rule: Rule, owner: number, now: number): number {
    const { accounts } = this;
    const first = (owner & ((1 << SET_BITS) - 1)) * WAYS;
    for (let entry = first; entry < first + WAYS; entry++) {
      if (accounts[placeOf(entry) + Field.Owner] === owner) return entry;
    }
    let lightest = first;
    for (let entry = first + 1; entry < first + WAYS; entry++) {
      if (this.owedMs(placeOf(entry), now) < this.owedMs(placeOf(lightest), now)) lightest = entry;
    }
    const place = placeOf(lightest);
    if (rule < Rule.FirstClass) this.hashPrefix(this.last.address);
    this.usage.open(place, rule < Rule.FirstClass ? this.prefix : undefined, rule - Rule.FirstClass);
    accounts[place + Field.Owner] = owner;
    accounts[place + Field.PaidAt] = now;
    accounts[place + Field.Names] = 0;
    accounts[place + Field.Bytes] = 0;
    return lightest;
  }

  /** How long the default quota would still take to pay an account off; negative once it has. */
  private owedMs(place: number, now: number): number {
    const { accounts } = this;
    const { namesPerSecond, bytesPerSecond } = this.policy.quota;
    const names = accounts[place + Field.Names] / namesPerSecond;
    const bytes = (accounts[place + Field.Bytes] * 1000) / bytesPerSecond;
    return (Math.max(names, bytes) - Math.abs((now - accounts[place + Field.PaidAt]) | 0)) | 0;
  }

  private payOff(place: number, quota: Quota, now: number): void {
    const { accounts } = this;
    const paidAt = accounts[place + Field.PaidAt];
    const elapsed = (now - paidAt) | 0;
    // Another thread's clock may be a little ahead. Further back, the clock has wrapped.
    if (elapsed <= 0 && elapsed > -1000) return;
    if (Atomics.compareExchange(accounts, place + Field.PaidAt, paidAt, now) !== paidAt) return;
    const names = Math.min(accounts[place + Field.Names], Math.abs(elapsed) * quota.namesPerSecond);
    const bytes = Math.min(accounts[place + Field.Bytes], (Math.abs(elapsed) * quota.bytesPerSecond) / 1000);
    Atomics.sub(accounts, place + Field.Names, names | 0);
    Atomics.sub(accounts, place + Field.Bytes, bytes | 0);
  }
}
