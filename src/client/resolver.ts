// Finding the servers for an IRIS URI: RFC 3981 7.3, with S-NAPTR (RFC 3958) and SRV (RFC 2782).

import type { NaptrRecord, SrvRecord } from 'node:dns';
import { lookup, type Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { BEEP_PORT } from '../protocol/iris/beep-profile.js';
import type { IrisUri, Transport } from '../protocol/iris/uri.js';
import { LWZ_PORT } from '../protocol/lwz/wire.js';
import { ancestorsOf } from '../core/names/name.js';
import { Dns } from './dns.js';

/** One address to try. */
export interface Endpoint {
  transport: Transport;
  ip: string;
  port: number;
  /** The name that was resolved, which is what the server is asked as and must prove to be. */
  authority: string;
  /** Whether it came with a port, and so more likely names a machine than a registry. */
  machine?: boolean;
}

export type Target = Pick<IrisUri, 'transport' | 'registryType' | 'resolution' | 'host' | 'port'>;

const WELL_KNOWN: Record<Transport, number> = { lwz: LWZ_PORT, beep: BEEP_PORT };
/** Non-terminal records followed for one name, which also ends loops. */
const MAX_NAPTR_LOOKUPS = 16;

/** RFC 2782: by priority, and within one by a draw that favours weight. */
export function orderServices(
  records: readonly SrvRecord[],
  random: () => number = Math.random,
): SrvRecord[] {
  // Sorting by an exponential variate is the same as drawing one after another in proportion to weight.
  const drawn = records.map((record) => ({ record, key: -Math.log(1 - random()) / (record.weight || 1e-3) }));
  return drawn
    .sort((a, b) => a.record.priority - b.record.priority || a.key - b.key)
    .map(({ record }) => record);
}

export class ServerFinder {
  private readonly dns: Dns;

  /** With no `nameServers`, the system's are used, and addresses may also come from its hosts file. */
  constructor(private readonly nameServers?: readonly string[]) {
    this.dns = new Dns(nameServers);
  }

  cancel(): void {
    this.dns.cancel();
  }

  /** Yields servers best first. The DNS is asked for more only when those so far have failed. */
  find(
    target: Target,
    transport: Transport,
    onTrouble: (trouble: string) => void = () => undefined,
  ): AsyncGenerator<Endpoint> {
    return new Search((name, query) => this.dns.ask(name, query, onTrouble), !this.nameServers).find(
      target,
      transport,
    );
  }
}

class Search {
  constructor(
    private readonly ask: <T>(name: string, query: (resolver: Resolver) => Promise<T[]>) => Promise<T[]>,
    private readonly usesSystem: boolean,
  ) {}

  async *find(target: Target, transport: Transport): AsyncGenerator<Endpoint> {
    const { host, port, resolution } = target;
    // RFC 3981 7.2: a scheme that names no transport means BEEP, unless the DNS offers another.
    const assumed = transport === (target.transport ?? 'beep');
    if (port !== undefined || isIP(host)) {
      if (!assumed) return;
      for await (const endpoint of this.addresses(host, port, transport, host))
        yield { ...endpoint, machine: true };
      return;
    }
    const upward = [host, ...ancestorsOf(host)];
    const domains = { direct: [host], bottom: upward, top: ['', ...upward.toReversed()] }[resolution];
    let foundForHost = false;
    for (const domain of domains) {
      let found = false;
      for await (const endpoint of this.located(
        domain,
        target.registryType,
        transport,
        domain || host,
        new Set(),
      )) {
        found = true;
        yield endpoint;
      }
      if (!found && assumed && domain) yield* this.addresses(domain, undefined, transport, domain);
      foundForHost ||= found && domain === host;
    }
    // RFC 3982 6.2 and 6.3 end with the original name's own addresses, which were passed over if it had records.
    if (resolution !== 'direct' && foundForHost && assumed)
      yield* this.addresses(host, undefined, transport, host);
  }

  private async *located(
    domain: string,
    service: string,
    transport: Transport,
    authority: string,
    visited: Set<string>,
  ): AsyncGenerator<Endpoint> {
    if (visited.has(domain) || visited.add(domain).size > MAX_NAPTR_LOOKUPS) return;
    const offers = ({ service: field, regexp, flags }: NaptrRecord): boolean => {
      const [tag, ...protocols] = field.toLowerCase().split(':');
      // RFC 3958 6.5 lets a record name no protocol, or no service, and so stand for all.
      const isOurs = tag === service || (tag === '' && (flags === '' || protocols.length > 0));
      return !regexp && isOurs && (protocols.length === 0 || protocols.includes(`iris.${transport}`));
    };
    const records = (await this.ask(domain, (dns) => dns.resolveNaptr(domain || '.'))).filter(offers);
    for (const { flags, replacement } of records.sort(
      (a, b) => a.order - b.order || a.preference - b.preference,
    )) {
      if (flags === '')
        yield* this.located(replacement.toLowerCase(), service, transport, authority, visited);
      else if (flags.toLowerCase() === 'a')
        yield* this.addresses(replacement, undefined, transport, authority);
      else if (flags.toLowerCase() === 's') {
        for (const { name, port } of orderServices(
          await this.ask(replacement, (dns) => dns.resolveSrv(replacement)),
        )) {
          // RFC 2782: the target "." says that there is no such service, and nothing listens on port 0.
          if (name !== '' && name !== '.' && port !== 0)
            yield* this.addresses(name, port, transport, authority);
        }
      }
    }
  }

  private async *addresses(
    host: string,
    port: number | undefined,
    transport: Transport,
    authority: string,
  ): AsyncGenerator<Endpoint> {
    for (const ip of await this.ipsOf(host))
      yield { transport, ip, port: port ?? WELL_KNOWN[transport], authority };
  }

  private async ipsOf(host: string): Promise<string[]> {
    if (isIP(host)) return [host];
    if (this.usesSystem)
      return (await lookup(host, { all: true }).catch(() => [])).map(({ address }) => address);
    return (
      await Promise.all([
        this.ask(host, (dns) => dns.resolve4(host)),
        this.ask(host, (dns) => dns.resolve6(host)),
      ])
    ).flat();
  }
}
