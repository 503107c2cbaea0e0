/** A fast seeded generator (splitmix32). The same seed gives the same run. */
export class Random {
  constructor(private state: number) {}

  /** From 0 up to, but not including, 1. */
  next(): number {
    return (mix((this.state = (this.state + 0x9e3779b9) | 0)) >>> 0) / 2 ** 32;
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
  /** The zone of the free names. */
  readonly zone: string;
  /** Returns where the name ends. */
  write(name: number, bytes: Uint8Array, at: number): number;
}

/** The shortest and the longest label. */
export type Lengths = readonly [least: number, most: number];

export const FIXED_LENGTH: Lengths = [11, 11];
/** So many letters spell a whole hash of 32 bits. */
const WHOLE_HASH = 7;
export const MIN_LENGTH = 5;
const LETTERS = Buffer.from('abcdefghijklmnopqrstuvwxyz234567');

/** Computes each name from its number, so that a run of any size touches no memory for them. */
export class SeededNames implements NamePool {
  private readonly suffix: Buffer;
  private readonly salt: number;

  constructor(
    readonly count: number,
    seed: number,
    readonly zone: string,
    private readonly lengths = FIXED_LENGTH,
  ) {
    this.suffix = Buffer.from(`.${zone}`);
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
    for (let place = 0; place < this.suffix.length; place++) bytes[at++] = this.suffix[place];
    return at;
  }
}

/** Given names as the taken ones, and seeded names that are none of them as the free ones. */
export class ListedNames implements NamePool {
  readonly count: number;
  private readonly packed: Buffer;
  private readonly ends: Uint32Array;

  constructor(
    taken: ReadonlySet<string>,
    seed: number,
    readonly zone: string,
  ) {
    this.count = taken.size;
    const all = [...taken];
    const seeded = new SeededNames(0, seed, zone);
    for (let name = -1; all.length < 2 * this.count; name--) {
      const free = spell(seeded, name);
      if (!taken.has(free)) all.push(free);
    }
    let end = 0;
    this.ends = Uint32Array.from(all, (name) => (end += name.length));
    this.packed = Buffer.alloc(end);
    all.forEach((name, position) => this.packed.write(name, this.ends[position] - name.length));
  }

  write(name: number, bytes: Uint8Array, at: number): number {
    const position = name >= 0 ? name : this.count + ~name;
    for (let from = position > 0 ? this.ends[position - 1] : 0; from < this.ends[position];)
      bytes[at++] = this.packed[from++];
    return at;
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
