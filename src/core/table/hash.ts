import { getRandomValues } from 'node:crypto';

/** The 64-bit key of {@link hashWords}. */
export type Seed = Int32Array;

export function randomSeed(): Seed {
  return getRandomValues(new Int32Array(2));
}

/** That of the tables made on this thread. A name is hashed once for all tables that share a seed. */
export const threadSeed = randomSeed();

/**
 * The rounds of HalfSipHash-1-3 over whole words: without the seed, nobody can choose inputs that collide.
 */
export function hashWords(words: Int32Array, start: number, count: number, seed: Seed): number {
  let v0 = seed[0];
  let v1 = seed[1];
  let v2 = v0 ^ 0x6c796765;
  let v3 = v1 ^ 0x74656462;
  for (let round = 0; round < count + 3; round++) {
    const word = round < count ? words[start + round] : 0;
    if (round === count) v2 ^= 0xff;
    v3 ^= word;
    v0 = (v0 + v1) | 0;
    v1 = ((v1 << 5) | (v1 >>> 27)) ^ v0;
    v0 = (v0 << 16) | (v0 >>> 16);
    v2 = (v2 + v3) | 0;
    v3 = ((v3 << 8) | (v3 >>> 24)) ^ v2;
    v0 = (v0 + v3) | 0;
    v3 = ((v3 << 7) | (v3 >>> 25)) ^ v0;
    v2 = (v2 + v1) | 0;
    v1 = ((v1 << 13) | (v1 >>> 19)) ^ v2;
    v2 = (v2 << 16) | (v2 >>> 16);
    v0 ^= word;
  }
  return v1 ^ v3;
}
