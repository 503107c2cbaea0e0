import { DataError } from '../core/errors.js';
import { looksLikeZone } from './zone/reader.js';

/** Text that is plainly something else. */
const FOREIGN: [RegExp, string][] = [
  [
    /^\s*(<\?xml[^>]*>\s*)?(<!--[^]{0,2000}?-->\s*)?<(!doctype\s+html|html|head|body|table|h1|meta)\b/i,
    'HTML, maybe an error page in place of the download',
  ],
  [
    /^\s*(\{\s*("[^"\n]*"\s*:|\}\s*$)|\[\s*([[{"]|\]\s*$))/,
    'JSON; export the names as CSV, or one on each line',
  ],
  [
    /^\s*<[^]{0,4000}?urn:ietf:params:xml:ns:rde-1\.0/,
    'an escrow deposit (RFC 9022); export its domains as CSV',
  ],
  [
    /^.*\n\s*"?(?:DNL"?[,;]"?(?:lookup-key|insertion-datetime)|smd-id"?[,;])/i,
    'a trademark list (RFC 9361), whose labels are neither registered nor reserved',
  ],
  [/^\{\\rtf/, 'RTF; save it as plain text'],
  [/\0/, 'not a text file, or it is UTF-16 with no byte-order mark (give --encoding utf-16le or utf-16be)'],
];

/** The kind of a file by its first text, of which `lines` are the whole lines. A list is a table of one column. */
export function kindOf(
  head: string,
  lines: readonly string[],
  label: string,
): 'serialization' | 'icann' | 'zone' | 'table' {
  const foreign = FOREIGN.find(([pattern]) => pattern.test(head));
  if (foreign) throw new DataError(`${label}: this is ${foreign[1]}`);
  if (/^\s*</.test(head))
    return /^(?:[^<]|<[?!])*<registry[\s>]/.test(head.slice(0, 4096)) ? 'icann' : 'serialization';
  return looksLikeZone(lines) ? 'zone' : 'table';
}
