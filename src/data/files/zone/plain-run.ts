import { DOT, MAX_LABEL, MAX_NAME } from '../../../core/names/key.js';
import { parentOf } from '../../../core/names/name.js';
import type { SourceRecord } from '../record.js';
import { AFTER_OWNER } from './entries.js';

const SPACE = 0x20;
/** A label that needs no closer look: not an A-label, nor anything like one. */
const LABEL = `(?!..--)[a-z\\d][a-z\\d-]{0,${MAX_LABEL - 1}}(?<!-)`;

/**
 * Takes the names from a run of plain delegations directly under one zone, which is nearly all of a registry's file.
 * It builds no records, and leaves every other line to the general reader.
 */
export class PlainRun {
  /** The last name of the run so far. */
  name = '';
  /** How far it has read, in the text and in lines. */
  at = 0;
  line = 0;
  private readonly suffix: string;
  private readonly pattern: RegExp;

  constructor(zone: string, isOrigin: boolean) {
    this.suffix = `.${zone}`;
    const inFull = `(?:${this.suffix.replaceAll('.', '\\.')}\\.)${isOrigin ? '?' : ''}`;
    this.pattern = new RegExp(`(?:${LABEL}${inFull})?${AFTER_OWNER}\\n`, 'iy');
  }

  /** Whether any label makes a name under this zone, and none of those is a zone. */
  static suits(zone: string, zones: ReadonlySet<string>): boolean {
    return zone.length < MAX_NAME - MAX_LABEL && ![...zones].some((other) => parentOf(other) === zone);
  }

  begin(name: string): this {
    this.name = name;
    return this;
  }

  /** Reads on from `at`, up to the end of the text or the first line that is not plain. */
  read(text: string, found: SourceRecord[]): void {
    const { pattern, suffix } = this;
    let [owner, ownerLength] = [0, 0];
    for (pattern.lastIndex = this.at; pattern.test(text); this.at = pattern.lastIndex) {
      const { at } = this;
      let end = at;
      let isSame = true;
      for (let code; (code = text.charCodeAt(end)) > SPACE && code !== DOT; end++)
        isSame &&= code === text.charCodeAt(owner + end - at);
      this.line++;
      if (end === at || (isSame && end - at === ownerLength)) continue;
      [owner, ownerLength] = [at, end - at];
      const isInFull = text.charCodeAt(end) === DOT;
      this.name = (
        isInFull ? text.slice(at, end + suffix.length) : text.slice(at, end) + suffix
      ).toLowerCase();
      found.push({ type: 'delegation', line: this.line, name: this.name, server: '' });
    }
  }
}
