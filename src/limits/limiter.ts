import { hashWords, randomSeed, type Seed } from '../index/hash.js';
import { isIpv4, MAPPED_BITS, type Address } from './address.js';
import { NetworkMap } from './networks.js';
import type { Quota, RatePolicy } from './policy.js';

export const enum Admission {
  Admitted,
  OverLimit,
  Denied,
}

/** The memory that every thread's limiter shares. */
export interface LimiterImage {
  seed: Seed;
  accounts: SharedArrayBuffer;
}

/** An account is a debt that requests raise and time pays off. */
const enum Account {
  Owner,
  PaidAt,
  /** In thousandths of a name, so that a millisecond pays off a whole number. */
  Names,
  Bytes,
  Size,
}

const enum Rule {
  None,
  Exempt,
  Allowed,
  Denied,
  FirstClass,
}

const SETS = 1 << 16;
/** Four accounts fill a cache line. */
const SET_SIZE = 4 * Account.Size;
const NO_ACCOUNT = -1;
/** A caller may run a second ahead of its quota, and no further than an account can count. */
const MAX_CREDIT = 1_000_000_000;
/** Leaves room below 2^31 for what other threads add at the same moment. */
const MAX_DEBT = 1_500_000_000;

export function createLimiterImage(): LimiterImage {
  return { seed: randomSeed(), accounts: new SharedArrayBuffer(4 * SETS * SET_SIZE) };
}

/**
 * Rate limiting by source prefix or client class, in fixed memory and without allocation.
 * `admit` selects the caller's account; the other members then refer to it.
 */
export class Limiter {
  /** Undefined when the caller is not limited. */
  quota: Quota | undefined;
  exempt = false;
  private account = NO_ACCOUNT;
  private readonly accounts: Int32Array;
  private readonly seed: Seed;
  private readonly rules = new NetworkMap();
  private readonly prefix = new Int32Array(4);

  constructor(
    readonly policy: RatePolicy,
    image: LimiterImage,
  ) {
    this.accounts = new Int32Array(image.accounts);
    this.seed = image.seed;
    this.rules.add(policy.allow, Rule.Allowed).add(policy.exempt, Rule.Exempt);
    policy.classes.forEach(({ networks }, position) => this.rules.add(networks, Rule.FirstClass + position));
    this.rules.add(policy.deny, Rule.Denied);
  }

  /** `now` is in milliseconds and may wrap at 32 bits. */
  admit(address: Address, now: number): Admission {
    if (!this.select(address, now)) return Admission.Denied;
    const { accounts, account, quota } = this;
    if (!quota) return Admission.Admitted;
    const namesLeft = accounts[account + Account.Names] < Math.min(quota.namesPerSecond * 1000, MAX_CREDIT);
    return namesLeft && this.hasOctetsLeft() ? Admission.Admitted : Admission.OverLimit;
  }

  hasOctetsLeft(): boolean {
    const { accounts, account, quota } = this;
    return !quota || accounts[account + Account.Bytes] < Math.min(quota.bytesPerSecond, MAX_CREDIT);
  }

  /** What a request cost is known only afterwards, so a large one is served and its debt holds back the next. */
  charge(names: number, bytes: number): void {
    if (this.account === NO_ACCOUNT) return;
    this.raise(this.account + Account.Names, names * 1000);
    this.raise(this.account + Account.Bytes, bytes);
  }

  /** Charges a caller for a reply that was finished later than it was admitted. */
  chargeLater(address: Address, now: number, names: number, bytes: number): void {
    if (this.select(address, now)) this.charge(names, bytes);
  }

  secondsToWait(): number {
    if (!this.quota) return 0;
    const names = this.accounts[this.account + Account.Names] / 1000 / this.quota.namesPerSecond;
    const bytes = this.accounts[this.account + Account.Bytes] / this.quota.bytesPerSecond;
    return Math.max(1, Math.ceil(Math.max(names, bytes) - 1));
  }

  private raise(at: number, amount: number): void {
    if (this.accounts[at] < MAX_DEBT) Atomics.add(this.accounts, at, amount);
  }

  /** False if the address may not ask at all. */
  private select(address: Address, now: number): boolean {
    const { policy } = this;
    const rule: Rule = this.rules.get(address);
    this.account = NO_ACCOUNT;
    this.quota = undefined;
    this.exempt = rule === Rule.Exempt;
    if (rule === Rule.Denied || (rule === Rule.None && policy.allow.length > 0)) return false;
    if (this.exempt || !policy.enabled) return true;
    const inClass = rule >= Rule.FirstClass;
    this.quota = inClass ? policy.classes[rule - Rule.FirstClass].quota : policy.quota;
    this.account = this.findAccount(inClass ? this.hashClass(rule) : this.hashPrefix(address), now);
    this.payOff(this.account, this.quota, now);
    return true;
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
  private findAccount(owner: number, now: number): number {
    const { accounts } = this;
    const first = (owner & (SETS - 1)) * SET_SIZE;
    for (let account = first; account < first + SET_SIZE; account += Account.Size) {
      if (accounts[account + Account.Owner] === owner) return account;
    }
    let lightest = first;
    for (let account = first + Account.Size; account < first + SET_SIZE; account += Account.Size) {
      if (this.owedMs(account, now) < this.owedMs(lightest, now)) lightest = account;
    }
    accounts[lightest + Account.Owner] = owner;
    accounts[lightest + Account.PaidAt] = now;
    accounts[lightest + Account.Names] = accounts[lightest + Account.Bytes] = 0;
    return lightest;
  }

  /** How long the default quota would still take to pay an account off; negative once it has. */
  private owedMs(account: number, now: number): number {
    const { accounts } = this;
    const { namesPerSecond, bytesPerSecond } = this.policy.quota;
    const names = accounts[account + Account.Names] / namesPerSecond;
    const bytes = (accounts[account + Account.Bytes] * 1000) / bytesPerSecond;
    return (Math.max(names, bytes) - Math.abs((now - accounts[account + Account.PaidAt]) | 0)) | 0;
  }

  private payOff(account: number, quota: Quota, now: number): void {
    const { accounts } = this;
    const paidAt = accounts[account + Account.PaidAt];
    const elapsed = (now - paidAt) | 0;
    // Another thread's clock may be a little ahead. Further back, the clock was set or has wrapped.
    if (elapsed <= 0 && elapsed > -1000) return;
    if (Atomics.compareExchange(accounts, account + Account.PaidAt, paidAt, now) !== paidAt) return;
    const names = Math.min(accounts[account + Account.Names], Math.abs(elapsed) * quota.namesPerSecond);
    const bytes = Math.min(
      accounts[account + Account.Bytes],
      (Math.abs(elapsed) * quota.bytesPerSecond) / 1000,
    );
    Atomics.sub(accounts, account + Account.Names, names | 0);
    Atomics.sub(accounts, account + Account.Bytes, bytes | 0);
  }
}
