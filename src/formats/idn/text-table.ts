// The tables that have a character on each line: RFC 3743 section 5, RFC 4290 section 5, and plain lists.

import { isUndecoded } from '../../core/encoding.js';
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
const NAME = String.raw`[A-Z][A-Z\d ,.()-]*[A-Z\d)]|[A-Za-z\d ,.-]*\b(?:[Ll]etter|[Dd]igit|[Hh]yphen)\b[A-Za-z\d ,.-]*`;
const DESCRIPTION = new RegExp(
  String.raw`^(?:[-–:]\s+(?=\w\w))?(?:\(?(\S)\)?(?:\s+(?!\s)|$))?(?:[-–]\s+(?!\s))?(?:${NAME})?$`,
  'u',
);
/** A field that holds no variant: references such as `(1,2)` or `[RFC5892]`, or a character's name. */
const REMARK = new RegExp(
  String.raw`^(?:(?:[([][\w ,-]*[)\]][\s,]*)+|\d{1,3}(?:,\s*\d{1,3})*|(?![\dA-F]{4,8}\b)(?:${NAME}))$`,
  'u',
);
const TITLE = /^(?!(?:0x)?[\dA-F]{4,8}\b)(?!.*U\+[\dA-F]{4}).*\p{L}{3}/u;
/** No program reads these, though the registry keeps to them. */
const RULE =
  /\b(?:may not|must|cannot|can not|shall|not (?:be )?(?:allowed|permitted)|only)\b.*\b(?:first|last|begin\w*|start\w*|end\w*|follow\w*|preced\w*|position|between|after|before|mixed|together|combin\w*)\b/i;

export function readTextTable(
  text: string,
  fail: Fail,
  warn: (line: number, text: string) => void,
): IdnTable {
  const repertoire = new Map<string, Member>();
  const mappings: Mapping[] = [];
  const lines = text.split('\n');
  const rule = lines.findIndex((line) => RULE.test(line.split('#').slice(1).join('#')));
  if (rule >= 0)
    warn(
      rule + 1,
      'a comment seems to state a rule, which is not applied; state it in reserved-patterns, or give a table in RFC 7940 XML',
    );
  lines.forEach((whole, position) => {
    const line = position + 1;
    // RFC 3743 gives each code point its references in brackets.
    const entry = whole
      .split('#')[0]
      .replace(/(?<=[\dA-F]{4})\([\d,\s]*\)/gi, '')
      .trim();
    if (entry === '' || (HEADING.test(entry) && !/U\+[\dA-F]{4}/i.test(entry))) return;
    if (repertoire.size === 0 && (TITLE.test(entry) || /^[-=*_\s]+$/.test(entry))) return;
    const [first, ...columns] = entry.split(/[;|]/).map((cell) => cell.trim());
    const sources = readSources(first, line, fail);
    for (const source of sources) repertoire.set(source, PLAIN_MEMBER);
    for (const variant of columns
      .flatMap((cell) =>
        REMARK.test(cell) && !/[\dA-F]{4}\b(?<!RFC ?\d+)/.test(cell) ? [] : cell.split(/[,:]/),
      )
      .filter((cell) => cell.trim())) {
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
  if (description === undefined || (shown !== source && !isUndecoded(shown)))
    throw fail(line, `${quote(rest)} cannot be read: begin a comment with #`);
  // In the first column a hyphen joins a sequence in some tables, and spans a range in others.
  if (/^\S+\s*-\s*(?:U\+|0x)?[\dA-F]{4}/i.test(cell) && isSpan(source))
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
