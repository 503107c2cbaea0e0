import { ConnectionError, ResolutionError } from '../core/errors.js';
import { BEEP_PORT } from '../protocol/iris/beep-profile.js';
import type { Transport } from '../protocol/iris/uri.js';
import { LWZ_PORT } from '../protocol/lwz/wire.js';
import type { BeepOptions } from './beep-connection.js';
import { BeepTransport } from './beep-transport.js';
import { Candidates } from './candidates.js';
import type { RequestXml } from './check-request.js';
import type { Errand } from './failover.js';
import { LwzTransport, TooLarge, type LwzOptions } from './lwz-transport.js';
import type { Endpoint, ServerFinder, Target } from './resolver.js';
import { Semaphore } from './waiting.js';

export type RouteOptions = LwzOptions & BeepOptions & { concurrency: number };

/** The BEEP port that goes with an LWZ port: the registered pair, and dchkd's own. */
const BEEP_PORTS = new Map([
  [LWZ_PORT, BEEP_PORT],
  [7150, 7020],
]);

/** How long requests go straight to BEEP after it has answered where UDP was silent. */
const DETOUR_MS = 60_000;

/** Where an LWZ server's BEEP service is, if that can be known. */
function beepTargetOf(target: Target): Target[] {
  const port = target.port && BEEP_PORTS.get(target.port);
  return target.transport === 'lwz' && (port || !target.port) ? [{ ...target, transport: 'beep', port }] : [];
}

/** The way to one service, over both transports. */
export class Route {
  /** Whether what is not a check goes straight to BEEP. */
  readonly beepFirst: boolean;
  private readonly lwz: LwzTransport | undefined;
  private readonly beep: BeepTransport | undefined;
  /** Whether BEEP was asked for, and is not only the way out for what UDP cannot carry. */
  private readonly beepWanted: boolean;
  /** Until when UDP is taken to be blocked. */
  private detourUntil = 0;
  private readonly outstanding: Semaphore;

  /** `fallback` says where the BEEP service of an LWZ server is. */
  constructor(
    targets: readonly Target[],
    fallback: Target | undefined,
    finder: ServerFinder,
    private readonly options: RouteOptions,
  ) {
    const candidates = (from: readonly Target[], transport: Transport): Candidates =>
      new Candidates(async function* (onTrouble): AsyncGenerator<Endpoint> {
        for (const target of from) yield* finder.find(target, transport, onTrouble);
      });
    // Whoever asks for TLS gets UDP only by naming it.
    const overLwz = targets.filter(({ transport }) => transport === 'lwz' || (!transport && !options.tls));
    const named = targets.filter(({ transport }) => transport !== 'lwz');
    const overBeep = fallback ? [...named, fallback] : [...named, ...targets.flatMap(beepTargetOf)];
    this.lwz = overLwz.length > 0 ? new LwzTransport(candidates(overLwz, 'lwz'), options) : undefined;
    this.beep = overBeep.length > 0 ? new BeepTransport(candidates(overBeep, 'beep'), options) : undefined;
    this.beepWanted = named.length > 0;
    this.beepFirst = this.beepWanted || fallback !== undefined || options.tls !== undefined;
    this.outstanding = new Semaphore(options.concurrency);
  }

  /** How many requests are worth starting at once. Names that wait for one share packets. */
  get concurrency(): number {
    return this.lwz?.isSingle ? 1 : this.options.concurrency;
  }

  /** Asks over LWZ where it can, and over BEEP for the rest. Throws TooLarge if splitting the request would help. */
  async request<T>(
    xml: RequestXml,
    read: (xml: string) => T,
    errand: Errand,
    splittable: boolean,
  ): Promise<T> {
    const { lwz, beep } = this;
    // A question that goes on to another server keeps its transport: the other one leads to the same servers.
    const earlier = errand.heard.at(-1)?.endpoint.transport;
    if (!lwz || earlier === 'beep') return this.overBeep(xml, read, errand);
    if (!earlier && this.detourUntil > performance.now()) {
      try {
        return await this.overBeep(xml, read, errand);
      } catch {
        this.detourUntil = 0;
        errand.heard.length = 0;
      }
    }
    let isOpen = true;
    // RFC 4993 4 and RFC 3958 2.2.4: after silence, the service's other protocol is tried.
    const detour = async (): Promise<T> => {
      const own: Errand = { ...errand, heard: [] };
      const result = await this.overBeep(xml, read, own);
      if (!isOpen) return result;
      this.detourUntil = performance.now() + DETOUR_MS;
      errand.heard.push(...own.heard);
      return result;
    };
    try {
      return await this.outstanding.run(() =>
        lwz.request(xml, { read, errand, splittable, detour: beep && detour }),
      );
    } catch (error) {
      const unreachable =
        this.beepWanted && !earlier && (error instanceof ResolutionError || error instanceof ConnectionError);
      if (!beep || (error instanceof TooLarge ? splittable : !unreachable)) throw error;
      errand.heard.length = 0;
      return this.overBeep(xml, read, errand);
    } finally {
      isOpen = false;
    }
  }

  async overBeep<T>(xml: RequestXml, read: (xml: string) => T, errand: Errand): Promise<T> {
    if (!this.beep) throw new ResolutionError('no BEEP server is known');
    return this.beep.request(xml.toString(), read, errand);
  }

  async close(): Promise<void> {
    this.lwz?.close();
    await this.beep?.close();
  }
}
