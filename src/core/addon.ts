import { createRequire } from 'node:module';

/** The add-on's functions for memory. `listeners/udp/native/memory.c` describes them. */
export interface MemoryHints {
  addressOf(words: Int32Array): number;
  prefetch(addresses: Float64Array, count: number, reach: number): void;
  trim(): void;
}

const NO_HINTS: MemoryHints = { addressOf: () => 0, prefetch: () => undefined, trim: () => undefined };
let hints: MemoryHints | undefined;

/** Throws where the add-on was not built. */
export function requireAddon(): unknown {
  return createRequire(import.meta.url)('../../dist/listeners/udp/batch.node');
}

/** Without the add-on they do nothing, so lookups are slower and the process is larger. */
export function memoryHints(): MemoryHints {
  try {
    hints ??= requireAddon() as MemoryHints;
  } catch {
    hints = NO_HINTS;
  }
  return hints;
}
