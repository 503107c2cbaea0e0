import type { Inflater } from '../protocol/deflate/codec.js';

/** One client with many requests in flight, or so many that no two packets of a batch share a source. */
export type Clients = 'one' | 'many';

/** The generator's end of the wire, which is polled. It lays packets out as the server's native engine does. */
export interface Port {
  readonly memory: Buffer<ArrayBuffer>;
  /** Of the packets that `receive` brought. */
  readonly slots: Int32Array;
  readonly inflater: Inflater;
  /** Whether packets arrive only while the event loop turns. */
  readonly needsLoop: boolean;
  receive(): number;
  /** Takes up to BATCH packets. `room` is how long each may become with white space at its end, or ALONE. */
  queue(start: number, length: number, room: number): void;
  flush(): void;
  close(): void;
}
