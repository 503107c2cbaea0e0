import { Role, Slot, Stat, type Addon, type Batch } from '../listeners/udp/addon.js';
import { Clock, SOCKET_BUFFER } from '../listeners/udp/engine.js';
import { Runs } from '../listeners/udp/runs.js';
import { PacketCodec } from '../protocol/lwz/codec.js';
import { BATCH, REQUEST_STRIDE, viewOf } from '../protocol/lwz/memory.js';
import type { Clients, Port } from './port.js';

const SOURCES = 4096;

/** The add-on's batches. One client sends its requests in runs; replies come one by one, as they do for most clients. */
export class NativePort implements Port {
  readonly inflater = new PacketCodec();
  readonly memory = this.inflater.bytes;
  readonly slots = new Int32Array(BATCH * Slot.Size);
  readonly needsLoop = false;

  private readonly fd: number;
  private readonly incoming: Batch;
  private readonly outgoing: Batch;
  private readonly outSlots = new Int32Array(BATCH * Slot.Size);
  private readonly runs = new Runs(this.outSlots, viewOf(this.memory));
  /** For many clients: a slot for each source, each in a /24 of its own. */
  private readonly routes: Int32Array[] = [];
  private nextRoute = 0;
  private queued = 0;

  constructor(
    ip: string,
    port: number,
    private readonly addon: Addon,
    clients: Clients,
  ) {
    this.fd =
      clients === 'one'
        ? addon.openSocket(ip, port, Role.Connect, SOCKET_BUFFER)
        : addon.openSocket('0.0.0.0', 0, Role.Alone, SOCKET_BUFFER);
    const batchOf = (slots: Int32Array): Batch =>
      addon.createBatch(
        this.fd,
        this.memory,
        REQUEST_STRIDE,
        slots,
        new Float64Array(Clock.Size),
        new Int32Array(Stat.Size),
      );
    this.incoming = batchOf(this.slots);
    this.outgoing = batchOf(this.outSlots);
    for (let source = 0; clients === 'many' && source < SOURCES; source++) {
      this.routes.push(new Int32Array(Slot.Size));
      addon.writeRoute(this.routes[source], ip, port, `127.${16 + (source >> 8)}.${source & 255}.1`);
    }
  }

  receive(): number {
    return this.incoming.receive();
  }

  queue(start: number, length: number, room: number): void {
    const { outSlots, routes } = this;
    const slot = this.queued * Slot.Size;
    if (routes.length > 0) {
      this.nextRoute = (this.nextRoute + 1) % SOURCES;
      outSlots.set(routes[this.nextRoute], slot);
    } else {
      this.runs.add(this.queued, length, room);
    }
    outSlots[slot + Slot.SendStart] = start;
    outSlots[slot + Slot.SendLength] = length;
    this.queued++;
  }

  flush(): void {
    for (let run = 0; run < this.queued; run++) this.runs.pad(run);
    this.outgoing.send(this.queued);
    this.queued = 0;
  }

  close(): void {
    this.addon.closeSocket(this.fd);
  }
}
