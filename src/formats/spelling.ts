// Names as people type them, and as word processors and wrong encodings leave them.

import { isUndecoded } from '../core/encoding.js';
import { findDisallowed } from '../core/names/idna.js';
import { LabelFault } from '../core/names/key.js';
import { explainForm, parentOf, parseName, toAscii, toUnicode } from '../core/names/name.js';
import { quote } from '../core/text.js';
import { originalOf } from './garbled.js';
import type { FileContext } from './record.js';

/** No name has this many characters, in any spelling. */
const TOO_LONG = 600;
const DASH = /[\u2010-\u2015\u2212\ufe58]/g;
const ORNAMENTS = /^[\p{P}•►▪]+|(?<!\p{P})\p{P}+$/gu;
/** ASCII that cannot be in a name, and quotes. */
const SEPARATORS = /[\s\p{Cc}!-,/:-@[-^`{-~“”„«»‹›‘…，、；（）]+/u;
/** In Shift JIS and its kin, the second octet of a character may look like ASCII. */
const UNREADABLE = /(?:\P{ASCII}[@-~]?)+/gu;

/** Whether the text is a name, or may be one in the right encoding. Rows and columns are thus found in a wrong one too. */
export function mayBeName(text: string): boolean {
  if (text.includes('\ufffd')) return toAscii(text.replace(UNREADABLE, 'x')) !== undefined;
  return (toAscii(text) ?? toAscii(originalOf(text) ?? '')) !== undefined;
}

/** The same for a name with a dot, whose last label is no number or date. */
export function isDottedName(text: string): boolean {
  return (
    text.length < TOO_LONG &&
    /[.。][\p{L}\ufffd][^.。]*\.?$/u.test(text) &&
    mayBeName(text.replace(ORNAMENTS, ''))
  );
}

/** What was probably typed, if something has since changed it: dashes for hyphens, curly quotes, garbled letters. */
function plainSpelling(text: string): string {
  if (!/\P{ASCII}/u.test(text)) return text;
  return (originalOf(text) ?? text)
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
  const joined = text.replace(/ \. ?|\. /g, '.');
  const both = joined === text ? text : `${text} ${joined}`;
  // A refused file may have millions of lines, and most need no closer look.
  if (both.length < TOO_LONG && !/\P{ASCII}/u.test(both))
    return [...new Set(both.toLowerCase().match(/[\w.-]+/g))];
  const words = both.split(SEPARATORS);
  const plain = [...new Set(words)]
    .filter((word) => word.length < TOO_LONG)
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

/** Stops the load at a name that did not decode. Skipping it would leave it on sale, since nobody can tell what it is. */
export function requireDecoded(name: string, line: number, context: FileContext): void {
  if (isUndecoded(name))
    throw context.fatal(
      line,
      `${quote(name)} does not decode: name the file's encoding with --encoding, or save it as UTF-8`,
    );
}

/** The same for the names in other text, if they are under a served zone or one of `parents`. */
export function requireNamesDecoded(
  text: string,
  line: number,
  context: FileContext,
  parents: ReadonlySet<string> = new Set(),
): void {
  if (!text.includes('\ufffd')) return;
  const isZone = (zone: string): boolean => parents.has(zone) || context.isZone(zone);
  for (const word of text.replace(/(?<=\ufffd)[@[-^`{}~]/g, '\ufffd').split(SEPARATORS)) {
    if (word.length >= TOO_LONG || !word.includes('\ufffd') || registrableIn(word, isZone)) continue;
    // What follows the zone may be a closing quote.
    if (registrableIn(word.replace(/\ufffd+$/, '').replace(UNREADABLE, 'x'), isZone))
      requireDecoded(word, line, context);
  }
}

/** Stops at a name that did not decode, and reports a garbled one as a bad line. Returns what that one stands for. */
export function checkEncoding(
  name: string,
  line: number,
  context: FileContext,
  row = '',
): string | undefined {
  requireDecoded(name, line, context);
  const original = originalOf(name);
  if (original === undefined) return undefined;
  const reason = `${quote(name)} looks like ${quote(original)} read in a wrong encoding; correct it, or check --encoding`;
  context.bad(line, reason, `${original}\t${name}\t${row}`);
  return original;
}

/** The canonical names that an entry stands for: itself, and what it may have been meant to be. None if it is bad. */
export function readEntry(
  text: string,
  line: number,
  context: FileContext,
  whole: string | string[],
): string[] {
  // A canonical name needs no closer look. Decoding an A-label would take as long as reading a hundred lines.
  if (text.includes('.') && toAscii(text) === text) return [text];
  if (/^\[[^[\]]+\.[^[\]]+\]$/.test(text)) return readEntry(text.slice(1, -1).trim(), line, context, whole);
  const name = parseName(text);
  const row = (): string => [whole].flat().join('\t');
  const refuse = (reason: string): string[] => {
    context.bad(line, reason, row());
    return [];
  };
  const original = /[^!-~]/.test(text) ? checkEncoding(text, line, context, row()) : undefined;
  // A reserved or a premium entry counts in both spellings, whichever zones are known by now.
  if (original) return context.reserved ? [original, text].flatMap((one) => toAscii(one) ?? []) : [];
  if (typeof name !== 'object') return refuse(`${quote(text)} is not a domain name: ${explainForm(name)}`);
  if (!context.reserved && !name.ascii.includes('.') && !context.isZone(name.ascii))
    return refuse(`${quote(text)} is not directly under any zone`);
  if (name.unicode === undefined && name.fault === LabelFault.None) return [name.ascii];

  const odd =
    text.match(DASH)?.[0] ??
    (/\P{ASCII}/u.test(text) ? findDisallowed(name.unicode?.replaceAll('.', '') ?? '') : undefined);
  const meant = meantBy(text);
  const other = meant !== name.ascii ? meant : undefined;
  if (odd || other) {
    const found = odd ? `holds ${describe(odd)}, which no new name may` : 'has punctuation at its edge';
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
