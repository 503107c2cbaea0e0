import { DataError } from '../errors.js';
import { NameKey } from '../names/key.js';
import { hashWords, randomSeed, type Seed } from './hash.js';
import { pack, unpack } from './packing.js';
import { retire } from './reclaim.js';
import {
  ABSENT,
  codeAt,
  createShard,
  createShardBuffer,
  findEntry,
  forEachEntry,
  MAX_CODE,
  namesIn,
  rebuildShard,
  shapeAt,
  shapeOf,
  slotsIn,
  suffixOf,
  valuesAt,
  viewShard,
  wordsOf,
  writeEntry,
  type Shard,
} from './shard.js';
import { createSuffixBuffer, NO_SUFFIX, Suffixes } from './suffixes.js';

export { ABSENT } from './shard.js';

/** What another thread needs to read a table. */
export interface TableImage {
  seed: Seed;
  suffixes: SharedArrayBuffer;
  shards: SharedArrayBuffer[];
}

/** Shards that the writer has replaced, by position. */
export type TablePatch = Map<number, SharedArrayBuffer>;

const GROWTH = { young: 8, loading: 2, live: 1.25, sealed: 1.06 };
/** While a shard is this small, spare room costs less than copying it again and again. */
const YOUNG_NAMES = 1024;

let tables = 0;

/** An exact map from names to codes of 20 bits, in memory that all threads share. Only one may write. */
export class NameTable {
  private readonly id = ++tables;
  private readonly seed: Seed;
  private readonly suffixes: Suffixes;
  /** For `Prefetcher`. Whoever else wants a name calls `get`. */
  readonly shards: Shard[];
  readonly slotCounts: Int32Array;
  private replaced: TablePatch = new Map();

  constructor(
    image: TableImage,
    private growth: number = GROWTH.live,
  ) {
    this.seed = image.seed;
    this.suffixes = new Suffixes(image.suffixes);
    this.shards = image.shards.map(viewShard);
    this.slotCounts = Int32Array.from(this.shards, slotsIn);
  }

  /** An empty table, set for bulk loading, with so many words for each name beside its code. Each shard holds 64 MiB. */
  static create(shardCount: 1 | 256, values = 0): NameTable {
    const shards = Array.from({ length: shardCount }, () => createShard(0, 0, values).buffer);
    return new NameTable({ seed: randomSeed(), suffixes: createSuffixBuffer(), shards }, GROWTH.loading);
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
    return this.shards.reduce((sum, shard) => sum + shard.byteLength, this.suffixes.buffer.byteLength);
  }

  get image(): TableImage {
    return {
      seed: this.seed,
      suffixes: this.suffixes.buffer,
      shards: this.shards.map((shard) => shard.buffer),
    };
  }

  /** An image that shares no memory with the table. */
  copy(): TableImage {
    const copyOf = (buffer: SharedArrayBuffer): SharedArrayBuffer => {
      const copy = createShardBuffer(buffer.byteLength);
      viewShard(copy).set(viewShard(buffer));
      return copy;
    };
    const { seed, suffixes, shards } = this.image;
    return { seed, suffixes: copyOf(suffixes), shards: shards.map(copyOf) };
  }

  /** Packs and hashes the key for this table, unless that is done. */
  hash(key: NameKey): number {
    if (key.packedFor !== this.id) this.pack(key, false);
    return key.hash;
  }

  positionOf(hash: number): number {
    return hash & (this.shards.length - 1);
  }

  get(key: NameKey): number {
    const position = this.positionOf(this.hash(key));
    const shard = this.shards[position];
    return codeAt(shard, findEntry(shard, this.slotCounts[position], key));
  }

  /** As `get`, and fills `values` if the name is there. */
  read(key: NameKey, values: Int32Array): number {
    const position = this.positionOf(this.hash(key));
    const shard = this.shards[position];
    const entry = findEntry(shard, this.slotCounts[position], key);
    const code = codeAt(shard, entry);
    if (code === ABSENT) return code;
    for (let value = 0, at = valuesAt(shard, entry); value < values.length; value++)
      values[value] = shard[at + value];
    return code;
  }

  /** Adds or changes a name; the code ABSENT removes it. */
  set(key: NameKey, code: number, values?: readonly number[]): void {
    if (code > MAX_CODE)
      throw new DataError('the index is full: its names have too many sets of statuses and sources');
    if (key.packedFor !== this.id || suffixOf(key.shape) === NO_SUFFIX) this.pack(key, code !== ABSENT);
    const position = this.positionOf(key.hash);
    while (!writeEntry(this.shards[position], key, code, values)) this.rebuild(position);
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
    for (const shard of this.shards)
      yield forEachEntry(shard, (entry) => visit(this.unpack(shard, entry, key), codeAt(shard, entry)));
  }

  private pack(key: NameKey, adding: boolean): void {
    const suffix = this.suffixes.numberOf(key, adding);
    key.shape = shapeOf(
      suffix,
      pack(key.bytes, suffix === NO_SUFFIX ? key.length : key.labelLength, key.packed),
    );
    key.hash = this.hashPacked(key);
    key.packedFor = this.id;
  }

  private hashPacked({ packed, shape }: NameKey): number {
    return hashWords(packed, 0, wordsOf(shape), this.seed, shape);
  }

  private unpack(shard: Shard, entry: number, key: NameKey): NameKey {
    const shape = shapeAt(shard, entry);
    const length = unpack(shard, entry + 1, wordsOf(shape), key.bytes);
    return key.filled(
      suffixOf(shape) === NO_SUFFIX ? length : this.suffixes.write(suffixOf(shape), key.bytes, length),
    );
  }

  private rebuild(position: number): void {
    const isYoung = this.growth === GROWTH.loading && namesIn(this.shards[position]) < YOUNG_NAMES;
    const shard = rebuildShard(this.shards[position], this.seed, isYoung ? GROWTH.young : this.growth);
    this.replace(position, shard);
    this.replaced.set(position, shard.buffer);
  }

  private replace(position: number, shard: Shard): void {
    retire(this.shards[position].byteLength);
    this.shards[position] = shard;
    this.slotCounts[position] = slotsIn(shard);
  }
}
