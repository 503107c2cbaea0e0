import { randomBytes } from 'node:crypto';
import { parentOf, type Name } from '../../core/names/name.js';
import { ESTIMATE, type Verdict } from '../../core/verdict.js';
import { Flag, Type, type Message } from '../../protocol/dns/message.js';
import { failedUpstream, takenAs, UpstreamError, type Upstream } from '../upstream.js';
import type { NameServers } from './servers.js';

/** A resolver, or the zone's own server. A held name is not in the DNS, so its absence makes only an estimate. */
export class DnsUpstream implements Upstream {
  readonly namesPerCheck = 1;
  /** A server's socket holds about 250 queries, with Linux's default buffer. */
  readonly width = 200;
  readonly sessions = 0;
  /** A label that nobody has. */
  private readonly nobody = randomBytes(12).toString('hex');

  constructor(private readonly servers: NameServers) {}

  async check([name]: readonly Name[], signal: AbortSignal): Promise<Verdict[]> {
    const { replies } = this.servers;
    try {
      return [(await this.exists(name.ascii, signal)) ? takenAs(name, []) : ESTIMATE];
    } catch (error) {
      // A resolver is silent about a name whose own servers are down. That must not begin a pause for all names.
      if (signal.aborted && this.servers.replies > replies)
        return [failedUpstream('it did not answer in time')];
      throw error;
    }
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** It throws if the DNS does not say. */
  private async exists(name: string, signal: AbortSignal): Promise<boolean> {
    const reply = await this.servers.ask(name, Type.NS, signal);
    const records = [...reply.answers, ...reply.authorities];
    const has = (type: number, owner: string): boolean =>
      records.some((record) => record.type === type && record.name === owner);
    if (has(Type.NS, name) || has(Type.SOA, name)) return true;
    if (reply.answers.some((record) => record.type === Type.DNAME && record.name !== name))
      throw noVerdict('the zone is an alias of another');
    if (isEvasive(reply)) throw noVerdict('it neither has the zone nor resolves names');
    if (!isDenial(reply) && !(await this.isFromWildcard(reply, signal))) return true;

    // A zone such as co.uk may be a part of the one above it, and then has no SOA.
    const zone = parentOf(name);
    if (zone === '' || has(Type.SOA, zone) || (await this.exists(zone, signal))) return false;
    throw noVerdict('it does not know the zone');
  }

  /** Whether the name is answered in every way as one is that nobody has. */
  private async isFromWildcard(reply: Message, signal: AbortSignal): Promise<boolean> {
    const { name } = reply.questions[0];
    const ask = async (about: string, type: number): Promise<string> =>
      outlineOf(await this.servers.ask(about, type, signal));
    const madeUp = [this.nobody, parentOf(name)].filter(Boolean).join('.');
    const wildcard = await ask(madeUp, Type.NS);
    if (wildcard !== outlineOf(reply)) return false;
    // RFC 4592 3.3.1: a wildcard does not reach below a name that exists. That name may have its own, so addresses count too.
    const [below, addresses, wildcardAddresses] = await Promise.all([
      ask(`${this.nobody}.${name}`, Type.NS),
      ask(name, Type.A),
      ask(madeUp, Type.A),
    ]);
    return below === wildcard && addresses === wildcardAddresses;
  }
}

function noVerdict(problem: string): UpstreamError {
  return new UpstreamError(problem, { kind: 'reply' });
}

/** RFC 6604 3: after an alias, NXDOMAIN speaks of the target. */
function isDenial({ rcode, answers }: Message): boolean {
  return rcode === 'NXDOMAIN' && answers.length === 0;
}

/** RFC 2308 2.2: a referral to the servers of some zone above, or an empty reply from a server that cannot know. */
function isEvasive({ rcode, flags, answers, authorities }: Message): boolean {
  if (rcode !== 'NOERROR' || answers.length > 0) return false;
  if (authorities.some(({ type }) => type === Type.SOA)) return false;
  if (flags & Flag.Authoritative) return false;
  return authorities.length > 0 || !(flags & Flag.RecursionAvailable);
}

/** What a reply says of the name that was asked about, in a form that is the same for any name. */
function outlineOf(reply: Message): string {
  const own = reply.answers.filter(({ name }) => name === reply.questions[0].name);
  const records = own.map((record) =>
    record.type === Type.CNAME
      ? reply.dataOf(record).name()
      : reply.bytes.toString('hex', record.dataStart, record.end),
  );
  return [reply.rcode, ...records.sort()].join(' ');
}
