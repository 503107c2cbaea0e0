import type { Address } from '../../core/net/address.js';

/** What both the kernel's receive and send buffers are asked to hold. */
export const SOCKET_BUFFER = 4 * 1024 * 1024;

/** Indexes into an engine's `clock`. */
export const enum Clock {
  /** Both times are in milliseconds. */
  Wall,
  Monotonic,
  /** The seconds that the last batch took. */
  Handling,
  Size,
}

/** An engine gives it a group of packets: `onPacket` for each, then `onGroup`, then `answer` for each in the same order. */
export interface PacketSink {
  /** Reads the packet from `start` to `end`. Returns whether the group can take another. */
  onPacket(start: number, end: number): boolean;
  onGroup(): void;
  /** Answers the same packet at `out`, and returns the reply's length, or 0 for none. */
  answer(start: number, end: number, out: number): number;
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
  /** Resolves to the bound port. */
  start(sink: PacketSink): Promise<number>;
  /** Remembers the way back to the source in hand. Call the result from outside `answer`. */
  holdRoute(): (start: number, length: number) => void;
  /** Takes no more packets. Held routes still work. */
  pause(): void;
  close(): Promise<void>;
}
