import { memoryHints } from '../addon.js';
import { NameKey } from '../names/key.js';
import { hashWords, threadSeed, type Seed } from './hash.js';
import { pack, unpack } from './packing.js';
import { retire } from './reclaim.js';
import {
  ABSENT,
  codeAt,
  createShard,
  depthOf,
  findEntry,
  hasSpareRoom,
  isSameName,
  namesIn,
  nextEntry,
  rebuildShard,
  slotsIn,
  valuesAt,
  viewShard,
  wordsAt,
  writeEntry,
  type Shard,
} from './shard.js';

export { ABSENT } from './shard.js';

/** What another thread needs to read a table. Until it gets a new one, it sees replaced shards as they were. */
export interface TableImage {
  seed: Seed;
  /** By the low bits of a hash. A shard that has split less often than others stands in several places. */
  shards: SharedArrayBuffer[];
}

export const GROWTH = { young: 8, loading: 2, live: 1.25, sealed: 1.06 };
/** While a shard is this small, spare room costs less than copying it again and again. */
const YOUNG_NAMES = 1024;
/** A fuller shard splits when it is next copied, so that no copy takes long. */
export const SPLIT_NAMES = 12_000;
export const MAX_DEPTH = 8;
const STEP_NAMES = 1024;

const seedNumbers = new Map<string, number>();

export type Visit = (key: NameKey, code: number) => void;

function keyAt(shard: Shard, entry: number, key: NameKey): NameKey {
  return key.filled(unpack(shard, entry + 1, wordsAt(shard, entry), key.bytes));
}

/**
 * An exact map from names to codes, in memory that all threads share. Only one may write. Where a method takes a
 * `length`, the name is so many octets of the key: a zone's table leaves the zone out.
 *
 * It begins as one shard, and a shard splits as it grows, up to 256. One that fills up is copied without its removed
 * names. A keyed hash finds an entry, and the name is then compared. All tables share the key, so a name is hashed once.
 */
export class NameTable {
  /** Grows whenever a table of this thread gets other shards. */
  static generation = 0;

  /** For `Prefetcher`. Whoever else wants a name calls `get`. */
  shards!: Shard[];
  slotCounts!: number[];
  /** The octets of all shards that were replaced. */
  retired = 0;
  private knownAddresses: Float64Array | undefined;
  readonly seed: Seed;
  /** Tables with the same seed have the same number. */
  readonly seedNumber: number;

  constructor(
    image: TableImage,
    private growth: number = GROWTH.live,
  ) {
    this.follow(image);
    this.seed = image.seed;
    const seed = image.seed.join();
    this.seedNumber = seedNumbers.get(seed) ?? seedNumbers.size + 1;
    seedNumbers.set(seed, this.seedNumber);
  }

  /** An empty table, set for bulk loading, with so many words for each name beside its code. */
  static create(values = 0): NameTable {
    const shards = [createShard(0, 0, values, 0).buffer];
    return new NameTable({ seed: threadSeed.slice(), shards }, GROWTH.loading);
  }

  get size(): number {
    return this.distinct.reduce((sum, shard) => sum + namesIn(shard), 0);
  }

  get byteLength(): number {
    return this.distinct.reduce((sum, shard) => sum + shard.byteLength, 0);
  }

  /** Where each shard lies in memory. */
  get addresses(): Float64Array {
    this.knownAddresses ??= Float64Array.from(this.shards, (shard) => memoryHints().addressOf(shard));
    return this.knownAddresses;
  }

  get image(): TableImage {
    return { seed: this.seed, shards: this.shards.map((shard) => shard.buffer) };
  }

  private get distinct(): Shard[] {
    return this.shards.filter((shard, position) => position < 1 << depthOf(shard));
  }

  /** Takes the shards of a later image of the same table. */
  follow({ shards }: TableImage): void {
    const views = new Map(shards.map((buffer) => [buffer, viewShard(buffer)]));
    this.use(shards.map((buffer) => views.get(buffer) as Shard));
  }

  /** Packs and hashes the key, unless that is done. */
  hash(key: NameKey, length: number): number {
    if (key.packedLength === length && key.hashedWith === this.seedNumber) return key.hash;
    if (key.packedLength !== length) key.words = pack(key.bytes, length, key.packed);
    key.packedLength = length;
    key.hashedWith = this.seedNumber;
    key.hash = hashWords(key.packed, 0, key.words, this.seed);
    return key.hash;
  }

