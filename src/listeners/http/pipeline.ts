import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { LIMITS } from '../../core/limits.js';
import { waitForSlice } from '../../core/steps.js';

/** Node hands over pipelined requests all at once. This passes each on only when the reply before it has drained. */
export class Pipeline {
  /** The requests that wait, for each connection that has pipelined any. */
  private readonly queues = new WeakMap<Socket, { waiting: number }>();
  private waiting = 0;

  constructor(private readonly onRequest: RequestListener) {}

  add(request: IncomingMessage, response: ServerResponse): void {
    // A response gets the socket once the one before it is with the kernel.
    if (response.socket) this.onRequest(request, response);
    else this.hold(request, response);
  }

  private hold(request: IncomingMessage, response: ServerResponse): void {
    const { socket } = request;
    // Node parses all that one read has brought, which may be thousands of requests.
    if (this.waiting >= LIMITS.httpWaitingRequests) socket.destroy();
    if (socket.destroyed) return;
    const queue = this.queues.get(socket) ?? this.openQueue(socket);
    if (queue.waiting === 0) socket.pause();
    queue.waiting++;
    this.waiting++;
    const take = (): void => {
      if (socket.destroyed) return;
      queue.waiting--;
      this.waiting--;
      if (queue.waiting === 0) socket.resume();
      this.onRequest(request, response);
    };
    // Waiting for a slice lets other connections have their turn.
    response.once('socket', () => void waitForSlice().then(take));
  }

  private openQueue(socket: Socket): { waiting: number } {
    const queue = { waiting: 0 };
    this.queues.set(socket, queue);
    // Node resumes the socket at the end of each request that it parses.
    socket.on('resume', () => {
      if (queue.waiting > 0) socket.pause();
    });
    socket.once('close', () => {
      this.waiting -= queue.waiting;
    });
    return queue;
  }
}
