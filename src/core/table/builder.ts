import type { Seed } from './hash.js';
import { GROWTH, MAX_DEPTH, SPLIT_NAMES, type TableImage } from './name-table.js';
import { retire } from './reclaim.js';
import {
  codeAt,
  createShardBuffer,
  fillShard,
  headOf,
  viewShard,
  wordsAt,
  type Merge,
  type Shard,
} from './shard.js';

/** It holds about as many names as a shard. Pages that are never written take no memory. */
const CHUNK_WORDS = 1 << 16;
/** When one pile has filled its chunk, there come to be so many times as many. */
const SPREAD = 16;

/** The names whose hashes have some low bits in common. Each is its hash, and then its entry as a shard has it. */
class Pile {
  names = 0;
  chunk = newChunk();
  used = 0;
  private readonly full: Shard[] = [];

  get chunks(): Shard[] {
    return [...this.full, this.chunk.subarray(0, this.used)];
  }

  nextChunk(): void {
    this.full.push(this.chunk.subarray(0, this.used));
    this.chunk = newChunk();
    this.used = 0;
  }
}

function newChunk(): Shard {
  return viewShard(createShardBuffer(4 * CHUNK_WORDS));
}

/**
 * The quick way to make a table of many names. To put a name into a large table is a cache miss, and the table is
 * copied as it grows. This sorts the names into piles, and then makes each shard once, while it fits the cache.
 */
export class TableBuilder {
  private piles = [new Pile()];

  /** The name is `count` packed words, from `start` on. */
  add(hash: number, words: Int32Array, start: number, count: number, code: number): void {
    const pile = this.piles[hash & (this.piles.length - 1)];
    const { chunk, used } = pile;
    if (used + 2 + count > CHUNK_WORDS) {
      if (this.piles.length < 1 << MAX_DEPTH) this.spread();
      else pile.nextChunk();
      return this.add(hash, words, start, count, code);
    }
    chunk[used] = hash;
    chunk[used + 1] = headOf(code, count);
    for (let word = 0; word < count; word++) chunk[used + 2 + word] = words[start + word];
    pile.used = used + 2 + count;
    pile.names++;
  }

  /** Makes a shard at each step, and lets go of its piles. `seed` is that of the hashes. */
  *build(seed: Seed, merge: Merge): Generator<void, TableImage> {
    const total = this.piles.reduce((sum, { names }) => sum + names, 0);
    let depth = 0;
    while (1 << depth < this.piles.length && total / (1 << depth) > 2 * SPLIT_NAMES) depth++;
    const groups = Array.from({ length: 1 << depth }, (): Pile[] => []);
    this.piles.splice(0).forEach((pile, position) => groups[position % groups.length].push(pile));
    const shards: SharedArrayBuffer[] = [];
    for (let piles = groups.shift(); piles; piles = groups.shift()) {
      const chunks = piles.flatMap((pile) => pile.chunks);
      const names = piles.reduce((sum, pile) => sum + pile.names, 0);
      const shard = fillShard(chunks, names, GROWTH.sealed, depth, merge);
      shards.push(shard.buffer);
      retire(shard.byteLength);
      yield;
    }
    return { seed, shards };
  }

  private spread(): void {
    const chunks = this.piles.flatMap((pile) => pile.chunks);
    this.piles = Array.from({ length: SPREAD * this.piles.length }, () => new Pile());
    for (const chunk of chunks)
      for (let at = 0; at < chunk.length; at += 2 + wordsAt(chunk, at + 1))
        this.add(chunk[at], chunk, at + 2, wordsAt(chunk, at + 1), codeAt(chunk, at + 1));
  }
}
