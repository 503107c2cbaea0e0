// Recognises a name whose UTF-8 some program has read in a code page, and recovers it.

import { isUtf8 } from 'node:buffer';
import { decodeWhole } from '../core/encoding.js';
import { LEGACY_ENCODING } from './input/decode.js';

// prettier-ignore
const CODE_PAGES = [
  LEGACY_ENCODING, 'windows-1250', 'windows-1251', 'windows-1253', 'windows-1254', 'windows-1255', 'windows-1256',
  'windows-1257', 'windows-1258', 'iso-8859-2', 'iso-8859-15', 'macintosh',
];
const UPPER_OCTETS = Buffer.from(Array.from({ length: 0x80 }, (_, offset) => 0x80 + offset));
/** Text that could be a real word. The octets of one, such as `ÚŽAS`, can be valid UTF-8 by chance. */
const LETTERS = /^[\p{ASCII}\p{L}\p{M}\p{Pd}]+$/u;
/** What chance does not give: Latin letters alone, or three other letters in a row. */
const NO_CHANCE = /^[ -~\xc0-\u017f\u0218-\u021b\u1e00-\u1eff]+$|\P{ASCII}{3}/u;

/** For each code page, the characters of `UPPER_OCTETS`. */
let upperHalves: string[] | undefined;

function octetsOf(text: string, upperHalf: string): Buffer | undefined {
  const octets: number[] = [];
  for (const character of text) {
    const code = character.charCodeAt(0);
    const offset = code < 0xa0 ? code - 0x80 : upperHalf.indexOf(character);
    if (code >= 0xa0 && offset < 0) return undefined;
    octets.push(0x80 + offset);
  }
  return Buffer.from(octets);
}

/** If the text is visibly garbled, as `bÃ¼cher` is, what it stands for. */
export function originalOf(text: string): string | undefined {
  if (!/\P{ASCII}{2}/u.test(text) || text.includes('\ufffd')) return undefined;
  upperHalves ??= CODE_PAGES.map((page) => decodeWhole(UPPER_OCTETS, page));
  for (const upperHalf of upperHalves) {
    const octets = octetsOf(text, upperHalf);
    if (!octets || !isUtf8(octets)) continue;
    const original = octets.toString();
    if (!LETTERS.test(text) || NO_CHANCE.test(original)) return original;
  }
  return undefined;
}
