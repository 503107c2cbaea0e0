import { createServer, type Server, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TLSSocket } from 'node:tls';
import { formatHeader, TRAILER } from '../beep/frame.js';
import { beepXml, Code, errorXml } from '../beep/messages.js';
import { anonymousProfile, externalProfile } from '../beep/sasl.js';
import { Session, type Profile } from '../beep/session.js';
import { acceptTls, tlsProfile } from '../beep/tls.js';
import type { Certificates } from '../config/certificates.js';
import type { Config } from '../config/schema.js';
import { RefusedError } from '../errors.js';
import { irisProfile } from '../iris/beep-profile.js';
import { costOf } from '../iris/cost.js';
import { parseRequest } from '../iris/request-cache.js';
import { errorSet, writeResponse } from '../iris/response.js';
import type { IrisService } from '../iris/service.js';
import { isIpv4, parseAddress, type Address } from '../limits/address.js';
import { LIMITS } from '../limits/fixed.js';
import { Admission, type Limiter } from '../limits/limiter.js';
import { COUNTER, type Counters } from '../metrics/counters.js';
import { DRAIN_MS } from './listen.js';
import { describeBug, type Log } from './log.js';

/** Read afresh for each use, so that a reload takes effect. */
export interface BeepContext {
  readonly config: Config;
  readonly certificates: Certificates;
  readonly service: IrisService;
  readonly limiter: Limiter;
  readonly counters: Counters;
  readonly log: Log;
}

const WINDOW = 32_768;
const RATE_LIMITED = errorSet('limitExceeded', 'rate limit');

/** What a verified client certificate may be listed as: its common name, a DNS name, or its SHA-256 fingerprint. */
function namesOn(socket: TLSSocket): string[] {
  const certificate = socket.authorized ? socket.getPeerX509Certificate() : undefined;
  if (!certificate) return [];
  const common = (certificate.subject ?? '').split('\n').filter((part) => part.startsWith('CN='));
  // Node escapes any comma inside a name, so this split cannot be fooled.
  const dns = (certificate.subjectAltName ?? '').split(', ').filter((part) => part.startsWith('DNS:'));
  return [
    ...common.map((part) => part.slice(3)),
    ...dns.map((part) => part.slice(4)),
    certificate.fingerprint256,
  ];
}

/** The BEEP port: who may connect, what they are offered, and their IRIS requests. */
export class BeepListener {
  readonly server: Server = createServer({ noDelay: true }, (socket) => this.accept(socket));
  /** Each connection's present session, which TLS replaces. */
  private readonly sessions = new Map<Socket, Session | undefined>();
  private readonly perAddress = new Map<string, number>();

  constructor(private readonly context: BeepContext) {}

  get connections(): number {
    return this.sessions.size;
  }

  /** Lets requests under way finish, then ends every connection. */
  async close(): Promise<void> {
    this.server.close();
    const deadline = sleep(DRAIN_MS, undefined, { ref: false });
    await Promise.all(
      [...this.sessions].map(async ([socket, session]) => {
        const flushed = session
          ?.drain()
          .then(() => new Promise((resolve) => session.link.socket.end(resolve as () => void)));
        await Promise.race([flushed?.catch(() => undefined), deadline]);
        socket.destroy();
      }),
    );
  }

  private accept(socket: Socket): void {
    const { config, limiter, counters } = this.context;
    const address = parseAddress(socket.remoteAddress ?? '::');
    // One IPv6 host has a whole /64.
    const key = (isIpv4(address) ? address : address.subarray(0, 2)).join();
    const open = this.perAddress.get(key) ?? 0;
    const admission = limiter.admit(address, Date.now() | 0);
    const crowded =
      this.sessions.size >= config.sessions.max || (!limiter.exempt && open >= config.sessions.perAddress);
    socket.on('error', () => socket.destroy());
    if (admission === Admission.Denied || crowded) {
      counters[COUNTER.beep_sessions.refused]++;
      return decline(socket, crowded ? 'too many connections' : 'this address may not connect');
    }
    counters[COUNTER.beep_sessions.accepted]++;
    this.perAddress.set(key, open + 1);
    socket.once('close', () => {
      const left = (this.perAddress.get(key) ?? 1) - 1;
      if (left > 0) this.perAddress.set(key, left);
      else this.perAddress.delete(key);
      this.sessions.delete(socket);
    });
    this.begin(socket, socket, address);
  }

