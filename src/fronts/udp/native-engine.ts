import { COUNTER, observeHandling, type Counters } from '../../core/counters.js';
import type { Inflater } from '../../protocol/deflate/codec.js';
import { BATCH, REPLIES, REQUEST_STRIDE } from '../../protocol/lwz/memory.js';
import { loadAddon, Slot, type Batch } from './addon.js';
import { Clock, type Engine, type PacketSink } from './engine.js';

/** Batches in a row before the event loop gets a turn, for messages from the main thread. */
const ROUNDS = 4;
/** After a batch this large, more has surely come in meanwhile. */
const BUSY = 4;

/** `recvmmsg` and `sendmmsg` through the add-on, on a socket that the main thread owns. */
export class NativeEngine implements Engine {
  readonly address = new Int32Array(4);
  port = 0;
  readonly clock = new Float64Array(Clock.Size);
  readonly inflater: Inflater;

  private readonly handlingTime = this.clock.subarray(Clock.Handling);
  private readonly slots = new Int32Array(BATCH * Slot.Size);
  private readonly batch: Batch;
  private slot = 0;

  constructor(
    private readonly fd: number,
    memory: Uint8Array,
    private readonly counters: Counters,
  ) {
    const addon = loadAddon();
    this.batch = addon.createBatch(fd, memory, REQUEST_STRIDE, this.slots, this.clock);
    this.inflater = addon.createInflater(memory);
  }

  start(sink: PacketSink): Promise<number> {
    this.batch.watch(() => {
      for (let round = 0; round < ROUNDS; round++) if (this.serveBatch(sink) < BUSY) return false;
      return true;
    });
    return Promise.resolve(loadAddon().localPort(this.fd));
  }

  holdRoute(): (start: number, length: number) => void {
    const route = this.slots.slice(this.slot, this.slot + Slot.Size);
    return (start, length) => {
      route[Slot.SendStart] = start;
      route[Slot.SendLength] = length;
      this.slots.set(route);
      this.send(1);
    };
  }

  pause(): void {
    this.batch.unwatch();
  }

  close(): Promise<void> {
    return Promise.resolve(this.pause());
  }

  private serveBatch(sink: PacketSink): number {
    const { slots, address } = this;
    const count = this.batch.receive();
    if (count === 0) return 0;
    if (count > 2) {
      for (let index = 0; index < count; index++) {
        sink.queuePrefetch(
          index * REQUEST_STRIDE,
          index * REQUEST_STRIDE + slots[index * Slot.Size + Slot.Received],
        );
      }
      sink.prefetch();
    }
    let out = REPLIES;
    for (let index = 0; index < count; index++) {
      const slot = (this.slot = index * Slot.Size);
      const start = index * REQUEST_STRIDE;
      for (let word = 0; word < 4; word++) address[word] = slots[slot + Slot.Address + word];
      this.port = slots[slot + Slot.Port];
      const length = sink.onPacket(start, start + slots[slot + Slot.Received], out);
      slots[slot + Slot.SendStart] = out;
      slots[slot + Slot.SendLength] = length;
      out += length;
    }
    this.send(count);
    observeHandling(this.counters, this.handlingTime, count);
    return count;
  }

  private send(count: number): void {
    const failed = this.batch.send(count);
    this.counters[COUNTER.dropped.send_failed] += failed;
  }
}
