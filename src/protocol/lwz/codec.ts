import { readFileSync } from 'node:fs';
import type { Inflater } from '../deflate/interfaces.js';
import { PakoStreams } from '../deflate/pako.js';
import { MEMORY_OCTETS } from './memory.js';

/** All numbers are addresses in `bytes`, or counts. The files in `codec/` describe each function. */
interface Functions {
  inflate(start: number, end: number, out: number, room: number): number;
  matchLayout(layout: number, start: number, end: number, most: number, record: number): number;
  readName(record: number, start: number, end: number): void;
  setSeed(first: number, second: number): void;
  writePlain(out: number, open: number, record: number, count: number, close: number): number;
  writeDeflated(out: number, open: number, record: number, count: number, close: number): number;
}

/** Node has this, but TypeScript declares it only for browsers. */
declare const WebAssembly: {
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Functions };
};

const PAGES = MEMORY_OCTETS / 65_536;

/** The codec: one packet memory, and the WebAssembly functions that work in it. */
export class PacketCodec implements Inflater {
  readonly bytes: Buffer<ArrayBuffer>;
  readonly view: DataView;
  /** The same memory, by an address shifted right by two. */
  readonly words: Int32Array;
  readonly run: Functions;
  /** Plain JavaScript on the same memory, for the DEFLATE that the WebAssembly does not do. */
  readonly pako: PakoStreams;

  constructor() {
    const memory = new WebAssembly.Memory({ initial: PAGES, maximum: PAGES });
    const code = readFileSync(new URL('../../../dist/protocol/lwz/codec.wasm', import.meta.url));
    this.run = new WebAssembly.Instance(new WebAssembly.Module(code), { env: { memory } }).exports;
    this.bytes = Buffer.from(memory.buffer);
    this.view = new DataView(memory.buffer);
    this.words = new Int32Array(memory.buffer);
    this.pako = new PakoStreams(this.bytes);
  }

  inflate(start: number, end: number, out: number, room: number): number {
    const length = this.run.inflate(start, end, out, room);
    return length < 0 ? this.pako.inflate(start, end, out, room) : length;
  }
}