  /** Starts a session on the bare socket, or on `stream` once that is secured. */
  private begin(
    socket: Socket,
    stream: Duplex,
    address: Address,
    secured?: { names: string[]; serverName?: string },
  ): void {
    const { config, certificates, service, counters, log } = this.context;
    const profiles: Profile[] = service.registryTypes.map((type) =>
      irisProfile(type, (xml, session) =>
        this.answer(xml, session.identity, session.serverName ?? secured?.serverName, address),
      ),
    );
    profiles.push(anonymousProfile);
    if (secured) profiles.push(externalProfile(() => secured.names.filter((name) => this.tierOf(name))));
    else if (certificates.any)
      profiles.push(tlsProfile((_, serverName) => this.secure(socket, address, serverName)));

    const session = new Session(stream, {
      role: 'listener',
      profiles,
      maxMessage: LIMITS.beepRequestOctets,
      window: WINDOW,
      idleMs: config.sessions.idleTimeout,
      onFault: (error) => log.error(describeBug(error), 'a BEEP request failed'),
    });
    this.sessions.set(socket, session);
    this.limitHandshake(socket, session.greeting);
    void session.link.ended.then((error) => {
      if (!error) return;
      counters[COUNTER.beep_sessions.failed]++;
      log.debug({ reason: error.name }, 'a BEEP session was ended');
    });
  }

  private secure(socket: Socket, address: Address, serverName: string | undefined): void {
    const handshake = acceptTls(socket, this.context.certificates.optionsFor(serverName));
    this.sessions.set(socket, undefined);
    this.limitHandshake(socket, handshake);
    handshake.then(
      (stream) => this.begin(socket, stream, address, { names: namesOn(stream), serverName }),
      () => this.context.counters[COUNTER.beep_sessions.failed]++,
    );
  }

  private limitHandshake(socket: Socket, handshake: Promise<unknown>): void {
    const timer = setTimeout(() => socket.destroy(), this.context.config.sessions.handshakeTimeout).unref();
    void handshake.catch(() => socket.destroy()).finally(() => clearTimeout(timer));
  }

  private tierOf(identity: string | null | undefined): string | undefined {
    const listed = (client: string): boolean => client.toLowerCase() === identity?.toLowerCase();
    return Object.entries(this.context.config.access.tiers).find(([, { clients }]) =>
      clients.some(listed),
    )?.[0];
  }

  private async answer(
    xml: Buffer,
    identity: Session['identity'],
    authority = '',
    address: Address,
  ): Promise<string> {
    const { service, limiter, counters } = this.context;
    try {
      const admission = limiter.admit(address, Date.now() | 0);
      const { quota } = limiter;
      if (admission === Admission.Admitted) limiter.charge(1, 0);
      const request = parseRequest(xml);
      if (admission !== Admission.Admitted) {
        counters[COUNTER.rate_limited.beep]++;
        return writeResponse({ resultSets: request.searchSets.map(() => RATE_LIMITED) });
      }
      limiter.charge(costOf(request) - 1, 0);
      const response = writeResponse(
        await service.handle(request, { authority, quota, tier: this.tierOf(identity) }),
      );
      const octets = Buffer.byteLength(response);
      limiter.chargeLater(address, Date.now() | 0, 0, octets);
      if (octets > LIMITS.beepReplyOctets)
        throw new RefusedError(Code.Failed, 'the reply would be too long: ask for less at once');
      counters[COUNTER.beep_requests.ok]++;
      return response;
    } catch (error) {
      counters[COUNTER.beep_requests.error]++;
      throw error;
    }
  }
}

/** RFC 3080 2.4: an error in place of the greeting. */
function decline(socket: Socket, reason: string): void {
  const payload = beepXml(errorXml(new RefusedError(Code.Unavailable, reason)));
  const header = formatHeader({
    type: 'ERR',
    channel: 0,
    msgno: 0,
    more: false,
    seqno: 0,
    size: payload.length,
  });
  // Reading on keeps the peer's greeting from turning our close into a reset.
  socket.resume().end(`${header}${payload.toString()}${TRAILER}`);
  setTimeout(() => socket.destroy(), 1000).unref();
}
