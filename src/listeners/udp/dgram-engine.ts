import type { RemoteInfo, Socket } from 'node:dgram';
import { once } from 'node:events';
import { monotonicNow } from '../../core/clock.js';
import { COUNTER, observeHandling, type Counters } from '../../core/counters.js';
import { parseAddress } from '../../core/net/address.js';
import { createIpSocket, growBuffers } from '../../core/net/udp-socket.js';
import { REPLIES, MAX_REQUEST } from '../../protocol/lwz/memory.js';
import { Clock, SOCKET_BUFFER, type Engine, type PacketSink } from './engine.js';

/** Replies that may wait for a full socket buffer before we drop more. */
const MAX_QUEUED = 4096;

/** `node:dgram`, which runs everywhere. */
export class DgramEngine implements Engine {
  readonly address = new Int32Array(4);
  port = 0;
  readonly clock = new Float64Array(Clock.Size);

  private readonly handlingTime = this.clock.subarray(Clock.Handling);
  private readonly socket: Socket;
  private ip = '';

  constructor(
    private readonly local: { host: string; port: number },
    private readonly memory: Buffer,
    private readonly counters: Counters,
  ) {
    this.socket = createIpSocket(local.host);
  }

  async start(sink: PacketSink): Promise<number> {
    const { socket } = this;
    const listening = once(socket, 'listening');
    socket.on('message', (packet, source) => this.serve(packet, source, sink));
    socket.bind(this.local.port, this.local.host);
    await listening;
    socket.on('error', () => this.counters[COUNTER.dropped.send_failed]++);
    growBuffers(socket, SOCKET_BUFFER);
    return socket.address().port;
  }

  holdRoute(): (start: number, length: number) => void {
    const { ip, port } = this;
    return (start, length) => this.send(start, length, ip, port);
  }

  pause(): void {
    this.socket.removeAllListeners('message');
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.socket.close(resolve));
  }

  private serve(packet: Buffer, source: RemoteInfo, sink: PacketSink): void {
    const began = monotonicNow();
    this.clock[Clock.Monotonic] = began;
    this.clock[Clock.Wall] = Date.now();
    if (source.address !== this.ip) parseAddress(source.address, this.address);
    this.ip = source.address;
    this.port = source.port;
    const request = packet.length > MAX_REQUEST ? packet.subarray(0, MAX_REQUEST) : packet;
    this.memory.set(request);
    sink.onPacket(0, request.length);
    sink.onGroup();
    const length = sink.answer(0, request.length, REPLIES);
    this.handlingTime[0] = (monotonicNow() - began) / 1000;
    observeHandling(this.counters, this.handlingTime, 1);
    if (length > 0) this.send(REPLIES, length, source.address, source.port);
    sink.onBatchEnd();
  }

  private send(start: number, length: number, ip: string, port: number): void {
    if (this.socket.getSendQueueCount() >= MAX_QUEUED) {
      this.counters[COUNTER.dropped.send_failed]++;
      return;
    }
    // A copy, since the socket may have to queue it.
    const reply = Buffer.allocUnsafe(length);
    this.memory.copy(reply, 0, start, start + length);
    this.socket.send(reply, port, ip, this.onSent);
  }

  /** Without a callback, Node drops the error of a send in silence. */
  private readonly onSent = (error: Error | null): void => {
    if (error) this.counters[COUNTER.dropped.send_failed]++;
  };
}
