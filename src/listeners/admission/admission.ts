import { monotonicNow } from '../../core/clock.js';
import { DENIED, RATE_LIMITED, type Counters } from '../../core/counters.js';
import type { Quota } from '../../core/limits.js';
import type { Address } from '../../core/net/address.js';
import { NO_ACCOUNT, type Limiter } from './limiter.js';

/** What `enter` returns in place of an account. */
export const enum Refusal {
  Denied = -1,
  OverLimit = -2,
}

/** One request that was let in. It bills its own source, however long it takes. */
export interface Ticket {
  refusal?: undefined;
  /** Undefined when the caller is not limited. */
  quota: Quota | undefined;
  charge(names: number, octets: number): void;
}

export type Refused = { refusal: 'denied' } | { refusal: 'rate-limit'; retryAfterSeconds: number };

/** Every listener asks this first. It denies addresses, holds callers to their quota, charges them, and counts what it refused. */
export class Admission {
  constructor(
    /** Replaced on a reload. */
    public limiter: Limiter,
    private readonly counters: Counters,
  ) {}

  /** For the packet loop: the account to charge, or a Refusal. It allocates nothing. */
  enter(address: Address, now: number): number {
    return this.judge(this.limiter.accountOf(address, now));
  }

  /** Lets one request in, and charges it one name at once. A caller who has logged in may draw on a class. */
  admit(address: Address, className?: string): Ticket | Refused {
    const { limiter } = this;
    const account: Refusal = this.judge(this.accountOf(address, className));
    if (account === Refusal.Denied) return { refusal: 'denied' };
    if (account === Refusal.OverLimit)
      return {
        refusal: 'rate-limit',
        retryAfterSeconds: limiter.secondsToWait(this.accountOf(address, className)),
      };
    limiter.charge(account, 1, 0);
    return {
      quota: limiter.quotaOf(account),
      charge: (names, octets) => this.limiter.charge(this.accountOf(address, className), names, octets),
    };
  }

  /** Whether an address may connect. That costs nothing. */
  screen(address: Address): 'denied' | 'exempt' | 'limited' {
    const account = this.accountOf(address);
    if (account !== NO_ACCOUNT) return this.limiter.isExempt(account) ? 'exempt' : 'limited';
    this.counters[DENIED]++;
    return 'denied';
  }

  /** Another source may take over an account at any time, so look it up again after each wait. */
  accountOf(address: Address, className?: string): number {
    const { limiter } = this;
    const now = monotonicNow() | 0;
    const account = limiter.accountOf(address, now);
    if (className === undefined || account === NO_ACCOUNT) return account;
    const position = limiter.policy.classes.findIndex(({ name }) => name === className);
    return position < 0 ? account : limiter.accountOfClass(position, now);
  }

  /** As `enter`, for an account that has been looked up already. */
  judge(account: number): number {
    const { limiter } = this;
    if (account !== NO_ACCOUNT && limiter.hasNamesLeft(account) && limiter.hasOctetsLeft(account))
      return account;
    limiter.countRefusal(account);
    this.counters[account === NO_ACCOUNT ? DENIED : RATE_LIMITED]++;
    return account === NO_ACCOUNT ? Refusal.Denied : Refusal.OverLimit;
  }
}