  positionOf(hash: number): number {
    return hash & (this.shards.length - 1);
  }

  get(key: NameKey, length = key.length): number {
    const position = this.positionOf(this.hash(key, length));
    const shard = this.shards[position];
    return codeAt(shard, findEntry(shard, this.slotCounts[position], key));
  }

  /** As `get`, and fills `values` if the name is there. */
  read(key: NameKey, length: number, values: Int32Array): number {
    const position = this.positionOf(this.hash(key, length));
    const shard = this.shards[position];
    const entry = findEntry(shard, this.slotCounts[position], key);
    const code = codeAt(shard, entry);
    if (code === ABSENT) return code;
    for (let value = 0, at = valuesAt(shard, entry); value < values.length; value++)
      values[value] = shard[at + value];
    return code;
  }

  /** Adds or changes a name; the code ABSENT removes it. */
  set(key: NameKey, length: number, code: number, values?: readonly number[]): void {
    const hash = this.hash(key, length);
    while (!writeEntry(this.shards[this.positionOf(hash)], key, code, values))
      this.rebuild(this.positionOf(hash));
  }

  /** Ends bulk loading: gives back the spare room, a shard at each step. */
  *seal(): Generator<void> {
    this.growth = GROWTH.sealed;
    for (const [position, shard] of this.shards.entries())
      if (position < 1 << depthOf(shard) && hasSpareRoom(shard)) yield this.rebuild(position, false);
    this.growth = GROWTH.live;
  }

  /** Visits every name, a few at each step. The table may change between two steps. */
  *walk(visit: Visit): Generator<void> {
    const key = new NameKey();
    let visited = 0;
    for (const shard of this.distinct) {
      for (let entry = nextEntry(shard, 0); entry !== 0; entry = nextEntry(shard, entry)) {
        visit(keyAt(shard, entry, key), codeAt(shard, entry));
        if (++visited % STEP_NAMES === 0) yield;
      }
    }
  }

  /**
   * As `walk`, but passes over each name that `other` has with a like code, and returns their count.
   * Two editions of a file have their names in much the same order, so the entry behind the last match is tried first.
   */
  *walkChanges(
    other: NameTable,
    isAlike: (code: number, otherCode: number) => boolean,
    visit: Visit,
  ): Generator<void, number> {
    const key = new NameKey();
    let visited = 0;
    let unchanged = 0;
    for (const shard of this.distinct) {
      let twinShard = shard;
      let twin = 0;
      for (let entry = nextEntry(shard, 0); entry !== 0; entry = nextEntry(shard, entry)) {
        if (twin !== 0) twin = nextEntry(twinShard, twin);
        if (twin === 0 || !isSameName(shard, entry, twinShard, twin)) {
          keyAt(shard, entry, key);
          twinShard = other.shards[other.positionOf(other.hash(key, key.length))];
          twin = findEntry(twinShard, slotsIn(twinShard), key);
        }
        const code = codeAt(shard, entry);
        const otherCode = codeAt(twinShard, twin);
        if (otherCode !== ABSENT && isAlike(code, otherCode)) unchanged++;
        else visit(keyAt(shard, entry, key), code);
        if (++visited % STEP_NAMES !== 0) continue;
        yield;
        // Its shard may have been replaced meanwhile.
        twin = 0;
      }
    }
    return unchanged;
  }

  private use(shards: Shard[]): void {
    this.shards = shards;
    this.slotCounts = shards.map(slotsIn);
    this.knownAddresses = undefined;
    NameTable.generation++;
  }

  private rebuild(position: number, maySplit = true): void {
    const old = this.shards[position];
    const depth = depthOf(old);
    const isYoung = this.growth === GROWTH.loading && namesIn(old) < YOUNG_NAMES;
    const split = maySplit && depth < MAX_DEPTH && namesIn(old) > SPLIT_NAMES;
    const copies = rebuildShard(old, this.seed, isYoung ? GROWTH.young : this.growth, split);
    const places = split && this.shards.length === 1 << depth ? this.shards.concat(this.shards) : this.shards;
    this.use(places.map((shard, at) => (shard === old ? copies[(at >> depth) & Number(split)] : shard)));
    this.retired += old.byteLength;
    retire(old.byteLength);
  }
}
