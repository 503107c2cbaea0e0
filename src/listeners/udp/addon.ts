import { requireAddon } from '../../core/addon.js';

/** How a socket takes its address. */
export const enum Role {
  Alone,
  /** Binds alone, then lets others join. */
  First,
  Join,
  Connect,
}

/** The words of one datagram's slot. Those that have no name here are the add-on's own. */
export const enum Slot {
  Start,
  Received,
  /** The first slot of the batch that has the same way back. */
  Peer,
  Port,
  Address,
  SendStart = 8,
  SendLength,
  /** The slot that follows this one in a run, which leaves in one call; or 0. */
  Next,
  /** In the first slot of a run: the length that each of its datagrams is sent with. */
  RunLength,
  Size = 32,
}

/** Two flags, and then what became of the datagrams of the last `send`. */
export const enum Stat {
  /** 0 once it is known that runs cannot be sent. */
  MaySegment,
  /** Whether datagrams have left the socket that no slot has had yet. The socket will not wake anyone for those. */
  Leftovers,
  Segmented,
  /** In a run that the kernel refused, and so sent one by one, without padding. */
  Refused,
  Failed,
  Size,
}

/** Its methods work for as long as the object is held. The C files describe them. */
export interface Batch {
  receive(): number;
  send(count: number): void;
  watch(onReadable: () => boolean): void;
  unwatch(): void;
}

export interface Addon {
  openSocket(ip: string, port: number, role: Role, bufferBytes: number): number;
  localPort(fd: number): number;
  closeSocket(fd: number): void;
  receiveRuns(fd: number): void;
  writeRoute(slot: Int32Array, to: string, port: number, from: string): void;
  createBatch(
    fd: number,
    memory: Uint8Array,
    stride: number,
    slots: Int32Array,
    clock: Float64Array,
    stats: Int32Array,
  ): Batch;
}

/** Throws where the add-on was not built. */
export function loadAddon(): Addon {
  return requireAddon() as Addon;
}

export function tryAddon(): Addon | undefined {
  try {
    return loadAddon();
  } catch {
    return undefined;
  }
}
