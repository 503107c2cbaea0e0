import { MAX_LABEL, MAX_NAME } from '../../../core/names/key.js';
import { parentOf } from '../../../core/names/name.js';
import type { SourceRecord } from '../record.js';
import { AFTER_OWNER } from './entries.js';

/** A label that needs no closer look: not an A-label, nor anything like one. */
const LABEL = `(?!..--)[a-z\\d][a-z\\d-]{0,${MAX_LABEL - 1}}(?<!-)`;

/**
 * Takes the names from a run of plain delegations directly under one zone, which is nearly all of a registry's file.
 * It builds no records, and leaves every other line to the general reader.
 */
export class PlainRun {
  /** The last name of the run so far. */
  name = '';
  private label = '';
  private readonly suffix: string;
  /** Matches the owner's first label, or nothing on a line with no owner. */
  private readonly pattern: RegExp;

  constructor(zone: string, isOrigin: boolean) {
    this.suffix = `.${zone}`;
    const inFull = `(?:${this.suffix.replaceAll('.', '\\.')}\\.)${isOrigin ? '?' : ''}`;
    this.pattern = new RegExp(`${LABEL}(?=${inFull}${AFTER_OWNER})|(?=${AFTER_OWNER})`, 'iy');
  }

  /** Whether any label makes a name under this zone, and none of those is a zone. */
  static suits(zone: string, zones: ReadonlySet<string>): boolean {
    return zone.length < MAX_NAME - MAX_LABEL && ![...zones].some((other) => parentOf(other) === zone);
  }

  begin(name: string): this {
    this.name = name;
    this.label = '';
    return this;
  }

  /** False if the line ends the run. */
  read(text: string, line: number, found: SourceRecord[]): boolean {
    const { pattern, label } = this;
    pattern.lastIndex = 0;
    if (!pattern.test(text)) return false;
    const length = pattern.lastIndex;
    if (length === 0 || (length === label.length && text.startsWith(label))) return true;
    this.label = text.slice(0, length);
    this.name = (this.label + this.suffix).toLowerCase();
    found.push({ type: 'delegation', line, name: this.name, server: '' });
    return true;
  }
}
