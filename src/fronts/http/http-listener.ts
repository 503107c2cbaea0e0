import { createServer, type RequestListener, type Server } from 'node:http';
import { LIMITS } from '../../core/limits.js';
import type { Front, FrontContext } from '../front.js';
import { TcpListener, type Connection } from '../tcp-listener.js';

const REQUEST_MS = LIMITS.httpRequestSeconds * 1000;
/** Also ends a peer that has stopped reading. */
const IDLE_MS = 2 * REQUEST_MS;
/** Proxies keep an idle connection for 60 s, and fail the request that meets our close. */
const KEEP_ALIVE_MS = 75_000;
const CROWDED =
  'HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\ncontent-length: 0\r\nretry-after: 1\r\n\r\n';

/** `node:http` on our TCP listener. A source is known only with each request, so connections are not screened. */
export class HttpListener implements Front {
  private readonly http: Server;
  private readonly tcp = new TcpListener({
    limits: () => ({ max: LIMITS.httpConnections, idleMs: IDLE_MS }),
    isProxy: (address) => this.isProxy?.(address) ?? false,
    serve: (connection) => this.serve(connection),
    decline: () => CROWDED,
  });

  constructor(
    onRequest: RequestListener,
    maxHeaderSize?: number,
    private readonly isProxy?: FrontContext['isProxy'],
  ) {
    const timeouts = {
      requestTimeout: REQUEST_MS,
      headersTimeout: REQUEST_MS,
      keepAliveTimeout: KEEP_ALIVE_MS,
      connectionsCheckingInterval: 2000,
    };
    this.http = createServer({ ...timeouts, maxHeaderSize }, onRequest);
    // Between requests, Node sets a socket's timeout itself, and then puts this one back.
    this.http.timeout = IDLE_MS;
  }

  async listen(ip: string, port: number): Promise<number> {
    const bound = await this.tcp.listen(ip, port);
    // Node keeps track of requests, and times them, only after this.
    this.http.emit('listening');
    return bound;
  }

  async close(): Promise<void> {
    const sweep = setInterval(() => this.http.closeIdleConnections(), 20);
    await this.tcp.close();
    clearInterval(sweep);
    this.http.close();
  }

  private serve(connection: Connection): void {
    connection.socket.allowHalfOpen = true;
    // Only Node knows when a request is under way, so `close` has it sweep.
    connection.onDrain = () => undefined;
    this.http.emit('connection', connection.socket);
  }
}
