import { readFileSync } from 'node:fs';
import { MEMORY_OCTETS } from './codec/structs.js';

/** All numbers are addresses in the memory, or counts. The files in `codec/` describe each function. */
export interface CodecFunctions {
  inflate(start: number, end: number, out: number, room: number): number;
  matchLayout(layout: number, start: number, end: number, most: number, record: number): number;
  readDelegations(run: number, start: number, out: number): number;
  readName(record: number, start: number, end: number): void;
  setSeed(first: number, second: number): void;
  writePlain(out: number, open: number, record: number, count: number, close: number): number;
  writeDeflated(out: number, open: number, record: number, count: number, close: number): number;
}

/** Node has this, but TypeScript declares it only for browsers. */
declare const WebAssembly: {
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: CodecFunctions };
};

const PAGES = MEMORY_OCTETS / 65_536;

/** One memory, and the WebAssembly functions that work in it. */
export class Codec {
  readonly bytes: Buffer<ArrayBuffer>;
  readonly view: DataView;
  /** The same memory, by an address shifted right by two. */
  readonly words: Int32Array;
  readonly run: CodecFunctions;

  constructor() {
    const memory = new WebAssembly.Memory({ initial: PAGES, maximum: PAGES });
    const code = readFileSync(new URL('../../dist/codec.wasm', import.meta.url));
    this.run = new WebAssembly.Instance(new WebAssembly.Module(code), { env: { memory } }).exports;
    this.bytes = Buffer.from(memory.buffer);
    this.view = new DataView(memory.buffer);
    this.words = new Int32Array(memory.buffer);
  }
}
