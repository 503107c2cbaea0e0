import { DataError } from '../errors.js';
import type { NameKey } from '../names/key.js';
import {
  closureOf,
  compile,
  MATCHED,
  pointsOf,
  search,
  step,
  type Automaton,
  type Expression,
} from './automaton.js';

/** All the reserved patterns of a zone. For ASCII they are a table, with one step for each character. */
export interface Patterns {
  automaton: Automaton;
  /** Each row has the next row's place for each column, and then whether a label may end there. */
  rows: Int32Array;
}

const CHARACTERS = 'abcdefghijklmnopqrstuvwxyz0123456789-';
const COLUMNS = Uint8Array.from({ length: 128 }, (_, code) =>
  Math.max(0, CHARACTERS.indexOf(String.fromCharCode(code))),
);
const ENDS = CHARACTERS.length;
const WIDTH = ENDS + 1;
const MAX_ROWS = 10_000;

export function compilePatterns(expressions: Expression[]): Patterns {
  const automaton = compile({ kind: 'choice', items: expressions });
  const points = pointsOf(CHARACTERS);
  const waiting = [[automaton.first]];
  const numbers = new Map<string, number>();
  function numberOf(states: number[]): number {
    const key = [...new Set(states)].sort((a, b) => a - b).join();
    if (!numbers.has(key)) {
      numbers.set(key, waiting.length);
      waiting.push(states);
    }
    if (waiting.length > MAX_ROWS) throw new DataError('it is too complex to match in one pass');
    return numbers.get(key) as number;
  }

  const rows: number[] = [];
  for (const [number, states] of waiting.entries()) {
    const reached = closureOf(automaton, states, (place) => place === 'start' && number === 0);
    // A match stays one, whatever follows.
    for (const point of points)
      rows.push(WIDTH * numberOf(reached.has(MATCHED) ? [MATCHED] : step(automaton, reached, point)));
    rows.push(Number(closureOf(automaton, reached, (place) => place === 'end').has(MATCHED)));
  }
  return { automaton, rows: Int32Array.from(rows) };
}

/** Whether a pattern matches the key's first label. It allocates nothing. */
export function matchesAscii({ rows }: Patterns, { bytes, labelLength }: NameKey): boolean {
  let row = 0;
  for (let at = 0; at < labelLength; at++) row = rows[row + COLUMNS[bytes[at]]];
  return rows[row + ENDS] === 1;
}

export function matchesUnicode({ automaton }: Patterns, label: string): boolean {
  return search(automaton, pointsOf(label)) >= 0;
}
