import { COUNTER, observeHandling, type Counters } from '../../core/counters.js';
import { LIMITS } from '../../core/limits.js';
import type { Address } from '../../core/net/address.js';
import { BATCH, GAP, MAX_REQUEST, REPLIES, REQUEST_STRIDE, viewOf } from '../../protocol/lwz/memory.js';
import { loadAddon, Slot, Stat, type Batch } from './addon.js';
import { Clock, type Engine, type PacketSink } from './engine.js';
import { Runs, ALONE } from './runs.js';

/** Batches in a row before the event loop gets a turn, for messages from the main thread. */
const ROUNDS = 4;
/** After a batch this large, more has surely come in meanwhile. */
const BUSY = 4;

/** `recvmmsg` and `sendmmsg` through the add-on, on a socket that the main thread owns. */
export class NativeEngine implements Engine {
  readonly clock = new Float64Array(Clock.Size);

  private readonly handlingTime = this.clock.subarray(Clock.Handling);
  private readonly slots = new Int32Array(BATCH * Slot.Size);
  private readonly stats = new Int32Array(Stat.Size);
  private readonly runs: Runs;
  private readonly batch: Batch;
  /** Where the slot of the packet in hand is. */
  private slot = 0;
  private readonly source = new Int32Array(4);

  constructor(
    private readonly fd: number,
    memory: Uint8Array,
    private readonly counters: Counters,
    offload: boolean,
  ) {
    const addon = loadAddon();
    this.batch = addon.createBatch(fd, memory, REQUEST_STRIDE, this.slots, this.clock, this.stats);
    this.runs = new Runs(this.slots, viewOf(memory));
    if (offload) addon.receiveRuns(fd);
    else this.stats[Stat.MaySegment] = 0;
  }

  get address(): Address {
    const { source, slots, slot } = this;
    source[0] = slots[slot + Slot.Address];
    source[1] = slots[slot + Slot.Address + 1];
    source[2] = slots[slot + Slot.Address + 2];
    source[3] = slots[slot + Slot.Address + 3];
    return source;
  }

  get port(): number {
    return this.slots[this.slot + Slot.Port];
  }

  start(sink: PacketSink): Promise<number> {
    this.batch.watch(() => {
      for (let round = 0; round < ROUNDS || this.stats[Stat.Leftovers]; round++)
        if (this.serveBatch(sink) < BUSY) return false;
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
    const { runs } = this;
    const count = this.batch.receive();
    if (count === 0) return 0;
    for (let first = 0, out = REPLIES; first < count;) {
      const end = this.readGroup(sink, first, count);
      out = this.answerGroup(sink, first, end, out);
      first = end;
    }
    for (let index = 0; index < count; index++) {
      const padding = runs.pad(index);
      if (padding === 0) continue;
      this.slot = index * Slot.Size;
      sink.onPadding(padding);
    }
    this.send(count);
    observeHandling(this.counters, this.handlingTime, count);
    sink.onBatchEnd();
    return count;
  }

  /** Returns the first slot that the group had no room for. */
  private readGroup(sink: PacketSink, index: number, count: number): number {
    for (let hasRoom = true; hasRoom && index < count; index++) {
      const slot = index * Slot.Size;
      this.slot = slot;
      hasRoom = sink.onPacket(this.slots[slot + Slot.Start], this.endOf(slot));
    }
    sink.onGroup();
    return index;
  }

  /** Returns where the next reply goes. */
  private answerGroup(sink: PacketSink, index: number, end: number, out: number): number {
    const { slots, runs } = this;
    const longest = this.stats[Stat.MaySegment] ? LIMITS.paddedOctets : ALONE;
    for (; index < end; index++) {
      const slot = index * Slot.Size;
      this.slot = slot;
      const length = sink.answer(slots[slot + Slot.Start], this.endOf(slot), out);
      slots[slot + Slot.SendStart] = out;
      slots[slot + Slot.SendLength] = length;
      runs.add(index, length, Math.min(sink.room, longest));
      out += length + GAP;
    }
    return out;
  }

  private endOf(slot: number): number {
    return this.slots[slot + Slot.Start] + Math.min(this.slots[slot + Slot.Received], MAX_REQUEST);
  }

  private send(count: number): void {
    const { counters, stats } = this;
    this.batch.send(count);
    counters[COUNTER.segmented.sent] += stats[Stat.Segmented];
    counters[COUNTER.segmented.refused] += stats[Stat.Refused];
    counters[COUNTER.dropped.send_failed] += stats[Stat.Failed];
  }
}
