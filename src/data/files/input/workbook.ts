import { Readable } from 'node:stream';
import readWorkbook, { type Row } from 'read-excel-file/node';
import { DataError, messageOf } from '../../../core/errors.js';
import { printable } from '../../../core/text.js';
import type { Part } from './part.js';

function toCsv(row: Row): string {
  const cells = row.map((cell) => {
    const text = cell instanceof Date ? (cell.toJSON() ?? '') : String(cell ?? '');
    // A row stays one line, so that messages give its number.
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""').replace(/[\r\n]+/g, ' ')}"` : text;
  });
  return `${cells.join(',')}\n`;
}

/** Each sheet of an .xlsx workbook that is not empty, as CSV. */
export async function readSheets(source: string | Buffer, label: string): Promise<Part[]> {
  const sheets = await readWorkbook(source).catch((error) => {
    throw new DataError(`${label}: the workbook cannot be read (${messageOf(error)}); save it as CSV`);
  });
  const filled = sheets.filter(({ data }) => data.length > 0);
  return filled.map(({ sheet, data }) => {
    const text = Buffer.from(data.map(toCsv).join(''));
    return {
      label: `${label}:${printable(sheet)}`,
      open: () => Readable.from([text]),
      optional: filled.length > 1,
    };
  });
}
