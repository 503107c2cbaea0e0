import type { Duplex } from 'node:stream';
import { ConnectionError, ProtocolError, TimeoutError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { Channel, type Handler } from './channel.js';
import { formatSeq, FrameReader, poorlyFormed, type DataFrame, type Header, type SeqFrame } from './frame.js';

export interface FlowOptions {
  /** The longest message to take. */
  maxMessage: number;
  /** The window to offer on each channel. */
  window: number;
  /** How long nothing may move before the connection ends. */
  idleMs?: number;
  onFault?: (error: unknown) => void;
}

/** Handlers that one connection may have running at once. */
const MAX_WORKING = 8;
/** How long a connection may work before others get a turn. */
const SLICE_MS = 4;
const WRITE_OCTETS = 65_536;
/** A SEQ may cross the closing of its channel, so the latest closed ones are remembered. */
const REMEMBERED_CLOSED = 64;

/** Channels on one TCP connection (RFC 3081): frames in and out, flow control, and bounds on memory. */
export class Multiplexer {
  readonly channels = new Map<number, Channel>();
  /** Resolves when the connection is over or was handed on, with the cause if that was a failure. */
  readonly ended: Promise<Error | undefined>;
  /** While set, no SEQ is sent. RFC 3080 3.1.3.1 asks for silence before TLS. */
  quiet = false;

  private readonly reader = new FrameReader((header) => this.check(header));
  private readonly timer: NodeJS.Timeout | undefined;
  private closedChannels: number[] = [];
  private readonly waiters: { ready: () => boolean; resolve: () => void; reject: (error: Error) => void }[] =
    [];
  private onEnded: (error: Error | undefined) => void = () => undefined;
  private failure: Error | undefined;
  private scheduled = false;
  private greeted = false;
  private hasSpoken = false;
  private working = 0;
  private sliceEnd = 0;
  /** Octets in messages that are not whole. */
  private partialOctets = 0;
  private waitingMessages = 0;

  constructor(
    readonly socket: Duplex,
    private readonly options: FlowOptions,
  ) {
    this.ended = new Promise((resolve) => {
      this.onEnded = resolve;
    });
    socket
      .on('data', this.receive)
      .on('drain', this.wake)
      .on('close', this.onClose)
      .on('error', this.onError);
    if (options.idleMs) {
      this.timer = setTimeout(
        () => this.abort(new TimeoutError('the BEEP session was idle')),
        options.idleMs,
      ).unref();
    }
  }

  get open(): boolean {
    return !this.failure;
  }

  add(number: number, handler: Handler): Channel {
    const channel = new Channel(number, handler, this.options.maxMessage, this.wake);
    this.channels.set(number, channel);
    return channel;
  }

  remove(number: number): void {
    this.channels.delete(number);
    this.closedChannels = [...this.closedChannels.slice(1 - REMEMBERED_CLOSED), number];
  }

  /** Resolves once `ready` holds, and rejects if the connection ends first. */
  until(ready: () => boolean): Promise<void> {
    if (this.failure) return Promise.reject(this.failure);
    return ready()
      ? Promise.resolve()
      : new Promise((resolve, reject) => this.waiters.push({ ready, resolve, reject }));
  }

  abort(error?: Error): void {
    if (!this.failure) this.detach(error).destroy();
  }

  /** Lets go of the socket, and of everything received on it so far. */
  detach(error?: Error): Duplex {
    this.failure ??= error ?? new ConnectionError('the BEEP session has ended');
    clearTimeout(this.timer);
    // The error listener stays, so that a late error on the socket has somewhere to go.
    this.socket.off('data', this.receive).off('drain', this.wake).off('close', this.onClose);
    for (const channel of this.channels.values()) channel.fail(this.failure);
    for (const { reject } of this.waiters.splice(0)) reject(this.failure);
    this.channels.clear();
    this.onEnded(error);
    return this.socket;
  }

  /** Writes on the next turn of the event loop, so that many small messages share a system call. */
  readonly wake = (): void => {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      this.pump();
    });
  };

  private readonly onClose = (): void => this.abort();
  private readonly onError = (error: Error): void =>
    this.abort(new ConnectionError(error.message, { cause: error }));

  private readonly receive = (chunk: Buffer): void => {
    try {
      this.reader.push(chunk);
      while (this.open) {
        const frame = this.reader.next();
        if (!frame) break;
        if (frame.type === 'SEQ') this.acknowledge(frame);
        else this.accept(frame);
      }
    } catch (error) {
      return this.abort(error as Error);
    }
    this.dispatch();
    this.wake();
  };

  private channelOf(number: number): Channel {
    const channel = this.channels.get(number);
    if (!channel) throw poorlyFormed('there is no such channel');
    return channel;
  }

  private check(header: Header): void {
    if (!this.greeted && header.type === 'MSG') throw poorlyFormed('a message before the greeting');
    this.channelOf(header.channel).check(header);
  }

  private acknowledge(frame: SeqFrame): void {
    if (!this.channels.has(frame.channel) && this.closedChannels.includes(frame.channel)) return;
    this.channelOf(frame.channel).outbox.acknowledge(frame);
  }

  private accept(frame: DataFrame): void {
    const channel = this.channelOf(frame.channel);
    this.partialOctets -= channel.inbox.held;
    const whole = channel.accept(frame);
    this.partialOctets += channel.inbox.held;
    if (whole) {
      this.greeted = true;
      this.timer?.refresh();
      if (frame.type === 'MSG') this.waitingMessages++;
    }
    const tooMuch = this.partialOctets > Math.max(LIMITS.beepBufferedOctets, 4 * this.options.maxMessage);
    if (tooMuch || this.waitingMessages > LIMITS.beepWaitingMessages)
      throw new ProtocolError('the peer has too much under way');
  }

  private total(octets: (channel: Channel) => number): number {
    let total = 0;
    for (const channel of this.channels.values()) total += octets(channel);
    return total;
  }

  /**
   * Starts one handler, on a channel that has none running, unless the peer has much left to read.
   * The next starts when this one's reply is queued, or else on the next turn of the event loop.
   */
  private dispatch(): void {
    if (this.waitingMessages === 0 || this.working === MAX_WORKING) return;
    if (this.total(({ outbox }) => outbox.queued) > LIMITS.beepBufferedOctets) return;
    const channel = [...this.channels.values()].find(
      ({ working, waiting }) => !working && waiting.length > 0,
    );
    if (!channel) return;
    if (!this.scheduled) this.sliceEnd = performance.now() + SLICE_MS;
    this.wake();
    this.working++;
    this.waitingMessages--;
    if (channel.number !== 0) {
      // To the back of the line, so that channels take turns.
      this.channels.delete(channel.number);
      this.channels.set(channel.number, channel);
    }
    void channel
      .work((error) => this.open && this.options.onFault?.(error))
      .then(() => {
        this.working--;
        this.wake();
        if (performance.now() < this.sliceEnd) this.dispatch();
      });
  }

  private pump(): void {
    while (this.open && !this.socket.writableNeedDrain && this.write());
    for (const waiter of this.waiters.splice(0)) {
      if (waiter.ready()) waiter.resolve();
      else this.waiters.push(waiter);
    }
    this.dispatch();
  }

  /** One write: window updates first, then a frame from each channel in turn. False if there was nothing to send. */
  private write(): boolean {
    // RFC 3080 2.3.1.1: the greeting comes first, even if the peer's own is here already.
    const out = this.hasSpoken ? this.windowUpdates() : [];
    const sent: (() => void)[] = [];
    for (let octets = 0, moved = true; moved && octets < WRITE_OCTETS;) {
      moved = false;
      for (const { outbox } of this.channels.values()) {
        const before = outbox.queued;
        const frame = outbox.nextFrame(out);
        if (!frame) continue;
        moved = true;
        octets += before - outbox.queued;
        if (frame.complete) this.timer?.refresh();
        if (frame.complete && frame.message.onSent) sent.push(frame.message.onSent);
      }
    }
    if (out.length === 0) return false;
    this.socket.write(Buffer.concat(out));
    this.hasSpoken = true;
    for (const onSent of sent) onSent();
    return true;
  }

  /** A window stays shut while requests pile up behind it, which makes the peer wait. */
  private windowUpdates(): Buffer[] {
    const { window } = this.options;
    if (this.quiet || this.total(({ waitingOctets }) => waitingOctets) > LIMITS.beepBufferedOctets) return [];
    const updates: Buffer[] = [];
    for (const { number, inbox, waitingOctets } of this.channels.values()) {
      const ackno = waitingOctets < window ? inbox.reopen(window) : undefined;
      if (ackno !== undefined)
        updates.push(Buffer.from(formatSeq({ channel: number, ackno, window }), 'latin1'));
    }
    return updates;
  }
}
