import type { NameKey } from '../names/key.js';

const BITS_PER_LABEL = 16;

/**
 * A bit for each hash of a first label, in shared memory. Few names are premium or have a variant, and this says so of
 * most others without a look into a table. A bit is never cleared, so it changes no answer.
 */
export class LabelFilter {
  private readonly shift: number;

  constructor(readonly words: Int32Array) {
    this.shift = Math.clz32(32 * words.length) + 1;
  }

  static create(labels: number): LabelFilter {
    const octets = 2 ** Math.ceil(Math.log2(Math.max(8, (labels * BITS_PER_LABEL) / 8)));
    return new LabelFilter(new Int32Array(new SharedArrayBuffer(octets)));
  }

  add(key: NameKey): void {
    const bit = this.bitOf(key);
    Atomics.or(this.words, bit >> 5, 1 << bit);
  }

  mayHave(key: NameKey): boolean {
    const bit = this.bitOf(key);
    return (this.words[bit >> 5] & (1 << bit)) !== 0;
  }

  private bitOf({ bytes, labelLength }: NameKey): number {
    let hash = 0;
    for (let at = 0; at < labelLength; at++) hash = (Math.imul(hash, 37) + bytes[at]) | 0;
    return Math.imul(hash, 0x9e3779b1) >>> this.shift;
  }
}
