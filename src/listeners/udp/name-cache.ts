import { getRandomValues } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { COUNTER, type Counters } from '../../core/counters.js';

/** The kinds of value that the loop keeps for a name. */
export const enum Cached {
  Conversion,
  /** The first of two: a result set is kept as each dialect has it. */
  Result,
}

interface Entry<T> {
  kind: number;
  name: Uint8Array;
  value: T;
}

/** What an entry's objects take, beyond the octets that its owner counts. */
const ENTRY_OVERHEAD = 512;
const DOORKEEPER_SLOTS = 1 << 17;
/** The library would otherwise allocate an empty options object on each call. */
const NO_OPTIONS = {};

/**
 * The LRU in front of the index, keyed by raw bytes so that a hit allocates nothing. `kind` keeps apart
 * different values for one name. A name gets in only when it is offered twice: a flood evicts nothing.
 */
export class NameCache<T> {
  private readonly entries: LRUCache<number, Entry<T>>;
  private readonly offered = new Int32Array(DOORKEEPER_SLOTS);
  /** A random word for each octet. Names that differ only in their digits would otherwise collide in clusters. */
  private readonly words = getRandomValues(new Int32Array(256));

  constructor(
    maxBytes: number,
    private readonly counters: Counters,
  ) {
    this.entries = new LRUCache({ maxSize: maxBytes });
  }

  get size(): number {
    return this.entries.size;
  }

  get(kind: number, bytes: Uint8Array, start: number, end: number): T | undefined {
    const entry = this.entries.get(this.hash(kind, bytes, start, end), NO_OPTIONS);
    const hit = entry !== undefined && entry.kind === kind && holds(entry.name, bytes, start, end);
    this.counters[hit ? COUNTER.lru_lookups.hit : COUNTER.lru_lookups.miss]++;
    return hit ? entry.value : undefined;
  }

  offer(kind: number, name: Uint8Array, value: T, octets: number): void {
    const hash = this.hash(kind, name, 0, name.length);
    const slot = hash & (DOORKEEPER_SLOTS - 1);
    if (this.offered[slot] === hash || this.entries.has(hash)) {
      const size = ENTRY_OVERHEAD + name.length + octets;
      this.entries.set(hash, { kind, name: new Uint8Array(name), value }, { size });
    }
    this.offered[slot] = hash;
  }

  /** Small enough for V8 to keep unboxed. A collision costs only a miss. */
  private hash(kind: number, bytes: Uint8Array, start: number, end: number): number {
    let hash = kind;
    // Two beginnings with one hash would otherwise collide under every ending that follows them.
    let sum = 0;
    for (let at = start; at < end; at++) {
      hash = Math.imul(hash ^ this.words[bytes[at]], 0x85ebca6b);
      hash ^= hash >>> 15;
      sum = (sum + hash) | 0;
    }
    return Math.imul(sum, 0x9e3779b1) >>> 2;
  }
}

function holds(name: Uint8Array, bytes: Uint8Array, start: number, end: number): boolean {
  if (name.length !== end - start) return false;
  for (let at = 0; at < name.length; at++) if (name[at] !== bytes[start + at]) return false;
  return true;
}
