import { createRequire } from 'node:module';
import type { Inflater } from '../../protocol/deflate/codec.js';

/** How a socket takes its address. */
export const enum Role {
  Alone,
  /** Binds alone, then lets others join. */
  First,
  Join,
  Connect,
}

/** The words of one packet's slot. Those after the address are the add-on's own. */
export const enum Slot {
  Received,
  SendStart,
  SendLength,
  Port,
  Address,
  Size = 32,
}

/** Its methods work for as long as the object is held. native/batch.c describes them. */
export interface Batch {
  receive(): number;
  send(count: number): number;
  sendConnected(count: number): number;
  watch(onReadable: () => boolean): void;
  unwatch(): void;
}

export interface Addon {
  openSocket(ip: string, port: number, role: Role, bufferBytes: number): number;
  localPort(fd: number): number;
  closeSocket(fd: number): void;
  createBatch(fd: number, memory: Uint8Array, stride: number, slots: Int32Array, clock: Float64Array): Batch;
  createInflater(memory: Uint8Array): Inflater;
}

/** Throws where the add-on was not built. */
export function loadAddon(): Addon {
  return createRequire(import.meta.url)('../../../dist/fronts/udp/batch.node') as Addon;
}

export function tryAddon(): Addon | undefined {
  try {
    return loadAddon();
  } catch {
    return undefined;
  }
}
