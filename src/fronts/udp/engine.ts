import type { Inflater } from '../../protocol/deflate/codec.js';
import type { Address } from '../../core/net/address.js';

/** What both the kernel's receive and send buffers are asked to hold. */
export const SOCKET_BUFFER = 4 * 1024 * 1024;

/** The places in an engine's clock. */
export const enum Clock {
  /** In milliseconds, as the next one is. */
  Wall,
  Monotonic,
  /** The seconds that the last batch took. */
  Handling,
  Size,
}

export interface PacketSink {
  /** Called for each packet of a batch before any is answered. */
  queuePrefetch(start: number, end: number): void;
  /** Reads what the queued packets will need from memory, all at once. An engine that queues calls it for every batch. */
  prefetch(): void;
  /** Answers the packet from `start` to `end` at `out`, and returns the reply's length, or 0 for none. */
  onPacket(start: number, end: number, out: number): number;
  /** How long the last reply may become with white space at its end, or ALONE. */
  readonly room: number;
  /** The replies to the source in hand were padded by so many octets. */
  onPadding(octets: number): void;
  /** The replies to a batch have left. */
  onBatchEnd(): void;
}

/** Carries packets between a socket and packet memory. The handler never learns which engine runs. */
export interface Engine {
  /** The source of the packet in hand. */
  readonly address: Address;
  readonly port: number;
  /** The times of the packet in hand, by `Clock`. */
  readonly clock: Float64Array;
  /** A faster one than pako, if the engine has it. */
  readonly inflater?: Inflater;
  /** Resolves to the bound port. */
  start(sink: PacketSink): Promise<number>;
  /** Remembers the way back to the source in hand. Call the result from outside `onPacket`. */
  holdRoute(): (start: number, length: number) => void;
  /** Takes no more packets. Held routes still work. */
  pause(): void;
  close(): Promise<void>;
}
