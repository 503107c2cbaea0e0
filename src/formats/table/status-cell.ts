import { toText, type Status, type StatusText } from '../../core/status/status.js';
import { readWord } from '../../core/status/vocabulary.js';

/** The longest status in words: "client transfer prohibited". */
const MAX_WORDS = 3;

/** Whether a cell is one of the ways to say "nothing". */
export function isBlank(cell: string): boolean {
  return /^(|-|n\/a|null|none|\\N)$/i.test(cell);
}

export const YES = /^(?:y|yes|t|true|1|x|ja|oui)$/i;
export const NO = /^(?:n|no|f|false|0|nein|non)$/i;

/** The statuses in a cell, and whatever in it is none. Words may be apart by punctuation or by spaces alone. */
export function readStatusCell(cell: string): { stated: StatusText; unknown: string[] } {
  const statuses: Status[] = [];
  const unknown: string[] = [];
  // WHOIS output follows each status with a link to its explanation.
  const text = cell.normalize('NFKC').replace(/https?:\/\/[^\s,;|]+/g, ',');
  for (const phrase of text.split(/[.,;|/+\n()[\]{}"']/)) {
    const words = phrase.split(/\s+/).filter(Boolean);
    while (words.length > 0) {
      let count = Math.min(MAX_WORDS, words.length);
      while (count > 1 && !readWord(words.slice(0, count).join(''))) count--;
      const word = words.splice(0, count).join('');
      const found = readWord(word);
      if (found) statuses.push(...found);
      else unknown.push(word);
    }
  }
  return { stated: toText(statuses), unknown };
}
