// The `<rules>` of RFC 7940: classes (6.2), rules (6.3, 6.4) and actions (7).

import { messageOf } from '../../core/errors.js';
import { ANY, compile, type Automaton, type Expression } from '../../core/rules/automaton.js';
import type { Action, Condition } from '../../core/rules/idn-table.js';
import { quote } from '../../core/text.js';
import { CLASSES, wordsOf, type LgrElement } from './lgr-document.js';
import { predicateOf, type Predicate } from './properties.js';
import { readPoint, type Fail } from './table.js';

/** How many operands each has at least and at most, and whether a character is in it, given which of them have it. */
const OPERATORS: Record<string, [least: number, most: number, has: (inside: boolean[]) => boolean]> = {
  complement: [1, 1, ([a]) => !a],
  union: [1, Infinity, (all) => all.includes(true)],
  intersection: [2, 2, ([a, b]) => a && b],
  difference: [2, 2, ([a, b]) => a && !b],
  'symmetric-difference': [2, 2, ([a, b]) => a !== b],
};
const TRIGGERS = { 'any-variant': 'any', 'all-variants': 'all', 'only-variants': 'only' } as const;

type Points = ReadonlySet<number>;

export class LgrRules {
  readonly actions: Action[] = [];
  private readonly classes = new Map<string, Points>();
  private readonly rules = new Map<string, Expression>();
  private readonly automata = new Map<string, Automaton>();

  /** A class holds only what is in `alphabet`, since no label with any other character fits the table. */
  constructor(
    elements: readonly LgrElement[],
    private readonly alphabet: readonly number[],
    private readonly tags: ReadonlyMap<string, Points>,
    private readonly fail: Fail,
  ) {
    for (const element of elements) {
      if (element.name === 'action') this.actions.push(this.actionOf(element));
      else if (element.name === 'rule') this.define(this.rules, element, this.matcherOf(element));
      else this.define(this.classes, element, this.classOf(element));
    }
  }

  /** From `when` and `not-when`, or from `match` and `not-match`. */
  conditionOf({ attributes, line }: LgrElement, key: 'when' | 'match'): Condition | undefined {
    const wanted = attributes[key];
    const unwanted = attributes[`not-${key}`];
    const name = wanted ?? unwanted;
    if (name === undefined) return undefined;
    if (wanted !== undefined && unwanted !== undefined)
      throw this.fail(line, `${key} and not-${key} exclude each other`);
    const expression = this.find(this.rules, 'rule', name, line);
    try {
      if (!this.automata.has(name)) this.automata.set(name, compile(expression));
    } catch (error) {
      throw this.fail(line, `the rule ${quote(name)} cannot be evaluated: ${messageOf(error)}`);
    }
    const rule = this.automata.get(name) as Automaton;
    if (key === 'match' && rule.states.some(({ place }) => place === 'anchorStart'))
      throw this.fail(line, `the rule ${quote(name)} has an anchor, which cannot be evaluated in an action`);
    return { name, rule, wanted: wanted !== undefined };
  }

  private define<T>(known: Map<string, T>, { attributes: { name }, line }: LgrElement, value: T): void {
    if (!name || known.has(name))
      throw this.fail(line, name ? `${quote(name)} is defined twice` : 'a class or rule here needs a name');
    known.set(name, value);
  }

  private find<T>(known: ReadonlyMap<string, T>, kind: string, name: string, line: number): T {
    const found = known.get(name);
    if (found === undefined)
      throw this.fail(line, `the ${kind} ${quote(name)} is not defined before it is used`);
    return found;
  }

  private actionOf(element: LgrElement): Action {
    const { attributes, line } = element;
    const triggers = Object.entries(TRIGGERS).filter(([key]) => attributes[key] !== undefined);
    if (!attributes.disp || triggers.length > 1)
      throw this.fail(line, 'an action has a disp, and at most one trigger by variant type');
    const [trigger] = triggers.map(([key, kind]) => ({ kind, types: wordsOf(attributes[key]) }));
    return { disposition: attributes.disp, condition: this.conditionOf(element, 'match'), trigger };
  }

  private classOf(element: LgrElement): Points {
    const { name, line, attributes, children, text } = element;
    if (name !== 'class') {
      const [least, most, has] = OPERATORS[name];
      if (children.length < least || children.length > most)
        throw this.fail(line, `<${name}> cannot have ${children.length} classes`);
      const operands = children.map((child) => this.classOf(child));
      return this.select((point) => has(operands.map((operand) => operand.has(point))));
    }
    const { 'by-ref': reference, 'from-tag': tag, property } = attributes;
    if ([reference, tag, property, text.trim()].filter(Boolean).length > 1)
      throw this.fail(line, 'a class is defined in two ways');
    if (reference !== undefined) return this.find(this.classes, 'class', reference, line);
    if (tag !== undefined) return this.tags.get(tag) ?? new Set();
    if (property !== undefined) {
      const predicate = predicateOf(property);
      if (!predicate) throw this.fail(line, `the property ${quote(property)} cannot be evaluated`);
      return this.select(predicate);
    }
    const ranges = wordsOf(text).map((word) => word.split('-').map((hex) => readPoint(hex, line, this.fail)));
    return this.select((point) => ranges.some(([first, last = first]) => point >= first && point <= last));
  }

  private select(predicate: Predicate): Points {
    return new Set(this.alphabet.filter(predicate));
  }

  private matcherOf(element: LgrElement): Expression {
    const item = this.uncounted(element);
    const { count } = element.attributes;
    if (count === undefined) return item;
    const [found, min, open, max = open ? Infinity : min] = /^(\d+)(?:(\+)|:(\d+))?$/.exec(count) ?? [];
    if (found === undefined || Number(max) < Number(min))
      throw this.fail(element.line, `the count ${quote(count)} cannot be evaluated`);
    return { kind: 'repeat', item, min: Number(min), max: Number(max) };
  }

  private uncounted(element: LgrElement): Expression {
    const { name, line, attributes, children } = element;
    if (CLASSES.includes(name)) return { kind: 'set', set: this.classOf(element) };
    if (name === 'start' || name === 'end' || name === 'anchor') return { kind: name };
    if (name === 'any') return ANY;
    if (name === 'char') {
      const points = wordsOf(attributes.cp).map((hex) => readPoint(hex, line, this.fail));
      if (points.length === 0) throw this.fail(line, 'a <char> in a rule needs a cp');
      return { kind: 'sequence', items: points.map((point) => ({ kind: 'set', set: new Set([point]) })) };
    }
    const reference = attributes['by-ref'];
    if (reference !== undefined && children.length > 0)
      throw this.fail(line, 'a rule with by-ref has no content');
    if (reference !== undefined) return this.find(this.rules, 'rule', reference, line);
    // A rule may match anywhere, so what it looks at on either side of the anchor is simply part of it.
    return {
      kind: name === 'choice' ? 'choice' : 'sequence',
      items: children.map((child) => this.matcherOf(child)),
    };
  }
}
