// What psql and mysql draw around a table. It also tells whether the table is whole.

import type { FileContext } from '../record.js';
import type { FrameStyle } from './shape.js';

/** psql's count in any language, mysql's, and the end of a COPY. */
const FOOTER = /^(?:\((\d+) \p{L}+\)|(\d+) rows? in set\b.*|\\\.)$/u;

export function isRule(line: string): boolean {
  return /^[\s|+:=\u2500-\u257f-]+$/.test(line) && /[-=─═]{3}/.test(line);
}

export function isFooter(line: string): boolean {
  return FOOTER.test(line.trim());
}

/** A row without the bars at its two ends. */
export function unframe(line: string): string {
  return line.replaceAll('│', '|').replace(/^\|(.*)\|\s*$/, '$1');
}

/** `above` is what stands before the first row of data. */
export function frameStyleOf(above: readonly string[]): FrameStyle | undefined {
  const rule = above.findIndex(isRule);
  if (rule < 0) return undefined;
  if (/^[+┌]/.test(above[rule])) return 'box';
  if (/^\s*\|/.test(above[rule])) return 'ruled';
  const underHeader =
    rule === above.length - 1 && /^[-─]/.test(above[rule]) && /^ +\S/.test(above[rule - 1] ?? '');
  return underHeader ? 'psql' : undefined;
}

/** Takes the frame off a file's lines. */
export class Frame {
  private line = 0;
  private rows = 0;
  private closed = false;

  constructor(
    private readonly style: FrameStyle | undefined,
    /** The numbers of the lines that are titles or the header. */
    private readonly preamble: ReadonlySet<number>,
    private readonly context: FileContext,
  ) {}

  /** '' for a line that is no row. */
  strip(text: string): string {
    if (this.preamble.has(++this.line) || text === '') return '';
    // Nearly every row begins with a letter, and can be neither a rule nor a count.
    if (text.charCodeAt(0) < 0x61 || text.charCodeAt(0) > 0x7a) {
      if (this.close(text)) return '';
      if (this.style === 'box' && /^[|│]/.test(text) && !/.[|│]\s*$/.test(text))
        throw this.cut('a row has no closing bar');
    }
    this.rows++;
    if (this.style === 'box' && /^[|│]/.test(text)) this.closed = false;
    return this.style ? unframe(text) : text;
  }

  end(): void {
    if (this.closed || this.rows === 0) return;
    if (this.style === 'psql') throw this.cut('psql ends a table with "(N rows)"');
    if (this.style === 'box') throw this.cut('its closing border is missing');
  }

  private close(text: string): boolean {
    if (isRule(text)) {
      this.closed ||= this.style === 'box' && this.rows > 0;
      return true;
    }
    const footer = FOOTER.exec(text.trim());
    if (!footer) return false;
    const count = Number(footer[1] ?? footer[2] ?? 0);
    if (count > this.rows) throw this.cut(`it says ${count} rows, but has ${this.rows}`);
    this.closed = true;
    return this.closed;
  }

  private cut(sign: string): Error {
    return this.context.fatal(this.line, `the table is cut off: ${sign}`);
  }
}
