/** A fast seeded generator (splitmix32). The same seed gives the same run. */
export class Random {
  constructor(private state: number) {}

  /** From 0 up to, but not including, 1. */
  next(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    return (mix(this.state) >>> 0) / 2 ** 32;
  }
}

/** One to one on 32 bits. */
function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x21f0aaad);
  word = Math.imul(word ^ (word >>> 15), 0x735a2d97);
  return word ^ (word >>> 15);
}

/** Names by number: `0..count-1` are taken, and their complements (`~n`) are free. */
export interface NamePool {
  readonly count: number;
  /** One of its zones, to ask as the authority. */
  readonly zone: string;
  /** The names in the order in which they are asked, if they are not drawn. */
  readonly sequence?: Int32Array;
  /** It is not known which are taken, so they all have the numbers of taken ones, and either answer is right. */
  readonly isUnchecked?: boolean;
  /** Returns where the name ends. */
  write(name: number, bytes: Uint8Array, at: number): number;
}

/** The shortest and the longest label. */
export type Lengths = readonly [least: number, most: number];

const FIXED_LENGTH: Lengths = [11, 11];
/** So many letters spell a whole hash of 32 bits. */
const WHOLE_HASH = 7;
export const MIN_LENGTH = 5;
const LETTERS = Buffer.from('abcdefghijklmnopqrstuvwxyz234567');

/** Computes each name from its number, so that a run of any size touches no memory for them. */
export class SeededNames implements NamePool {
  readonly zone: string;
  private readonly suffixes: Buffer[];
  private readonly salt: number;

  constructor(
    readonly count: number,
    seed: number,
    zones: string | readonly string[],
    private readonly lengths = FIXED_LENGTH,
  ) {
    [this.zone] = [zones].flat();
    this.suffixes = [zones].flat().map((zone) => Buffer.from(`.${zone}`));
    this.salt = mix(seed);
  }

  write(name: number, bytes: Uint8Array, at: number): number {
    const unique = mix(name ^ this.salt);
    let filler = mix(~unique);
    const least = this.lengths[0];
    const most = this.lengths[1];
    let length = least + ((mix(filler) >>> 1) % (most - least + 1));
    // A label's last letters spell a number that is one to one with the name's, so no two share a name.
    while (length < WHOLE_HASH && (name ^ (name >> 31)) >> (5 * length - 1) !== 0) length++;
    const number = length < WHOLE_HASH ? Math.imul(name, 0x9e3779b1) ^ this.salt : unique;
    for (let place = 0; place < length - WHOLE_HASH; place++) {
      if (place > 0 && place % 6 === 0) filler = mix(filler);
      bytes[at++] = LETTERS[(filler >>> (5 * (place % 6))) & 31];
    }
    for (let place = 0; place < Math.min(length, WHOLE_HASH); place++)
      bytes[at++] = LETTERS[(number >>> (5 * place)) & 31];
    const suffix = this.suffixes[this.suffixes.length > 1 ? (unique >>> 1) % this.suffixes.length : 0];
    for (let place = 0; place < suffix.length; place++) bytes[at++] = suffix[place];
    return at;
  }
}

/** Names in one buffer, by their position. */
class PackedNames {
  private readonly packed: Buffer;
  private readonly ends: Uint32Array;

  constructor(names: readonly string[]) {
    let end = 0;
    this.ends = Uint32Array.from(names, (name) => {
      end += name.length;
      return end;
    });
    this.packed = Buffer.alloc(end);
    names.forEach((name, position) => this.packed.write(name, this.ends[position] - name.length));
  }

  write(position: number, bytes: Uint8Array, at: number): number {
    for (let from = position > 0 ? this.ends[position - 1] : 0; from < this.ends[position];)
      bytes[at++] = this.packed[from++];
    return at;
  }
}

/** Given names as the taken ones, and seeded names that are none of them as the free ones. */
export class ListedNames implements NamePool {
  readonly count: number;
  readonly zone: string;
  private readonly names: PackedNames;

  constructor(taken: ReadonlySet<string>, seed: number, zones: string | readonly string[]) {
    this.count = taken.size;
    const all = [...taken];
    const seeded = new SeededNames(0, seed, zones);
    for (let name = -1; all.length < 2 * this.count; name--) {
      const free = spell(seeded, name);
      if (!taken.has(free)) all.push(free);
    }
    this.zone = seeded.zone;
    this.names = new PackedNames(all);
  }

  write(name: number, bytes: Uint8Array, at: number): number {
    return this.names.write(name >= 0 ? name : this.count + ~name, bytes, at);
  }
}

/** A list that is asked in its order, again and again. */
export class ReplayedNames implements NamePool {
  readonly count: number;
  readonly zone: string;
  readonly sequence: Int32Array;
  readonly isUnchecked: boolean;
  private readonly names: PackedNames;

  constructor(queries: readonly string[], taken: ReadonlySet<string> | undefined) {
    this.count = queries.length;
    this.zone = queries[0].slice(queries[0].indexOf('.') + 1);
    this.sequence = Int32Array.from(queries, (name, position) =>
      (taken?.has(name) ?? true) ? position : ~position,
    );
    this.isUnchecked = !taken;
    this.names = new PackedNames(queries);
  }

  write(name: number, bytes: Uint8Array, at: number): number {
    return this.names.write(name >= 0 ? name : ~name, bytes, at);
  }
}

const scratch = Buffer.alloc(512);

export function spell(pool: NamePool, name: number): string {
  return scratch.toString('latin1', 0, pool.write(name, scratch, 0));
}

/** The taken names, a line each, in chunks. */
export function* listNames(pool: NamePool, line = (name: string): string => `${name}\n`): Generator<string> {
  for (let start = 0; start < pool.count; start += 4096) {
    let chunk = '';
    for (let name = start; name < Math.min(pool.count, start + 4096); name++)
      chunk += line(spell(pool, name));
    yield chunk;
  }
}

export interface Mix {
  hitRatio: number;
  distribution: 'uniform' | 'zipf';
  seed: number;
}

/** Draws the numbers of names. Under Zipf, the name of rank r comes up in proportion to 1/r. */
export class Draw {
  private readonly random: Random;
  private readonly logCount: number;

  constructor(
    private readonly count: number,
    private readonly mix: Mix,
  ) {
    this.random = new Random(mix.seed);
    this.logCount = Math.log(count + 1);
  }

  next(): number {
    const share = this.random.next();
    const rank =
      this.mix.distribution === 'zipf' ? (Math.exp(share * this.logCount) - 1) | 0 : (share * this.count) | 0;
    return this.random.next() < this.mix.hitRatio ? rank : ~rank;
  }
}

export function drawFrom({ count, sequence }: NamePool, mix: Mix): { next(): number } {
  if (!sequence) return new Draw(count, mix);
  let position = -1;
  return {
    next() {
      position = (position + 1) % sequence.length;
      return sequence[position];
    },
  };
}
