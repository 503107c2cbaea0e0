import type { DataError } from '../../core/errors.js';
import type { Action, IdnTable, Member } from '../../core/rules/idn-table.js';
import { buildIndex, isAscii, type Mapping } from '../../core/rules/variant-key.js';
import { quote } from '../../core/text.js';

/** Makes the error for a line of the table in hand. */
export type Fail = (line: number, reason: string) => DataError;

/** Most members have nothing more to them, and can share this. */
export const PLAIN_MEMBER: Member = {};

export function readPoint(hex: string, line: number, fail: Fail): number {
  const point = /^[\dA-F]{4,8}$/i.test(hex) ? parseInt(hex, 16) : NaN;
  if (point <= 0x10ffff && (point < 0xd800 || point > 0xdfff)) return point;
  throw fail(line, `${quote(hex)} is not a code point`);
}

export function createTable(
  repertoire: Map<string, Member>,
  mappings: readonly Mapping[],
  actions: Action[] = [],
): IdnTable {
  const index = buildIndex(mappings);
  const longest = [...repertoire.keys(), ...index.keys()].reduce(
    (most, text) => Math.max(most, [...text].length),
    1,
  );
  return { repertoire, actions, index, longest, changesAscii: [...index.keys()].some(isAscii) };
}
