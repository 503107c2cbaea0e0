// An .xlsx workbook (ECMA-376 part 1, 18), whose sheets are read as streams of CSV.

import { posix } from 'node:path';
import { DataError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { formatCount, printable } from '../../core/text.js';
import { decodeText } from './decode.js';
import { showerOf, showNumber, type Show } from './number-format.js';
import type { Part } from './part.js';
import { walkXml, type XmlVisitor } from './xml.js';

export const WORKBOOK = 'xl/workbook.xml';
/** The most that a spreadsheet program has. */
const MAX_ROWS = 1_048_576;
/** A greater width that a sheet states is ignored: formatting alone can cause it. */
const LIKELY_COLUMNS = 64;

/** The octets of a member of the archive. `isKept` says that it is going to be held in memory. */
type OpenMember = (path: string, isKept: boolean) => AsyncIterable<Buffer>;

/** A to Z, then AA: from 0. */
function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 0x41; at++)
    column = 26 * column + (reference.charCodeAt(at) & 0x1f);
  return column - 1;
}

function toCsv(cell = ''): string {
  // A row stays one line, so that messages give its number.
  return /[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""').replace(/[\r\n]+/g, ' ')}"` : cell;
}

/** Joins the runs of a string, without the phonetic ones that spell it out. */
class Runs {
  private text = '';
  private before = '';

  open(name: string): void {
    if (name === 'rPh') this.before = this.text;
  }

  close(name: string, text: string): void {
    if (name === 't' && this.text.length <= LIMITS.lineCharacters) this.text += text;
    else if (name === 'rPh') this.text = this.before;
  }

  take(): string {
    const { text } = this;
    this.text = '';
    return text.includes('_x')
      ? text.replace(/_x([\dA-F]{4})_/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
      : text;
  }
}

class Workbook {
  readonly sheets: { name: string; path: string }[] = [];
  private readonly strings: string[] = [];
  private readonly styles: Show[] = [];

  constructor(
    private readonly openMember: OpenMember,
    private readonly label: string,
  ) {}

  /** Reads all but the sheets. */
  async load(): Promise<void> {
    const links: { id?: string; type: string; path: string }[] = [];
    await this.readWhole('xl/_rels/workbook.xml.rels', {
      open(name, { Id, Type = '', Target = '' }) {
        if (name === 'Relationship')
          links.push({ id: Id, type: posix.basename(Type), path: posix.resolve('/xl', Target).slice(1) });
      },
    });
    let epoch: 1900 | 1904 = 1900;
    await this.readWhole(WORKBOOK, {
      open: (name, attributes) => {
        if (name === 'workbookPr' && /^(?:1|true)$/.test(attributes.date1904 ?? '')) epoch = 1904;
        if (name !== 'sheet') return;
        const [, id] = Object.entries(attributes).find(([key]) => key.endsWith(':id')) ?? [];
        const link = links.find((one) => one.id === id);
        if (!link) throw this.fault('a sheet is missing');
        if (link.type === 'worksheet') this.sheets.push({ name: attributes.name ?? '', path: link.path });
      },
    });
    for (const { type, path } of links) {
      if (type === 'styles') await this.readStyles(path, epoch);
      if (type === 'sharedStrings') await this.readStrings(path);
    }
  }

  /** It yields nothing before the first cell that is not empty. */
  async *readSheet(path: string, label: string): AsyncGenerator<Buffer> {
    const rows: { number: number; cells: string[] }[] = [];
    const runs = new Runs();
    let cells: string[] = [];
    let row = 0;
    let column = -1;
    let width = 0;
    let written = 0;
    let cell: Parameters<Workbook['show']>[0] = {};
    const tooLarge = (what: string, most: number): Error =>
      new DataError(
        `${label}:${row}: a sheet may have at most ${formatCount(most)} ${what}; delete the cells beyond, or save it as CSV`,
      );
    const visitor: XmlVisitor = {
      open(name, { r, t, s, ref }) {
        if (name === 'c') {
          column = r ? columnOf(r) : column + 1;
          cell = { type: t, style: s };
        } else if (name === 'row') {
          row = Math.max(row + 1, Number(r) || 0);
          column = -1;
          cells = [];
        } else if (name === 'dimension') width = 1 + columnOf(ref?.split(':').at(-1) ?? '');
        else runs.open(name);
        if (name === 'dimension' && width > LIKELY_COLUMNS) width = 0;
      },
      close: (name, text) => {
        if (name === 'v') cell.value = text;
        else if (name === 'f') cell.hasFormula = true;
        else if (name === 'is') cell.inline = runs.take();
        else if (name === 'c') {
          const shown = this.show(cell);
          if (shown === '') return;
          if (column >= LIMITS.workbookColumns) throw tooLarge('columns', LIMITS.workbookColumns);
          if (row > MAX_ROWS) throw tooLarge('rows', MAX_ROWS);
          if (column < 0 || cells[column] !== undefined)
            throw this.fault(`row ${row} has a cell with a wrong reference`);
          cells[column] = shown;
          width = Math.max(width, column + 1);
        } else if (name === 'row' && cells.length > 0) rows.push({ number: row, cells });
        else runs.close(name, text);
      },
    };
    for (const pieces = this.walk(path, visitor, false); !(await pieces.next()).done;) {
      const lines = rows.splice(0).map(({ number, cells: own }) => {
        const gap = '\n'.repeat(Math.max(0, number - written - 1));
        written = number;
        return `${gap}${Array.from({ length: width }, (_, at) => toCsv(own[at])).join(',')}\n`;
      });
      // The byte-order mark keeps --encoding from applying.
      if (lines.length > 0) yield Buffer.from(`\ufeff${lines.join('')}`);
    }
  }

  /** What cannot be a value comes in brackets, so that it is reported wherever it matters. */
  private show({
    type,
    style,
    value,
    inline,
    hasFormula,
  }: {
    type?: string;
    style?: string;
    value?: string;
    inline?: string;
    hasFormula?: boolean;
  }): string {
    if (inline !== undefined) return inline;
    if (!value)
      return hasFormula && (value === undefined || type !== 'str') ? '(a formula with no value)' : '';
    if (type === 'b') return Number(value) ? 'TRUE' : 'FALSE';
    if (type === 'e') return `(error ${value.replace('#', '')})`;
    if (type === undefined || type === 'n')
      return (this.styles[Number(style ?? 0)] ?? showNumber)(value.trim());
    const text = type === 's' ? this.strings.at(/^\s*\d+\s*$/.test(value) ? Number(value) : Infinity) : value;
    if (text === undefined) throw this.fault('a cell refers to a text that is missing');
    return text;
  }

  private async readStyles(path: string, epoch: 1900 | 1904): Promise<void> {
    const codes = new Map<string | undefined, string | undefined>();
    let section = '';
    await this.readWhole(path, {
      open: (name, { numFmtId, formatCode }) => {
        if (name === 'numFmts' || name === 'cellXfs') section = name;
        if (name === 'numFmt' && section === 'numFmts') codes.set(numFmtId, formatCode);
        if (name === 'xf' && section === 'cellXfs')
          this.styles.push(showerOf(Number(numFmtId), codes.get(numFmtId) ?? '', epoch));
      },
      close(name) {
        if (name === section) section = '';
      },
    });
  }

  private readStrings(path: string): Promise<void> {
    const runs = new Runs();
    return this.readWhole(path, {
      open: (name) => runs.open(name),
      close: (name, text) => (name === 'si' ? void this.strings.push(runs.take()) : runs.close(name, text)),
    });
  }

  private async readWhole(path: string, visitor: XmlVisitor): Promise<void> {
    for (const pieces = this.walk(path, visitor, true); !(await pieces.next()).done;);
  }

  private walk(path: string, visitor: XmlVisitor, isKept: boolean): AsyncGenerator<void> {
    const text = decodeText(this.openMember(path, isKept));
    return walkXml(text, visitor, (_, reason) => this.fault(reason));
  }

  private fault(reason: string): DataError {
    return new DataError(`${this.label}: the workbook cannot be read (${reason}); save it as CSV`);
  }
}

/** Each sheet that is not empty. */
export async function readSheets(openMember: OpenMember, label: string): Promise<Part[]> {
  const workbook = new Workbook(openMember, label);
  await workbook.load();
  const parts: Part[] = [];
  for (const { name, path } of workbook.sheets) {
    const sheet = `${label}:${printable(name)}`;
    const open = (): AsyncGenerator<Buffer> => workbook.readSheet(path, sheet);
    const trial = open();
    if (!(await trial.next()).done) parts.push({ label: sheet, open });
    await trial.return(undefined);
  }
  return parts.map((part) => ({ ...part, optional: parts.length > 1 }));
}
