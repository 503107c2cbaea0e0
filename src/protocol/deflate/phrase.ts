import { LENGTHS, LITERALS, MAX_CODE_BITS, MAX_MATCH, MIN_MATCH, pack } from './fixed-block.js';

/** Text that many messages have, made ready for a `MessageWriter`. */
export class Phrase {
  readonly length: number;
  /** The codes of its literals, as many together as will go. */
  readonly literals: Int32Array;
  /** The length codes of the matches that repeat it. */
  readonly matches: Int32Array;
  /** Where it last stood in the message that is being deflated, or -1. */
  seenAt = -1;

  constructor(text: string) {
    const octets = Buffer.from(text);
    this.length = octets.length;
    this.literals = Int32Array.from(literalCodes(octets));
    this.matches = Int32Array.from(matchCodes(octets.length));
  }
}

function literalCodes(octets: Uint8Array): number[] {
  const codes: number[] = [];
  for (const octet of octets) {
    const last = codes.at(-1) ?? MAX_CODE_BITS;
    const code = LITERALS[octet];
    const bits = (last & 31) + (code & 31);
    if (bits > MAX_CODE_BITS) codes.push(code);
    else codes[codes.length - 1] = pack((last >> 5) | ((code >> 5) << (last & 31)), bits);
  }
  return codes;
}

function matchCodes(length: number): number[] {
  if (length < MIN_MATCH) return [];
  const first = length <= MAX_MATCH ? length : Math.min(MAX_MATCH, length - MIN_MATCH);
  return [LENGTHS[first], ...matchCodes(length - first)];
}
