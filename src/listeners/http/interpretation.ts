// Which names somebody meant by what they typed or pasted into a search box.

import { toAscii } from '../../core/names/name.js';
import { publicSuffixOf } from '../../core/names/suffix.js';
import { fold, termsOf, type Term } from './terms.js';

export interface Idea {
  label: string;
  /** Absent if none was typed. */
  zone?: string;
  /** Whether it is not what was typed. */
  isMade?: boolean;
}

export interface Interpretation {
  /** The best first, and at least one. A label is as it was typed, and so may be invalid. */
  meant: Idea[];
  /** Spellings of the first label without what no name can hold, the best first. There may be none. */
  labels: string[];
}

type IsZone = (ascii: string) => boolean;

/** Joiners and the middle dot have a place in some labels. */
const BETWEEN_WORDS = /[^\p{L}\p{M}\p{N}\p{Extended_Pictographic}\p{Join_Control}·-]+/u;
/** The last of the words that introduce a name, and so are no part of it. */
const LEAD_IN =
  /^(?:is|at|on|to|for|about|buy|check|register|see|try|visit|want|domain|name|site|url|web|website|www)$/;
const QUOTED = /^[\p{Ps}\p{Pi}\p{Pf}"'] ?(.+?) ?[\p{Pe}\p{Pi}\p{Pf}"']$/u;
/** With more, they are a sentence. */
const MOST_WORDS_OF_A_NAME = 4;
const MOST_LABELS_OF_A_ZONE = 5;

export function readSearch(typed: string, isZone: IsZone): Interpretation {
  const isServed = (text: string): boolean => isZone(toAscii(text) ?? '');
  const isEnding = (text: string): boolean => isServed(text) || isPublicSuffix(text);
  // `tea. com` is a name, but `Mr. Pizza` is one only where that zone is served.
  const terms = termsOf(
    typed,
    (text) => isServed(text) || (/\b[a-z]{2,3}$/.test(text) && isPublicSuffix(text)),
  );
  const names = terms.filter((term, position) => isName(term, position === terms.length - 1, isEnding));
  if (names.length === 0) return readWords(terms, typed);
  const meant = names.map(({ text }) => split(text, isServed));
  if (!isPhrase(terms, names)) return { meant, labels: spellingsOf([meant[0].label]) };

  const [{ label, zone }] = meant;
  const labels = spellingsOf([...terms.slice(0, -1).map(({ text }) => text), label]);
  const alone = zone && isServed(zone) ? [{ label, zone, isMade: true }] : [];
  return { meant: [{ label: labels[0] ?? label, zone, isMade: true }, ...alone], labels };
}

/** `tea shop` is `teashop`. One word is what was typed, with any marks in it or around it, but for a pair of quotes. */
function readWords(terms: Term[], typed: string): Interpretation {
  const words = terms.map(({ text }) => text).slice(terms.length > 1 && terms[0].text === 'www' ? 1 : 0);
  const labels = spellingsOf(words);
  const whole = fold(typed)
    .trim()
    .replace(QUOTED, '$1')
    .replace(/^\.+|(?<!\.)\.+$/g, '');
  if (labels.length === 0 || !whole.includes(' ')) return { meant: [{ label: whole || typed }], labels };
  return { meant: [{ label: labels[0], isMade: true }], labels };
}

function isPublicSuffix(text: string): boolean {
  const { suffix, isListed } = publicSuffixOf(text);
  return isListed && suffix === text;
}

/** `2.0` and `st.john's` have a dot too, and are words. */
function isName({ text, isAddress }: Term, isLast: boolean, isEnding: (text: string) => boolean): boolean {
  const [, ...labels] = text.split('.');
  if (isAddress || labels.length === 0) return isAddress;
  return (
    (isLast && /^\p{L}[\p{L}\p{M}\p{N}-]+$/u.test(labels[labels.length - 1])) ||
    [1, 2, 3].some((count) => isEnding(labels.slice(-count).join('.')))
  );
}

/** Whether the words before a name are the beginning of it, as in `joe's tea.example`. */
function isPhrase(terms: Term[], [name]: Term[]): boolean {
  const words = terms.slice(0, -1);
  return (
    name === terms.at(-1) &&
    !name.isAddress &&
    !name.text.startsWith('www.') &&
    words.length > 0 &&
    words.length < MOST_WORDS_OF_A_NAME &&
    terms.slice(1).every(({ follows }) => follows) &&
    !LEAD_IN.test(words[words.length - 1].text)
  );
}

/** The registration that a host belongs to: its label under the longest ending that is served, or public. */
function split(host: string, isServed: IsZone): Idea {
  const parts = host.split('.').filter(Boolean);
  const from = (position: number): string => parts.slice(position).join('.');
  const last = parts.length - 1;
  let start = Math.max(1, parts.length - MOST_LABELS_OF_A_ZONE);
  while (start < last && !isServed(from(start)) && !isPublicSuffix(from(start))) start++;
  if (start === 1 && /^www\d?$/.test(parts[0]) && parts.length > 1 && !isServed(from(1))) start++;
  return { label: parts[start - 1], zone: from(start) || undefined };
}

/** The words run together, and then with hyphens between them. */
function spellingsOf(words: string[]): string[] {
  const pieces = words
    .flatMap((word) => word.replace(/['.]/g, '').split(BETWEEN_WORDS))
    .map((piece) => piece.replace(/^-+|(?<!-)-+$/g, ''))
    .filter(Boolean);
  // RFC 5891 4.2.3.1 keeps hyphens in the third and fourth place for encodings.
  const spellings = ['', '-'].map((glue) => pieces.join(glue).replace(/^(?!xn--)(?=..--)(.[^-]?)-+/u, '$1-'));
  return pieces.length > 0 ? [...new Set(spellings)] : [];
}
