import type { Inflater } from '../protocol/deflate/interfaces.js';

/** One client with many requests in flight, or so many that no two packets of a batch share a source. */
export type Clients = 'one' | 'many';

/** The generator's end of the wire, which is polled. */
export interface Wire {
  /** Of the packets that `receive` brought. */
  readonly slots: Int32Array;
  /** Whether packets arrive only while the event loop turns. */
  readonly needsLoop: boolean;
  /** How many more requests it can take just now, if that is bounded. */
  readonly room?: number;
  receive(): number;
  /** Takes up to BATCH packets. `room` is how long each may become with white space at its end, or ALONE. */
  queue?(start: number, length: number, room: number): void;
  flush?(): void;
}

/** A wire over UDP. It lays packets out as the server's native engine does. */
export interface Port extends Wire {
  readonly memory: Buffer<ArrayBuffer>;
  readonly inflater: Inflater;
  queue(start: number, length: number, room: number): void;
  flush(): void;
  close(): void;
}
