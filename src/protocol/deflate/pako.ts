import * as pako from 'pako';
import type { Deflater, Inflater } from './interfaces.js';

const DEFLATED = 8;
const RAW_WINDOW = -15;
const LEVEL = 6;
/** Resetting clears the hash table, so a small one suits small messages. */
const MEMORY_LEVEL = 5;

/** pako, with one stream for each direction that is reset for each message. */
export class PakoStreams implements Inflater, Deflater {
  private readonly inflating = new pako.ZStream();
  private readonly deflating = new pako.ZStream();

  constructor(private readonly bytes: Uint8Array<ArrayBuffer>) {
    pako.zlibInflateInit2(this.inflating, RAW_WINDOW);
    pako.zlibDeflateInit2(this.deflating, LEVEL, DEFLATED, RAW_WINDOW, MEMORY_LEVEL, pako.Z_DEFAULT_STRATEGY);
  }

  inflate(start: number, end: number, out: number, room: number): number {
    const stream = this.inflating;
    pako.zlibInflateReset(stream);
    this.aim(stream, start, end, out, room);
    const whole = pako.zlibInflate(stream, pako.Z_FINISH) === pako.Z_STREAM_END && stream.avail_in === 0;
    return whole ? stream.next_out - out : ~(stream.next_out - out);
  }

  deflate(start: number, end: number, out: number, room: number): number {
    const stream = this.deflating;
    pako.zlibDeflateReset(stream);
    this.aim(stream, start, end, out, room);
    return pako.zlibDeflate(stream, pako.Z_FINISH) === pako.Z_STREAM_END ? stream.next_out - out : -1;
  }

  private aim(stream: pako.ZStream, start: number, end: number, out: number, room: number): void {
    stream.input = this.bytes;
    stream.output = this.bytes;
    stream.next_in = start;
    stream.avail_in = end - start;
    stream.next_out = out;
    stream.avail_out = room;
  }
}
