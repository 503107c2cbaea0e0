import { createServer, type RequestListener, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { LIMITS } from '../../core/limits.js';
import { TIMES } from '../../core/times.js';
import type { ListenerContext } from '../listener.js';
import { TcpListener, type Connection } from '../tcp-listener.js';
import { Pipeline } from './pipeline.js';

/** Proxies keep an idle connection for 60 s, and fail the request that meets our close. */
export const KEEP_ALIVE_SECONDS = 75;
/** Also ends a peer that has stopped reading. The extra second is for a request that is on its way. */
const IDLE_MS = 1000 * (KEEP_ALIVE_SECONDS + 1);
/** Node's own limit for a request's head. One within it is never ended for the sake of others. */
const SMALL_HEAD = 16_384;
const WEIGH_MS = 50;
const CROWDED =
  'HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\ncontent-length: 0\r\nretry-after: 1\r\n\r\n';

/** `node:http` on our TCP listener. A source is known only with each request, so connections are not screened. */
export class HttpServer extends TcpListener {
  private readonly http: Server;
  /** For each connection, the octets that it had read when its last request ended. Infinity during one. */
  private readonly marks = new Map<Socket, number>();
  private weighing: NodeJS.Timeout | undefined;

  constructor(
    onRequest: RequestListener,
    private readonly maxHeaderSize?: number,
    isProxy?: ListenerContext['isProxy'],
  ) {
    super(() => ({ max: LIMITS.httpConnections, idleMs: IDLE_MS }), { isProxy });
    const timeouts = {
      requestTimeout: TIMES.httpRequestMs,
      headersTimeout: TIMES.httpRequestMs,
      // Node would make two timers for each request. The socket's one idle timer serves as well.
      keepAliveTimeout: 0,
      connectionsCheckingInterval: TIMES.httpRequestMs / 5,
    };
    const { marks } = this;
    function onFinish(this: ServerResponse): void {
      const { socket } = this.req;
      if (marks.has(socket)) marks.set(socket, socket.bytesRead);
    }
    const pipeline = new Pipeline((request, response) => {
      marks.set(request.socket, Infinity);
      response.on('finish', onFinish);
      onRequest(request, response);
    });
    this.http = createServer({ ...timeouts, maxHeaderSize }, (request, response) =>
      pipeline.add(request, response),
    );
  }

  override async listen(ip: string, port: number): Promise<number> {
    const bound = await super.listen(ip, port);
    // Node keeps track of requests, and times them, only after this.
    this.http.emit('listening');
    if (this.maxHeaderSize) this.weighing = setInterval(() => this.boundHeads(), WEIGH_MS).unref();
    return bound;
  }

  override async close(): Promise<void> {
    const sweep = setInterval(() => this.http.closeIdleConnections(), 20);
    await super.close();
    clearInterval(sweep);
    clearInterval(this.weighing);
    this.http.close();
  }

  /** Bounds the memory in unfinished request heads. Node does not show them, so this goes by each socket's octets read. */
  private boundHeads(): void {
    let sum = 0;
    for (const [socket, mark] of this.marks) {
      const held = socket.bytesRead - mark;
      if (held <= SMALL_HEAD) continue;
      sum += held;
      if (sum > LIMITS.pendingBodyOctets) socket.destroy();
    }
  }

  protected lastWords(): string {
    return CROWDED;
  }

  protected serve(connection: Connection): void {
    const { socket } = connection;
    this.marks.set(socket, 0);
    socket.once('close', () => this.marks.delete(socket));
    socket.allowHalfOpen = true;
    // Only Node knows when a request is under way, so `close` has it sweep.
    connection.onDrain = () => undefined;
    this.http.emit('connection', socket);
  }
}
