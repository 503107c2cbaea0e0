import { LIMITS } from '../../core/limits.js';
import { DOT, MAX_LABEL, MAX_NAME } from '../../core/names/key.js';
import type { SourceRecord } from '../record.js';

const SPACE = 0x20;
const OWNER = String.raw`((?:[a-z\d][a-z\d-]*(?<!-)(?:\.[a-z\d.-]+)?)?)`;
const BEFORE_TYPE = String.raw`[ \t]+(?:\d+[ \t]+)?(?:IN[ \t]+)?`;
const NS = String.raw`NS[ \t]+[\w.-]+[ \t]*\n`;
/** Data that stays within its line. Nothing in it matters. */
const DATA = String.raw`[ \t][^\n()"\\]*\n`;
const SIGNING = String.raw`(?:RRSIG[ \t]+)?(?:DS|NSEC)${DATA}`;
const NSEC3 = String.raw`(?:RRSIG[ \t]+)?NSEC3${DATA}`;

/** A line of one kind, and the lines of the same owner behind it that tell nothing more. */
const linesOf = (first: string, more: string): RegExp =>
  new RegExp(`${OWNER}${BEFORE_TYPE}${first}(?:\\1${BEFORE_TYPE}(?:${more}))*`, 'iy');
const DELEGATED = linesOf(NS, `${NS}|${SIGNING}`);
const SIGNED = linesOf(SIGNING, SIGNING);
/** The owners of an NSEC3 chain are hashes, and no names. */
const HASHED = linesOf(NSEC3, NSEC3);

/**
 * Takes the names from a run of plain delegations directly under one zone, and passes over what signs them. That is
 * nearly all of a registry's file. It takes no record apart, and leaves every other line to the general reader.
 */
export class PlainRun {
  /** The last owner so far, and the last that is delegated. */
  owner = '';
  delegated = '';
  /** How far it has read, in the text and in lines. */
  at = 0;
  line = 0;
  private readonly suffix: string;

  constructor(
    zone: string,
    private readonly isOrigin: boolean,
  ) {
    this.suffix = `.${zone}`;
  }

  /** Whether even the longest label fits under this zone, and no zone lies directly under it. `parents` are those of all zones. */
  static suits(zone: string, parents: ReadonlySet<string>): boolean {
    return zone.length < MAX_NAME - MAX_LABEL && !parents.has(zone);
  }

  begin(name: string): this {
    this.owner = name;
    this.delegated = name;
    return this;
  }

  /** Reads on from `at`, up to the end of the text or the first line that is not plain. */
  read(text: string, found: SourceRecord[]): void {
    let { at } = this;
    for (;;) {
      const kind = standsAt(DELEGATED, text, at) ?? standsAt(HASHED, text, at) ?? standsAt(SIGNED, text, at);
      const name = kind && kind.lastIndex - at <= LIMITS.lineCharacters && this.ownerAt(text, at);
      if (!name) break;
      const line = this.line + 1;
      for (const end = kind.lastIndex; at < end; at = text.indexOf('\n', at) + 1) this.line++;
      this.owner = name;
      if (kind === HASHED || name === this.delegated) continue;
      if (kind === SIGNED) found.push({ type: 'reserved', line, name, inUse: true });
      else {
        this.delegated = name;
        found.push({ type: 'delegation', line, name, server: '' });
      }
    }
    this.at = at;
  }

  /** Undefined unless it is directly under the zone. */
  private ownerAt(text: string, at: number): string | undefined {
    const { suffix } = this;
    let end = at;
    let isLower = true;
    let code = text.charCodeAt(end);
    while (code > SPACE && code !== DOT) {
      isLower &&= (code & SPACE) !== 0;
      end++;
      code = text.charCodeAt(end);
    }
    if (end === at) return this.owner;
    if (end - at > MAX_LABEL) return undefined;
    if (code !== DOT) return this.isOrigin ? text.slice(at, end).toLowerCase() + suffix : undefined;
    const last = end + suffix.length;
    if (text.charCodeAt(last) !== DOT || text.charCodeAt(last + 1) > SPACE) return undefined;
    if (isLower && text.startsWith(suffix, end)) return text.slice(at, last);
    return text.slice(end, last).toLowerCase() === suffix ? text.slice(at, last).toLowerCase() : undefined;
  }
}

function standsAt(pattern: RegExp, text: string, at: number): RegExp | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern : undefined;
}
