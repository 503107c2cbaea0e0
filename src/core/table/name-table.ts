import { NameKey } from '../names/key.js';
import { hashWords, randomSeed, type Seed } from './hash.js';
import { retire } from './reclaim.js';
import {
  createShard,
  forEachName,
  namesIn,
  readCode,
  rebuildShard,
  slotsIn,
  viewShard,
  writeCode,
  type Shard,
} from './shard.js';

export { ABSENT } from './shard.js';

/** What another thread needs to read a table. */
export interface TableImage {
  seed: Seed;
  shards: SharedArrayBuffer[];
}

/** Shards that the writer has replaced, by position. */
export type TablePatch = Map<number, SharedArrayBuffer>;

const GROWTH = { loading: 2, live: 1.25, sealed: 1.06 };

/** An exact map from names to codes of 24 bits, in memory that all threads share. Only one may write. */
export class NameTable {
  private readonly seed: Seed;
  /** For `Prefetcher`. Whoever else wants a name calls `get`. */
  readonly shards: Shard[];
  readonly slotCounts: Int32Array;
  private replaced: TablePatch = new Map();

  constructor(
    image: TableImage,
    private growth: number = GROWTH.live,
  ) {
    this.seed = image.seed;
    this.shards = image.shards.map(viewShard);
    this.slotCounts = Int32Array.from(this.shards, slotsIn);
  }

  /** An empty table, set for bulk loading. Each shard holds 64 MiB. */
  static create(shardCount: 1 | 256): NameTable {
    const shards = Array.from({ length: shardCount }, () => createShard(0, 0).buffer);
    return new NameTable({ seed: randomSeed(), shards }, GROWTH.loading);
  }

  /** A small table in which each name's code is its position, from 1. */
  static of(names: readonly string[]): NameTable {
    const table = NameTable.create(1);
    const key = new NameKey();
    names.forEach((name, position) => table.set(key.set(name), position + 1));
    return table;
  }

  get size(): number {
    let size = 0;
    for (let position = 0; position < this.shards.length; position++) size += namesIn(this.shards[position]);
    return size;
  }

  get byteLength(): number {
    return this.shards.reduce((sum, shard) => sum + shard.byteLength, 0);
  }

  get image(): TableImage {
    return { seed: this.seed, shards: this.shards.map((shard) => shard.buffer) };
  }

  hash(key: NameKey): number {
    return hashWords(key.words, 0, key.wordCount, this.seed);
  }

  positionOf(hash: number): number {
    return hash & (this.shards.length - 1);
  }

  get(key: NameKey): number {
    const hash = this.hash(key);
    const position = this.positionOf(hash);
    return readCode(this.shards[position], this.slotCounts[position], key, hash);
  }

  /** Adds or changes a name; the code ABSENT removes it. */
  set(key: NameKey, code: number): void {
    const hash = this.hash(key);
    const position = this.positionOf(hash);
    while (!writeCode(this.shards[position], key, hash, code)) this.rebuild(position);
  }

  /** Goes back to bulk loading, for a table that no other thread reads yet. */
  unseal(): void {
    this.growth = GROWTH.loading;
  }

  /** Ends bulk loading: gives back the spare room, a shard at each step. */
  *seal(): Generator<void> {
    this.growth = GROWTH.sealed;
    for (let position = 0; position < this.shards.length; position++) yield this.rebuild(position);
    this.growth = GROWTH.live;
    this.replaced.clear();
  }

  /** The shards replaced since the last call. Until readers apply them, they see those shards as they were. */
  takePatch(): TablePatch {
    const patch = this.replaced;
    this.replaced = new Map();
    return patch;
  }

  applyPatch(patch: TablePatch): void {
    for (const [position, buffer] of patch) this.replace(position, viewShard(buffer));
  }

  /** Visits every name, a shard at each step. The table may change between two steps. */
  *walk(visit: (key: NameKey, code: number) => void): Generator<void> {
    const key = new NameKey();
    for (const shard of this.shards) yield forEachName(shard, key, visit);
  }

  private rebuild(position: number): void {
    const shard = rebuildShard(this.shards[position], this.seed, this.growth);
    this.replace(position, shard);
    this.replaced.set(position, shard.buffer);
  }

  private replace(position: number, shard: Shard): void {
    retire(this.shards[position].byteLength);
    this.shards[position] = shard;
    this.slotCounts[position] = slotsIn(shard);
  }
}
