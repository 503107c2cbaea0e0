// Names as people type them, and as word processors and wrong encodings leave them.

import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { findDisallowed } from '../../core/names/idna.js';
import { LabelFault } from '../../core/names/key.js';
import { explainForm, parentOf, parseName, toAscii, toUnicode } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { LEGACY_ENCODING } from './input/decode.js';
import type { FileContext } from './record.js';

const DASH = /[\u2010-\u2015\u2212\ufe58]/g;
const ORNAMENTS = /^[\p{P}•►▪]+|(?<!\p{P})\p{P}+$/gu;
/** ASCII that cannot be in a name, and quotes. */
const SEPARATORS = /[\s\p{Cc}!-,/:-@[-^`{-~“”„«»‹›‘…，、；（）]+/u;

/** A name with a dot, whose last label is no number or date. */
export function isDottedName(text: string): boolean {
  return (
    text.length < 600 &&
    /[.。]\p{L}[^.。]*\.?$/u.test(text) &&
    toAscii(text.replace(ORNAMENTS, '')) !== undefined
  );
}

/** What was probably typed, if something has since changed it: dashes for hyphens, curly quotes, UTF-8 read as Latin. */
export function plainSpelling(text: string): string {
  if (!/\P{ASCII}/u.test(text)) return text;
  const octets = iconv.encode(text, LEGACY_ENCODING);
  const decoded = isUtf8(octets) && iconv.decode(octets, LEGACY_ENCODING) === text ? octets.toString() : text;
  return decoded
    .replace(/^xn[\u2013\u2014]/i, 'xn--')
    .replace(DASH, '-')
    .replace(ORNAMENTS, '');
}

/** The name that was probably meant, if the text seems to have been changed. */
export function meantBy(text: string): string | undefined {
  const plain = plainSpelling(text);
  return plain === text ? undefined : toAscii(plain);
}

/** The runs of text that could be names or labels, in lower case. */
export function wordsIn(text: string): string[] {
  // A space beside a dot may be a slip or the end of a sentence, so it is read both ways.
  const words = [text, text.replace(/ \. ?|\. /g, '.')].flatMap((reading) => reading.split(SEPARATORS));
  const plain = [...new Set(words)]
    .filter((word) => word.length < 600)
    .flatMap((word) => [word, plainSpelling(word)]);
  return [...new Set(plain.map((word) => word.toLowerCase().replace(/[。．]/g, '.')))].filter(Boolean);
}

/** The name directly under a served zone that a word is, or is below, or begins with. */
export function registrableIn(word: string, isZone: (name: string) => boolean): string | undefined {
  const labels = word.split('.').filter(Boolean).slice(-8);
  for (let end = labels.length; end > 1; end--) {
    for (let start = 0; start < end - 1; start++) {
      const zone = toAscii(labels.slice(start + 1, end).join('.'));
      if (zone && isZone(zone)) return toAscii(`${labels[start].replace(/^[_-]+/, '')}.${zone}`);
    }
  }
  return undefined;
}

/** The canonical names that an entry stands for: itself, and what it may have been meant to be. None if it is bad. */
export function readEntry(
  text: string,
  line: number,
  context: FileContext,
  whole: string | string[],
): string[] {
  // Decoding an A-label takes as long as reading a hundred lines.
  if (text.includes('.') && toAscii(text) === text) return [text];
  if (/^\[[^[\]]+\.[^[\]]+\]$/.test(text)) return readEntry(text.slice(1, -1).trim(), line, context, whole);
  const name = parseName(text);
  const refuse = (reason: string): string[] => {
    context.bad(line, reason, [whole].flat().join('\t'));
    return [];
  };
  const meant = meantBy(text);
  if (typeof name !== 'object') {
    // U+FFFD stands where some program has already lost a character.
    const reason = text.includes('\ufffd') ? 'it was damaged by a wrong encoding' : explainForm(name);
    return refuse(`${quote(text)} is not a domain name: ${reason}`);
  }
  if (!context.reserved && !name.ascii.includes('.') && !context.isZone(name.ascii))
    return refuse(`${quote(text)} is not directly under any zone`);
  if (name.unicode === undefined && name.fault === LabelFault.None) return [name.ascii];

  const odd =
    text.match(DASH)?.[0] ??
    (/\P{ASCII}/u.test(text) ? findDisallowed(name.unicode?.replaceAll('.', '') ?? '') : undefined);
  const other = meant !== name.ascii ? meant : undefined;
  if (odd || other) {
    const found = odd ? `holds ${describe(odd)}, which no new name may` : 'looks damaged by a wrong encoding';
    context.warn(
      line,
      `${quote(text)} ${found}${other ? `; ${toUnicode(other) ?? other} is taken too` : ''}`,
    );
  }
  if (!other) return [name.ascii];
  return parentOf(other) === parentOf(name.ascii) ? [name.ascii, other] : [other];
}

function describe(character: string): string {
  const point = `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}`;
  return `${character.match(DASH) ? 'the dash' : 'the character'} ${quote(character)} (${point})`;
}
