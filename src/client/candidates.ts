import { BlockList, isIPv6 } from 'node:net';
import { ResolutionError } from '../core/errors.js';
import { TIMES } from '../core/times.js';
import type { Endpoint } from './resolver.js';

/** Node does not tell us the records' lifetimes, so the DNS is asked again after this. */
const LIFETIME_MS = 300_000;
const RETRY_MS = 2000;

const PRIVATE = new BlockList();
PRIVATE.addSubnet('127.0.0.0', 8);
PRIVATE.addSubnet('10.0.0.0', 8);
PRIVATE.addSubnet('172.16.0.0', 12);
PRIVATE.addSubnet('192.168.0.0', 16);
PRIVATE.addSubnet('169.254.0.0', 16);
PRIVATE.addSubnet('::1', 128, 'ipv6');
PRIVATE.addSubnet('fc00::', 7, 'ipv6');
PRIVATE.addSubnet('fe80::', 10, 'ipv6');

/** Whether an address is on loopback, on a private network or link-local. */
export function isPrivate(ip: string): boolean {
  return PRIVATE.check(ip, isIPv6(ip) ? 'ipv6' : 'ipv4');
}

/** How a server failed. Failed servers are asked in this order, since one that gives an error does so at once. */
export const enum Fault {
  Error,
  Silence,
}

/** One server, with what is known of it. */
export interface Candidate {
  readonly endpoint: Endpoint;
  readonly isPublic: boolean;
  /** Present from a failure until it answers again. `isMissed` if a question has since had to do without it. */
  failure?: { fault: Fault; at: number; isMissed?: boolean };
  isProbed?: boolean;
}

type Failed = Candidate & Required<Pick<Candidate, 'failure'>>;

const hasFailed = (candidate: Candidate): candidate is Failed => candidate.failure !== undefined;

/** The servers to try, found as far as they are needed. */
export class Candidates {
  private found: Promise<Candidate | undefined>[] = [];
  /** The servers that `found` has yielded so far. */
  private known: Candidate[] = [];
  private source: AsyncGenerator<Candidate> | undefined;
  private expires = 0;

  /** The DNS error that kept servers from being found, if there was one. */
  private trouble: string | undefined;

  constructor(private readonly find: (onTrouble: (trouble: string) => void) => AsyncGenerator<Endpoint>) {}

  /** In the order of preference, with the failed ones at the back. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Candidate> {
    if (!this.source || performance.now() > this.expires) {
      const earlier = this.known;
      this.found = [];
      this.known = [];
      this.trouble = undefined;
      this.source = this.resolve(earlier, this.known);
      this.expires = performance.now() + LIFETIME_MS;
    }
    const { found, source } = this;
    const behind: Candidate[] = [];
    for (let position = 0; ; position++) {
      found[position] ??= source.next().then((next) => (next.done ? undefined : next.value));
      const candidate = await found[position];
      if (!candidate) break;
      if (candidate.failure) behind.push(candidate);
      else yield candidate;
    }
    const failed = behind
      .filter(hasFailed)
      .sort(({ failure: a }, { failure: b }) => a.fault - b.fault || a.at - b.at);
    yield* [...behind.filter((recovered) => !recovered.failure), ...failed];
  }

  dueForProbe(): Candidate[] {
    const now = performance.now();
    return this.known
      .filter(hasFailed)
      .filter(
        ({ isProbed, failure }) =>
          !isProbed && (failure.isMissed === true || now - failure.at >= TIMES.probeMs),
      );
  }

  noServer(transport: string): ResolutionError {
    return new ResolutionError(this.trouble ?? `the DNS names no ${transport} server`);
  }

  /** All have failed, so what the DNS said may be out of date. */
  forget(): void {
    this.expires = Math.min(this.expires, performance.now() + RETRY_MS);
  }

  /** A server that the DNS names again keeps what is known of it. */
  private async *resolve(earlier: readonly Candidate[], known: Candidate[]): AsyncGenerator<Candidate> {
    const endpoints = this.find((trouble) => {
      this.trouble = trouble;
      // After a DNS error the list may be incomplete, so it is soon looked up again.
      this.forget();
    });
    for await (const endpoint of endpoints) {
      const isSame = ({ endpoint: { ip, port, authority } }: Candidate): boolean =>
        ip === endpoint.ip && port === endpoint.port && authority === endpoint.authority;
      if (known.some(isSame)) continue;
      const candidate = earlier.find(isSame) ?? { endpoint, isPublic: !isPrivate(endpoint.ip) };
      known.push(candidate);
      yield candidate;
    }
  }
}
