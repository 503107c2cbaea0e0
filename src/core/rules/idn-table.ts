// Whether a label fits an IDN table (RFC 7940 8.1 and 8.3). The older formats are tables with no rules.

import { REASONS } from '../reasons.js';
import { pointsOf, search, type Automaton } from './automaton.js';

/** A `when` or `match`, or with `wanted` false, a `not-when` or `not-match`. */
export interface Condition {
  name: string;
  rule: Automaton;
  wanted: boolean;
}

/** A character or a sequence of the repertoire. */
export interface Member {
  context?: Condition;
  /** Its mappings to itself, whose types can trigger actions. */
  reflexive?: { type: string; context?: Condition }[];
}

export interface Action {
  disposition: string;
  condition?: Condition;
  trigger?: { kind: 'any' | 'all' | 'only'; types: string[] };
}

/** What stands for a character or a sequence in an index label: the first text whose conditions all hold. */
export type IndexChoice = { text: string; conditions: Condition[] }[];

/** Plain data, so that it can be sent to another thread. */
export interface IdnTable {
  repertoire: Map<string, Member>;
  actions: Action[];
  index: Map<string, IndexChoice>;
  /** In characters: the longest key of `repertoire` or `index`. */
  longest: number;
  /** Whether some ASCII label is not its own index label. */
  changesAscii: boolean;
}

interface Misfit {
  /** Of the character at fault, if one is. */
  at: number | undefined;
  /** How much of the label the table had a place for. */
  reach: number;
  problem: string;
}

/** A table's other dispositions may mean anything, so they put nothing on sale. */
const REGISTRABLE = ['valid', 'allocatable', 'activated'];
/** RFC 7940 7.6. Its other default actions all lead to a label that can be registered. */
const DEFAULT_ACTIONS: Action[] = ['invalid', 'blocked'].map((type) => ({
  disposition: type,
  trigger: { kind: 'any', types: [type] },
}));

export function holds(
  condition: Condition | undefined,
  label: readonly number[],
  start?: number,
  end?: number,
): boolean {
  return !condition || search(condition.rule, label, start, end) >= 0 === condition.wanted;
}

export function textOf(label: readonly number[], start: number, end: number): string {
  return String.fromCodePoint(...label.slice(start, end));
}

/** Why a label fits none of the tables. Undefined if it fits one. */
export function objectToLabel(tables: readonly IdnTable[], text: string): string | undefined {
  const label = pointsOf(text);
  const misfits: Misfit[] = [];
  for (const table of tables) {
    const misfit = findMisfit(table, label);
    if (!misfit) return undefined;
    misfits.push(misfit);
  }
  const [{ at, problem }] = misfits.sort((a, b) => b.reach - a.reach);
  if (at === undefined) return `${REASONS.invalid['not-in-table']}: it ${problem}`;
  const character = textOf(label, at, at + 1);
  const isElsewhere = problem === NOT_LISTED && tables.some(({ repertoire }) => repertoire.has(character));
  const point = label[at].toString(16).toUpperCase().padStart(4, '0');
  return `${REASONS.invalid['not-in-table']}: "${character}" (U+${point}) ${isElsewhere ? 'does not go with the characters before it' : problem}`;
}

const NOT_LISTED = 'is not allowed';

function findMisfit(table: IdnTable, label: readonly number[]): Misfit | undefined {
  /** The type of the reflexive mapping at each place where a member begins. */
  const types = new Map<number, string | undefined>();
  for (let at = 0, end: number; at < label.length; at = end) {
    let member: Member | undefined;
    for (end = Math.min(label.length, at + table.longest); end > at; end--) {
      member = table.repertoire.get(textOf(label, at, end));
      if (member && holds(member.context, label, at, end)) break;
    }
    if (end === at)
      return {
        at,
        reach: member ? at + 0.5 : at,
        problem: member ? 'is not allowed in that place' : NOT_LISTED,
      };
    types.set(at, member?.reflexive?.find(({ context }) => holds(context, label, at, end))?.type);
  }

  const action = [...table.actions, ...DEFAULT_ACTIONS].find(
    ({ condition, trigger }) => isTriggered(trigger, [...types.values()]) && holds(condition, label),
  );
  if (!action || REGISTRABLE.includes(action.disposition)) return undefined;
  const { condition, trigger, disposition } = action;
  if (condition) {
    const end = condition.wanted ? search(condition.rule, label) : 0;
    return {
      at: end > 0 ? end - 1 : undefined,
      reach: Infinity,
      problem: `breaks the rule "${condition.name}"`,
    };
  }
  const [at] = [...types].find(([, type]) => type && trigger?.types.includes(type)) ?? [];
  return {
    at,
    reach: at ?? Infinity,
    problem: at === undefined ? `is ${disposition}` : 'is allowed only in variants',
  };
}

/** RFC 7940 7.2.1. */
function isTriggered(trigger: Action['trigger'], types: readonly (string | undefined)[]): boolean {
  if (!trigger) return true;
  const recorded = trigger.kind === 'only' ? types : types.filter((type) => type !== undefined);
  const isListed = (type: string | undefined): boolean => type !== undefined && trigger.types.includes(type);
  return trigger.kind === 'any' ? recorded.some(isListed) : recorded.length > 0 && recorded.every(isListed);
}
