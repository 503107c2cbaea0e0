import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { COUNTER } from '../../core/counters.js';
import { RefusedError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { describeBug } from '../../core/log.js';
import type { Address } from '../../core/net/address.js';
import { acceptTls } from '../../core/net/tls.js';
import { cannotTell } from '../../core/verdict.js';
import { formatHeader, TRAILER } from '../../protocol/beep/frame.js';
import { beepXml, Code, errorXml } from '../../protocol/beep/messages.js';
import { anonymousProfile, externalProfile } from '../../protocol/beep/sasl.js';
import { Session, type Profile } from '../../protocol/beep/session.js';
import { tlsProfile } from '../../protocol/beep/tls.js';
import { renderUntaken } from '../../protocol/dchk/render.js';
import { irisProfile } from '../../protocol/iris/beep-profile.js';
import { costOf } from '../../protocol/iris/request.js';
import { parseRequest } from '../../protocol/iris/request-cache.js';
import { writeResponse } from '../../protocol/iris/response.js';
import type { Certificates } from '../certificates.js';
import type { ListenerContext, SessionLimits } from '../listener.js';
import { TcpListener, type Connection } from '../tcp-listener.js';

export interface BeepListenerOptions {
  sessions: SessionLimits;
  certificates: Certificates;
  /** The clients of each access tier. */
  tiers: Record<string, { clients: string[] }>;
}

const WINDOW = 32_768;
const OVER_LIMIT = renderUntaken(cannotTell('rate-limit'));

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

/** IRIS over BEEP: what a peer is offered, and its requests. */
export class BeepListener extends TcpListener {
  /** Each connection's present session, which TLS replaces. */
  private readonly sessions = new Map<Connection, Session>();

  constructor(
    private readonly options: () => BeepListenerOptions,
    private readonly context: ListenerContext,
  ) {
    // The session holds the idle timeout, since only a whole message counts as activity.
    super(() => options().sessions, context);
  }

  status(): { connections: number } {
    return { connections: this.open.size };
  }

  protected lastWords(reason: 'denied' | 'crowded'): string {
    this.context.counters[COUNTER.beep_sessions.refused]++;
    return errorGreeting(reason === 'crowded' ? 'too many connections' : 'this address may not connect');
  }

  protected serve(connection: Connection): void {
    const { socket } = connection;
    const end = (): unknown => socket.destroy();
    this.context.counters[COUNTER.beep_sessions.accepted]++;
    socket.once('close', () => this.sessions.delete(connection));
    connection.onDrain = () => {
      const session = this.sessions.get(connection);
      return session ? session.drain().then(() => session.link.socket.end(end), end) : end();
    };
    this.begin(connection, socket);
  }

  /** Starts a session on the bare socket, or on `stream` once that is secured. */
  private begin(
    connection: Connection,
    stream: Duplex,
    secured?: { names: string[]; serverName?: string },
  ): void {
    const { service, counters, log } = this.context;
    const { certificates, sessions } = this.options();
    const { address } = connection;
    const profiles: Profile[] = service.registryTypes.map((type) =>
      irisProfile(type, (xml, session) =>
        this.answer(xml, session.identity, session.serverName ?? secured?.serverName, address),
      ),
    );
    profiles.push(anonymousProfile);
    if (secured) profiles.push(externalProfile(() => secured.names.filter((name) => this.tierOf(name))));
    else if (certificates.any)
      profiles.push(tlsProfile((_, serverName) => this.secure(connection, serverName)));

    const session = new Session(stream, {
      role: 'listener',
      profiles,
      maxMessage: LIMITS.beepRequestOctets,
      window: WINDOW,
      idleMs: sessions.idleTimeout,
      onFault: (error) => log.error(describeBug(error), 'a BEEP request failed'),
    });
    this.sessions.set(connection, session);
    connection.limitHandshake(session.greeting);
    void session.link.ended.then((error) => {
      if (!error) return;
      counters[COUNTER.beep_sessions.failed]++;
      log.debug({ reason: error.name }, 'a BEEP session was ended');
    });
  }

  private secure(connection: Connection, serverName: string | undefined): void {
    const handshake = acceptTls(connection.socket, this.options().certificates.optionsFor(serverName));
    this.sessions.delete(connection);
    connection.limitHandshake(handshake);
    handshake.then(
      (stream) => this.begin(connection, stream, { names: namesOn(stream), serverName }),
      () => this.context.counters[COUNTER.beep_sessions.failed]++,
    );
  }

  private tierOf(identity: string | null | undefined): string | undefined {
    const listed = (client: string): boolean => client.toLowerCase() === identity?.toLowerCase();
    return Object.entries(this.options().tiers).find(([, { clients }]) => clients.some(listed))?.[0];
  }

  private async answer(
    xml: Buffer,
    identity: Session['identity'],
    authority = '',
    address: Address,
  ): Promise<string> {
    const { service, admission, counters } = this.context;
    try {
      const ticket = admission.admit(address);
      const request = parseRequest(xml);
      if (ticket.refusal) return writeResponse({ resultSets: request.searchSets.map(() => OVER_LIMIT) });
      ticket.charge(costOf(request) - 1, 0);
      const response = writeResponse(
        await service.handle(request, {
          authority,
          quota: ticket.quota,
          client: address,
          tier: this.tierOf(identity),
          mayAskFresh: admission.limiter.classOf(admission.accountOf(address))?.fresh,
        }),
      );
      const octets = Buffer.byteLength(response);
      ticket.charge(0, octets);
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
function errorGreeting(reason: string): string {
  const payload = beepXml(errorXml(new RefusedError(Code.Unavailable, reason)));
  const header = formatHeader({
    type: 'ERR',
    channel: 0,
    msgno: 0,
    more: false,
    seqno: 0,
    size: payload.length,
  });
  return `${header}${payload.toString()}${TRAILER}`;
}
