// What people type or paste into a search box: a name, a URL, an e-mail address or a phrase.

import { toAscii } from '../../core/names/name.js';

export interface Reading {
  /** The best first. None is empty, but one may be invalid. */
  labels: string[];
  /** What was typed after the label, if that could be a zone. */
  zone?: string;
}

const APOSTROPHES = /['’‘`´ʼ]/g;
/** Joiners and the middle dot have a place in some labels. */
const BETWEEN_WORDS = /[^\p{L}\p{M}\p{N}\p{Extended_Pictographic}\p{Join_Control}·.-]+/u;
const ADDRESS =
  /(?:^|[\s<("'])(?:[a-z][a-z\d+.-]*:\/\/(?:[^\s/]*@)?|[^\s@<]+@|(?=www\.\S))([^\s/?#:>)"',;]+)/u;

export function readSearch(typed: string, isZone: (name: string) => boolean): Reading {
  const text = typed.replace(APOSTROPHES, "'").normalize('NFKC').toLowerCase().replaceAll('。', '.');
  const host = ADDRESS.exec(text)?.[1] ?? /^([^\s/?#:]+\.[^\s/?#:]+)[/?#:]/.exec(text)?.[1];
  const words = (host ?? text)
    .replace(/(?<=\S)'/g, '')
    .split(BETWEEN_WORDS)
    .filter((word) => /[^.-]/.test(word))
    // A dot at either end of a word is punctuation, unless it begins the zone.
    .map((word, position) => word.replace(position === 0 ? /^[.-]+|[.-]+$/g : /^-+|[.-]+$/g, ''));
  if (words.length === 0) return { labels: [typed] };

  const last = (words.pop() as string).split('.');
  const parts = last.filter((part, position) => part || position === 0);
  let start = parts.findIndex(
    (_, position) => position > 0 && isZone(toAscii(parts.slice(position).join('.')) ?? ''),
  );
  if (start < 0) start = parts.length > 1 && /^www\d?$/.test(parts[0]) && words.length === 0 ? 2 : 1;
  const own = [...words.map((word) => word.replaceAll('.', '')), parts[start - 1]].filter(Boolean);
  return {
    labels: [...new Set([own.join(''), own.join('-')])],
    zone: parts.slice(start).join('.') || undefined,
  };
}
