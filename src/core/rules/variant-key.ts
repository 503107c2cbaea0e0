// RFC 7940 8.5: two labels are variants of each other if their index labels are the same.

import { pointsOf } from './automaton.js';
import { holds, textOf, type Condition, type IdnTable, type IndexChoice } from './idn-table.js';

export interface Mapping {
  source: string;
  target: string;
  conditions: Condition[];
}

/** What one pass puts into a label may be part of a sequence that has a variant of its own. */
const PASSES = 4;

export function isAscii(text: string): boolean {
  return !/\P{ASCII}/u.test(text);
}

export function indexLabelOf(table: Pick<IdnTable, 'index' | 'longest'>, text: string): string {
  for (let pass = 0; pass < PASSES; pass++) {
    const substituted = substitute(table, text);
    if (substituted === text) break;
    text = substituted;
  }
  return text;
}

function substitute({ index, longest }: Pick<IdnTable, 'index' | 'longest'>, text: string): string {
  const label = pointsOf(text);
  let result = '';
  for (let at = 0, end: number; at < label.length; at = Math.max(end, at + 1)) {
    let choice: IndexChoice[number] | undefined;
    for (end = Math.min(label.length, at + longest); end > at; end--) {
      choice = index
        .get(textOf(label, at, end))
        ?.find(({ conditions }) => conditions.every((one) => holds(one, label, at, end)));
      if (choice) break;
    }
    result += choice?.text ?? textOf(label, at, at + 1);
  }
  return result;
}

/**
 * Which of two variants stands for both. ASCII goes first, so that an ordinary label is its own index label, and then
 * the longer, since taking a character apart has one outcome where joining two may have several.
 */
function compare(a: string, b: string): number {
  if (a === b) return 0;
  return (
    Number(a.includes(b)) - Number(b.includes(a)) ||
    Number(isAscii(b)) - Number(isAscii(a)) ||
    [...b].length - [...a].length ||
    (a < b ? -1 : 1)
  );
}

/** Texts that are variants of each other. The tables need be neither symmetric nor transitive. */
class VariantSets {
  private readonly sets = new Map<string, string[]>();

  get texts(): string[] {
    return [...this.sets.keys()];
  }

  join(a: string, b: string): void {
    const [first, second] = [a, b].map((text) => this.sets.get(text) ?? [text]);
    if (a === b || first === second) return;
    const joined = [...first, ...second].sort(compare);
    for (const text of joined) this.sets.set(text, joined);
  }

  headOf(text: string): string {
    return this.sets.get(text)?.[0] ?? text;
  }
}

export function buildIndex(mappings: readonly Mapping[]): IdnTable['index'] {
  const sets = new VariantSets();
  for (const { source, target, conditions } of mappings)
    if (conditions.length === 0) sets.join(source, target);
  // A sequence has to be found also once its characters have been substituted.
  const substituted = (text: string): string => [...text].map((character) => sets.headOf(character)).join('');
  for (const text of sets.texts)
    if ([...text].length > 1 && substituted(text).length === text.length) sets.join(text, substituted(text));

  const choices = new Map<string, IndexChoice>();
  const offer = (text: string, head: string, conditions: Condition[]): void => {
    if (text !== '' && compare(head, text) < 0)
      choices.set(text, [...(choices.get(text) ?? []), { text: head, conditions }]);
  };
  for (const text of sets.texts) offer(text, sets.headOf(text), []);
  for (const { source, target, conditions } of mappings.filter((mapping) => mapping.conditions.length > 0)) {
    for (const [from, to] of [
      [source, target],
      [target, source],
    ])
      for (const text of new Set([from, sets.headOf(from), substituted(from)]))
        offer(text, sets.headOf(to), conditions);
  }
  for (const choice of choices.values()) choice.sort((a, b) => compare(a.text, b.text));
  return choices;
}
