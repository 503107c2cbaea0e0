// Names that a search makes up. `labels` are the spellings of what was typed, with the words run together in the first.

import { LabelFault, MAX_NAME } from '../../core/names/key.js';
import { parseName, toAscii, toUnicode } from '../../core/names/name.js';
import type { Idea } from './interpretation.js';

const AFFIXES = [
  'get-*',
  'my-*',
  '*-online',
  '*-hq',
  'the-*',
  '*-shop',
  'try-*',
  '*-app',
  'go-*',
  '*-now',
  '*-hub',
  '*-team',
];
/** The faults that a zone's policy can accept. */
const ACCEPTABLE = [LabelFault.None, LabelFault.MixedScripts, LabelFault.Emoji];
/** What has to be left of a word that a zone is cut from. */
const SHORTEST_REST = 2;

export function isPossible(label: string | undefined): boolean {
  const name = parseName(label ?? '');
  return typeof name === 'object' && ACCEPTABLE.includes(name.fault);
}

/** `corner.bakery` for `corner bakery`. Within one word, as in `greentea`, the longest zone counts. */
export function divide(labels: readonly string[], zones: { has(text: string): boolean }): Idea | undefined {
  const [whole = '', hyphenated = whole] = labels;
  if (whole.startsWith('xn--') || whole.length > MAX_NAME) return undefined;
  const lastWord = hyphenated.slice(hyphenated.lastIndexOf('-') + 1);
  let cut = whole.length - lastWord.length;
  if (cut === 0) {
    cut = SHORTEST_REST;
    while (cut < whole.length && !zones.has(whole.slice(cut))) cut++;
  }
  const zone = whole.slice(cut);
  if (!zones.has(zone)) return undefined;
  const label = whole.slice(0, cut).replace(/-+$/, '');
  return isPossible(label) ? { label, zone, isMade: true } : undefined;
}

function hasAffix(label: string, form: string): boolean {
  const word = form.replace(/\W/g, '');
  return form.startsWith('*') ? label.endsWith(word) : label.startsWith(word);
}

/** Other labels than the first, the nearest first. */
export function similarTo(labels: readonly string[]): string[] {
  const [readable, last] = [labels[0], labels[labels.length - 1]].map((text) => toUnicode(text) ?? text);
  const plain = readable
    .normalize('NFD')
    .replace(/(?<=[a-z])\p{M}+/gu, '')
    .normalize('NFC')
    .replaceAll('ß', 'ss')
    .replace(/\p{Extended_Pictographic}/gu, '');
  const affixed = AFFIXES.filter((form) => !hasAffix(readable, form)).map((form) =>
    form.replace('*', () => last),
  );
  const byAscii = new Map(
    [...labels, plain, ...affixed].filter(isPossible).map((label) => [toAscii(label), label]),
  );
  return [...byAscii.values()].slice(1);
}
