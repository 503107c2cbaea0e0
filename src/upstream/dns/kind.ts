import type { Kind } from '../kind.js';
import { NameServers, type Address } from './servers.js';
import { DnsUpstream } from './upstream.js';

export function make({ dns, timeout }: { dns: Address[]; timeout: number }): Kind {
  return { create: () => new DnsUpstream(new NameServers(dns, timeout)) };
}
