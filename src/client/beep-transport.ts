import { AbortError, ConnectionError, TimeoutError } from '../core/errors.js';
import { BeepConnection, type BeepOptions } from './beep-connection.js';
import type { Candidates } from './candidates.js';
import { askInTurn, type Errand } from './failover.js';
import type { Endpoint } from './resolver.js';
import { abortable } from './waiting.js';

/** How long a server may take to connect, and to answer before the next is asked too. */
const PATIENCE_MS = 2000;

/** Requests over BEEP. A server's connection is made when it is first needed, and again when it has ended. */
export class BeepTransport {
  private readonly connections = new Map<Endpoint, BeepConnection>();
  /** A handshake outlasts a call that gives up, so that the next call gains from it. */
  private readonly handshakes = new Map<Endpoint, { done: Promise<BeepConnection>; abort(): void }>();
  private closed = false;

  constructor(
    private readonly candidates: Candidates,
    private readonly options: BeepOptions,
  ) {}

  /** To the first server that greets. */
  connection(): Promise<BeepConnection> {
    const errand = { signal: new AbortController().signal, deadline: Infinity, heard: [] };
    return this.inTurn(errand, (endpoint) => this.connectionTo(endpoint));
  }

  /** `read` makes the result from the response's XML. */
  request<T>(xml: string, read: (xml: string) => T, errand: Errand): Promise<T> {
    return this.inTurn(errand, async (endpoint, signal) => read(await this.requestAt(endpoint, xml, signal)));
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const handshake of this.handshakes.values()) handshake.abort();
    await Promise.all([...this.connections.values()].map((connection) => connection.close()));
  }

  private inTurn<T>(
    errand: Errand,
    ask: (endpoint: Endpoint, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return askInTurn(this.candidates, errand, {
      name: 'BEEP',
      patienceMs: PATIENCE_MS,
      open: (endpoint, signal) => ({ outcome: ask(endpoint, signal) }),
    });
  }

  /** Requests change nothing, so one that met a connection just as it ended is sent once more. */
  private async requestAt(endpoint: Endpoint, xml: string, signal: AbortSignal): Promise<string> {
    const kept = this.connections.get(endpoint);
    try {
      if (kept?.open) return await kept.requestWithin(xml, signal);
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
    }
    return (await abortable(this.connectionTo(endpoint), signal)).requestWithin(xml, signal);
  }

  private async connectionTo(endpoint: Endpoint): Promise<BeepConnection> {
    if (this.closed) throw new AbortError('the client was closed');
    const kept = this.connections.get(endpoint);
    if (kept?.open) return kept;
    return this.handshakes.get(endpoint)?.done ?? this.connect(endpoint);
  }

  private async connect(endpoint: Endpoint): Promise<BeepConnection> {
    const controller = new AbortController();
    const timer = setTimeout(
      () => controller.abort(new TimeoutError('the server did not greet in time')),
      PATIENCE_MS,
    ).unref();
    const done = BeepConnection.open(endpoint, this.options, controller.signal);
    const abort = (): void => controller.abort(new AbortError('the client was closed'));
    this.handshakes.set(endpoint, { done, abort });
    try {
      this.connections.set(endpoint, await done);
      return await done;
    } finally {
      clearTimeout(timer);
      this.handshakes.delete(endpoint);
    }
  }
}
