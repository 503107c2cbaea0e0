import { parse } from 'csv-parse/sync';

/** What each column may be called, best name first, without case, spaces and punctuation. */
export const COLUMN_NAMES = {
  name: ['domainname', 'domain', 'fqdn', 'ldhname', 'asciiname', 'alabel', 'domainnames', 'domains', 'name'],
  status: ['domainstatus', 'eppstatus', 'rdapstatus', 'status', 'statuses', 'statuscodes', 'eppstatuses'],
  created: [
    'created',
    'createdat',
    'createdon',
    'createddate',
    'createdate',
    'creationdate',
    'createddatetime',
    'crdate',
    'registrationdate',
    'registeredon',
  ],
  expires: [
    'expires',
    'expiresat',
    'expireson',
    'expiry',
    'expirydate',
    'expiration',
    'expirationdate',
    'expirationdatetime',
    'exdate',
  ],
} as const;

export type Column = keyof typeof COLUMN_NAMES;

export interface TableHeader {
  /** From 1. */
  line: number;
  delimiter: string;
  cells: string[];
  /** The positions of the columns with the best name for each role. */
  columns: Record<Column, number[]>;
}

const DELIMITERS = [',', '\t', ';', '|'];
/** How far down a title and empty rows may push the header. */
const MAX_PREAMBLE = 30;

function splitCells(line: string, delimiter: string): string[] {
  try {
    return parse(line, { delimiter, relax_quotes: true })[0] ?? [];
  } catch {
    return [];
  }
}

function findColumns(cells: string[]): Record<Column, number[]> {
  const squeezed = cells.map((cell) =>
    /\w\.\w/.test(cell) ? '' : cell.toLowerCase().replace(/\(.*\)|[^\p{L}\d]/gu, ''),
  );
  const find = (column: Column): number[] => {
    const best = COLUMN_NAMES[column].find((name) => squeezed.includes(name));
    return squeezed.flatMap((cell, position) => (cell === best ? position : []));
  };
  return { name: find('name'), status: find('status'), created: find('created'), expires: find('expires') };
}

/** The widest line that names a domain column, among those above the first that looks like data. */
export function findHeader(lines: readonly string[]): TableHeader | undefined {
  const stated = /^"?sep=(.)/i.exec(lines[0] ?? '')?.[1];
  const width = (header: TableHeader): number => header.cells.filter((cell) => cell.trim()).length;
  let best: TableHeader | undefined;
  for (const [position, text] of lines.slice(0, MAX_PREAMBLE).entries()) {
    if (/(^|[,;\t|])["\s]*[\p{L}\d-]+\.\p{L}[\p{L}\d.-]*["\s]*($|[,;\t|])/u.test(text.slice(0, 1000))) break;
    if (text.startsWith('; ') || text.startsWith(';; ')) continue;
    for (const delimiter of stated ? [stated] : DELIMITERS) {
      const cells = splitCells(text, delimiter);
      const header = { line: position + 1, delimiter, cells, columns: findColumns(cells) };
      if (header.columns.name.length === 0) continue;
      const later = best && header.line > best.line;
      if (!best || (later ? width(header) >= width(best) : cells.length > best.cells.length)) best = header;
    }
  }
  return best;
}
