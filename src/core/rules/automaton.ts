// One matcher for the rules of IDN tables and for reserved patterns. It follows all ways at once, and never backtracks.

import { DataError } from '../errors.js';
import { MAX_LABEL } from '../names/key.js';

/** Code points, or an expression that matches one character. */
export type CharacterSet = ReadonlySet<number> | RegExp;

/** `anchor` stands for the characters whose context is being tested (RFC 7940 6.4.1). */
export type Expression =
  | { kind: 'start' | 'end' | 'anchor' }
  | { kind: 'set'; set: CharacterSet }
  | { kind: 'sequence' | 'choice'; items: Expression[] }
  | { kind: 'repeat'; item: Expression; min: number; max: number };

/** The places in a label, each before a character or at the end, that a state may ask for. */
export type Place = 'start' | 'end' | 'anchorStart' | 'anchorEnd';

/** A state with a `set` takes one character. Any other is passed at once, if the label is at its `place`. */
export interface State {
  set?: CharacterSet;
  place?: Place;
  next: number[];
}

/** Plain data, so that it can be sent to another thread. */
export interface Automaton {
  states: State[];
  first: number;
}

export const MATCHED = 0;
export const ANY: Expression = { kind: 'set', set: /[^]/u };
const MAX_STATES = 100_000;

function contains(set: CharacterSet, point: number): boolean {
  return set instanceof RegExp ? set.test(String.fromCodePoint(point)) : set.has(point);
}

export function compile(expression: Expression): Automaton {
  const states: State[] = [{ next: [] }];
  function add(state: State): number {
    if (states.length === MAX_STATES) throw new DataError('it is too large');
    states.push(state);
    return states.length - 1;
  }
  function repeat(item: Expression, min: number, max: number, next: number): number {
    let first = next;
    // No label is long enough to reach a higher count.
    if (max >= MAX_LABEL) {
      first = add({ next: [next] });
      states[first].next.push(build(item, first));
    } else for (let more = min; more < max; more++) first = add({ next: [next, build(item, first)] });
    for (let count = 0; count < Math.min(min, MAX_LABEL + 1); count++) first = build(item, first);
    return first;
  }
  /** Returns the first state of a part that leads on to `next`. */
  function build(part: Expression, next: number): number {
    switch (part.kind) {
      case 'set':
        return add({ set: part.set, next: [next] });
      case 'sequence':
        return part.items.reduceRight((after, item) => build(item, after), next);
      case 'choice':
        return add({ next: part.items.map((item) => build(item, next)) });
      case 'repeat':
        return repeat(part.item, part.min, part.max, next);
      case 'anchor':
        return add({
          place: 'anchorStart',
          next: [repeat(ANY, 0, Infinity, add({ place: 'anchorEnd', next: [next] }))],
        });
      default:
        return add({ place: part.kind, next: [next] });
    }
  }
  return { states, first: build(expression, MATCHED) };
}

/** These states, and all that they lead to without a character. */
export function closureOf(
  { states }: Automaton,
  from: Iterable<number>,
  isAt: (place: Place) => boolean,
): Set<number> {
  const reached = new Set(from);
  for (const number of reached) {
    const { set, place, next } = states[number];
    if (!set && (!place || isAt(place))) for (const following of next) reached.add(following);
  }
  return reached;
}

/** The states after one character. A match may begin anywhere, so the first is always among them. */
export function step({ states, first }: Automaton, from: Iterable<number>, point: number): number[] {
  const reached = [first];
  for (const number of from) {
    const { set, next } = states[number];
    if (set && contains(set, point)) reached.push(next[0]);
  }
  return reached;
}

/** Where the earliest match in a label ends, or -1. */
export function search(
  automaton: Automaton,
  label: readonly number[],
  anchorStart = -1,
  anchorEnd = -1,
): number {
  const places = { start: 0, end: label.length, anchorStart, anchorEnd };
  for (let at = 0, from = [automaton.first]; ; at++) {
    const reached = closureOf(automaton, from, (place) => places[place] === at);
    if (reached.has(MATCHED)) return at;
    if (at === label.length) return -1;
    from = step(automaton, reached, label[at]);
  }
}

export function pointsOf(text: string): number[] {
  return Array.from(text, (character) => character.codePointAt(0) as number);
}
