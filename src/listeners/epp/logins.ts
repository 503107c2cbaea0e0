import { LRUCache } from 'lru-cache';
import { LIMITS } from '../../core/limits.js';
import { hostOf, type Address } from '../../core/net/address.js';
import { SerialQueue } from '../../core/steps.js';
import { isPassword, type Credentials } from './passwords.js';

/** Checks passwords. A host has one checked at a time, and none for a while once too many were wrong. */
export class Logins {
  private readonly failures = new LRUCache<string, number>({ max: 100_000, ttl: 60_000 });
  private readonly queues = new LRUCache<string, SerialQueue>({ max: 10_000 });

  attempt(
    address: Address,
    password: string,
    account: Credentials | undefined,
  ): Promise<'right' | 'wrong' | 'locked'> {
    const host = hostOf(address);
    const queue = this.queues.get(host) ?? new SerialQueue();
    this.queues.set(host, queue);
    return queue.run(async () => {
      const failures = this.failures.get(host) ?? 0;
      if (failures >= LIMITS.eppLoginsPerMinute) return 'locked';
      if (await isPassword(password, account)) return 'right';
      this.failures.set(host, failures + 1, { noUpdateTTL: true });
      return 'wrong';
    });
  }
}
