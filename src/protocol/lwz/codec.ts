import { Codec } from '../codec.js';
import type { Inflater } from '../deflate/interfaces.js';
import { PakoStreams } from '../deflate/pako.js';

/** A codec whose memory holds packets, as `memory.ts` lays it out. */
export class PacketCodec extends Codec implements Inflater {
  /** Plain JavaScript on the same memory, for the DEFLATE that the WebAssembly does not do. */
  readonly pako = new PakoStreams(this.bytes);

  inflate(start: number, end: number, out: number, room: number): number {
    const length = this.run.inflate(start, end, out, room);
    return length < 0 ? this.pako.inflate(start, end, out, room) : length;
  }
}
