import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import { formatHostPort } from '../core/net/host-port.js';
import type { Channel } from '../protocol/beep/channel.js';
import { authenticate, EXTERNAL_URI } from '../protocol/beep/sasl.js';
import { Session } from '../protocol/beep/session.js';
import { startTls } from '../protocol/beep/tls.js';
import { ConnectionError, DchkdError, messageOf, RefusedError, TlsError } from '../core/errors.js';
import { askOver } from '../protocol/iris/beep-profile.js';
import { standsFor } from '../protocol/iris/certificate.js';
import { profileOf, type RegistryType } from '../protocol/iris/namespaces.js';
import { LIMITS } from '../core/limits.js';
import { decodeXml } from '../protocol/xml/parse.js';
import type { Endpoint } from './resolver.js';
import type { Trace } from './trace.js';
import { abortable, isTimeout } from './waiting.js';

/** With `cert` and `key`, the client also logs in with SASL EXTERNAL. */
export type TlsSettings = Pick<SecureContextOptions, 'ca' | 'cert' | 'key' | 'passphrase'>;

export interface BeepOptions {
  tls?: TlsSettings;
  /** Replaces the one that resolution gives. */
  authority?: string;
  /** A server answers a channel's requests one after another, so more channels let it overlap slow ones. */
  channels?: number;
  trace?: Trace;
}

const FLOW = { role: 'initiator', maxMessage: LIMITS.beepReplyOctets, window: 262_144 } as const;

/** An open BEEP session with IRIS channels. It does not keep the process alive: whoever waits must hold a timer. */
export class BeepConnection {
  private turn = 0;
  /** When the server last answered anything. */
  private heardAt = 0;

  private constructor(
    readonly endpoint: Endpoint,
    private readonly session: Session,
    private readonly channels: Channel[],
    readonly registryTypes: RegistryType[],
    private readonly trace?: Trace,
  ) {}

  static async open(endpoint: Endpoint, options: BeepOptions, signal: AbortSignal): Promise<BeepConnection> {
    const { tls, authority = endpoint.authority } = options;
    const serverName = isIP(authority) ? undefined : authority;
    const socket = connect({
      host: endpoint.ip,
      port: endpoint.port,
      noDelay: true,
      keepAlive: true,
    }).unref();
    const onAbort = (): Socket => socket.destroy(signal.reason as Error);
    signal.addEventListener('abort', onAbort);
    try {
      await once(socket, 'connect');
      let session = new Session(socket, FLOW);
      if (tls) {
        const checkServerIdentity = (): undefined => undefined;
        const secured = await startTls(session, serverName, {
          ...tls,
          servername: serverName,
          checkServerIdentity,
        });
        // TLS has verified the chain. Whose certificate it must be is for RFC 3983 to say.
        const certificate = secured.getPeerX509Certificate();
        if (!certificate || !standsFor(certificate, authority))
          throw new TlsError(`the certificate is not for ${authority}`);
        session = new Session(secured, FLOW);
      }
      const offered = await session.greeting;
      if (tls?.cert) await authenticate(session, EXTERNAL_URI, serverName);
      const registryTypes = (['dchk1', 'dreg1'] as const).filter((type) => offered.includes(profileOf(type)));
      const uri = offered.find((profile) => profile.startsWith(profileOf('')));
      if (!uri) throw new RefusedError('550', 'the server offers no IRIS profile');
      const starts = Array.from({ length: options.channels ?? 1 }, () => session.start(uri, { serverName }));
      const channels = (await Promise.all(starts)).map(({ channel }) => channel);
      return new BeepConnection(endpoint, session, channels, registryTypes, options.trace);
    } catch (error) {
      socket.destroy();
      throw error instanceof DchkdError ? error : new ConnectionError(messageOf(error), { cause: error });
    } finally {
      signal.removeEventListener('abort', onAbort);
    }
  }

  get open(): boolean {
    return this.session.link.open;
  }

  get ended(): Promise<unknown> {
    return this.session.link.ended;
  }

  async request(xml: string): Promise<string> {
    if (!this.open) throw new ConnectionError('the BEEP session has ended');
    this.report('sent', xml);
    const response = decodeXml(await askOver(this.channels[this.turn++ % this.channels.length], xml));
    this.report('received', response);
    return response;
  }

  /** The same, until `signal` fires. */
  async requestWithin(xml: string, signal: AbortSignal): Promise<string> {
    const began = performance.now();
    const request = this.request(xml).finally(() => {
      this.heardAt = performance.now();
    });
    try {
      return await abortable(request, signal);
    } catch (error) {
      // A connection that has been silent for a whole deadline may be dead without TCP knowing.
      if (isTimeout(error) && this.heardAt < began) this.destroy();
      throw error;
    }
  }

  /** Says goodbye, but waits only briefly for the server to agree. */
  async close(): Promise<void> {
    const timer = setTimeout(() => this.destroy(), 250);
    await this.session.release().catch(() => this.destroy());
    clearTimeout(timer);
  }

  destroy(): void {
    this.session.link.abort();
  }

  private report(direction: 'sent' | 'received', xml: string): void {
    const server = formatHostPort({ host: this.endpoint.ip, port: this.endpoint.port });
    this.trace?.({ direction, transport: 'beep', server, summary: `${Buffer.byteLength(xml)} octets`, xml });
  }
}
