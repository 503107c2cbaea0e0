import { AbortError, ConnectionError, TimeoutError } from '../core/errors.js';
import { BeepConnection, type BeepOptions } from './beep-connection.js';
import type { Candidates } from './candidates.js';
import { abortable } from './waiting.js';

/** How long one server may take to connect before the next is tried. */
const CONNECT_MS = 2000;

/** Requests over one BEEP connection, made when it is first needed and again when it has ended. */
export class BeepTransport {
  private current: BeepConnection | undefined;
  private connecting: Promise<BeepConnection> | undefined;
  private handshake: AbortController | undefined;
  private closed = false;
  /** When the server last answered anything. */
  private heardAt = 0;

  constructor(
    private readonly candidates: Candidates,
    private readonly options: BeepOptions,
  ) {}

  get connected(): boolean {
    return this.current?.open ?? false;
  }

  connection(): Promise<BeepConnection> {
    if (this.current?.open) return Promise.resolve(this.current);
    return (this.connecting ??= this.connect().finally(() => (this.connecting = undefined)));
  }

  /** Requests change nothing, so one that met a connection just as it ended is sent once more. */
  async request(xml: string, signal: AbortSignal): Promise<string> {
    const reused = this.connected;
    try {
      return await this.requestOnce(xml, signal);
    } catch (error) {
      if (reused && error instanceof ConnectionError) return this.requestOnce(xml, signal);
      throw error;
    }
  }

  async requestOnce(xml: string, signal: AbortSignal): Promise<string> {
    const began = performance.now();
    const connection = await abortable(this.connection(), signal);
    const request = connection.request(xml).finally(() => (this.heardAt = performance.now()));
    try {
      return await abortable(request, signal);
    } catch (error) {
      // A connection that has been silent for a whole deadline may be dead without TCP knowing.
      if (error instanceof TimeoutError && this.heardAt < began) connection.destroy();
      throw error;
    }
  }

  disconnect(): void {
    this.current?.destroy();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.handshake?.abort(new AbortError('the client was closed'));
    await this.current?.close();
  }

  private async connect(): Promise<BeepConnection> {
    let failure: Error | undefined;
    for await (const endpoint of this.candidates) {
      if (this.closed) throw new AbortError('the client was closed');
      const handshake = (this.handshake = new AbortController());
      const timer = setTimeout(
        () => handshake.abort(new TimeoutError('the server did not greet in time')),
        CONNECT_MS,
      ).unref();
      try {
        this.current = await BeepConnection.open(endpoint, this.options, handshake.signal);
        this.candidates.prefer(endpoint);
        return this.current;
      } catch (error) {
        failure = error as Error;
      } finally {
        clearTimeout(timer);
      }
    }
    this.candidates.forget();
    throw failure ?? this.candidates.noServer('BEEP');
  }
}
