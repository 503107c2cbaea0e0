// The tables that have a character on each line: RFC 3743 section 5, RFC 4290 section 5, and plain lists.

import type { IdnTable, Member } from '../../core/rules/idn-table.js';
import type { Mapping } from '../../core/rules/variant-key.js';
import { quote } from '../../core/text.js';
import { createTable, PLAIN_MEMBER, readPoint, type Fail } from './table.js';

/** RFC 3743's own headings, and those that IANA's repository asks for, such as `Language Tag: de`. */
const HEADING = /^(?:Reference\s+\d+\s|Version\s+\d|(?!U\+|[\dA-F]{4})\p{L}[\p{L} /-]*:)/iu;
const POINT = String.raw`(?:U\+|0x)?([\dA-F]{4,8})\b`;
const RANGE = new RegExp(String.raw`^${POINT}\s*\.\.\s*${POINT}`, 'i');
const SEQUENCE = new RegExp(String.raw`^(?:${POINT}(?:[\s-]+(?=(?:U\+|0x)?[\dA-F]{4,8}\b)|(?=\s|$)))+`, 'i');
/** What may follow a character in a plain list: the character itself, its name, or both. */
const DESCRIPTION = /^(?:\(?(\S)\)?(?:\s+|$))?(?:[A-Z][A-Z\d -]*[A-Z\d])?$/u;

export function readTextTable(text: string, fail: Fail): IdnTable {
  const repertoire = new Map<string, Member>();
  const mappings: Mapping[] = [];
  text.split('\n').forEach((whole, position) => {
    const line = position + 1;
    // RFC 3743 gives each code point its references in brackets.
    const entry = whole
      .split('#')[0]
      .replace(/(?<=[\dA-F]{4})\([\d,\s]*\)/gi, '')
      .trim();
    if (entry === '' || (HEADING.test(entry) && !/U\+[\dA-F]{4}/i.test(entry))) return;
    const [first, ...columns] = entry.split(/[;|]/).map((cell) => cell.trim());
    const sources = readSources(first, line, fail);
    for (const source of sources) repertoire.set(source, PLAIN_MEMBER);
    for (const variant of columns.flatMap((cell) => cell.split(/[,:]/)).filter((cell) => cell.trim())) {
      const [target, rest] = readSequence(variant.trim(), line, fail);
      if (rest || sources.length > 1) throw fail(line, `${quote(variant)} cannot be read as a variant`);
      mappings.push({ source: sources[0], target, conditions: [] });
    }
  });
  if (repertoire.size === 0) throw fail(1, 'the table holds no characters');
  return createTable(repertoire, mappings);
}

function readSources(cell: string, line: number, fail: Fail): string[] {
  const [range, from, to] = RANGE.exec(cell) ?? [];
  if (range !== undefined && DESCRIPTION.test(cell.slice(range.length).trim())) {
    const [first, last] = [from, to].map((hex) => readPoint(hex, line, fail));
    if (last < first) throw fail(line, 'the range ends before it begins');
    return Array.from({ length: last - first + 1 }, (_, offset) => String.fromCodePoint(first + offset));
  }
  const [source, rest] = readSequence(cell, line, fail);
  const [description, shown = source] = DESCRIPTION.exec(rest) ?? [];
  if (description === undefined || shown !== source)
    throw fail(line, `${quote(rest)} cannot be read: begin a comment with #`);
  // In the first column a hyphen joins a sequence in some tables, and spans a range in others.
  if (/^\S+-(?:U\+|0x)?[\dA-F]{4}/i.test(cell) && isSpan(source))
    throw fail(
      line,
      `${quote(cell)} may be a range or a sequence: write .. for a range, or a space for a sequence`,
    );
  return [source];
}

function isSpan(text: string): boolean {
  const [first, second, more] = [...text];
  return more === undefined && second > first && !/\p{M}/u.test(second);
}

/** The characters at the start of a cell, and what follows them. */
function readSequence(cell: string, line: number, fail: Fail): [text: string, rest: string] {
  const [found] = SEQUENCE.exec(cell) ?? [];
  if (found === undefined) throw fail(line, `${quote(cell)} is not a code point such as U+00E4`);
  const points = [...found.matchAll(new RegExp(POINT, 'gi'))].map(([, hex]) => readPoint(hex, line, fail));
  return [String.fromCodePoint(...points), cell.slice(found.length).trim()];
}
