import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { DataError, messageOf } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { formatCount, printable } from '../../core/text.js';
import { mayBeName } from '../spelling.js';
import { bareLine, isComment } from '../table/sample.js';
import { peek, unpack } from './bytes.js';
import { decodeText } from './decode.js';
import type { Part } from './part.js';
import { readSheets, WORKBOOK } from './workbook.js';

/** What archivers add by themselves. */
const CLUTTER = /\/$|(^|\/)(__MACOSX\/|\.[^/.]|Thumbs\.db$)/;
const SIGNATURE = /\.(md5|sha\d+|sig|asc)$/i;
const NOTES = /(^|\/)(read_?me|licen[cs]e|copying|terms)(?![^/]*\.(zone|csv|tsv)(\.gz)?$)[^/]*$/i;

/** `terms.txt` may as well be a list of blocked terms. Most lines of a list or a table begin with a name or a label. */
async function isProse(octets: AsyncIterable<Buffer>, label: string): Promise<boolean> {
  // A document, such as a PDF, is no text.
  const [head] = await peek(decodeText(unpack(octets, label)), 4096).catch(() => [[]]);
  const lines = head
    .join('')
    .split('\n', 200)
    .filter((line) => line.trim() && !isComment(line));
  const entries = lines.filter((line) => mayBeName(bareLine(line.split(/[,;|\t]/)[0])));
  return 2 * entries.length <= lines.length;
}

/** The library checks a member's size, but not its checksum. */
async function* readMember(
  zip: yauzl.ZipFile,
  entry: yauzl.Entry,
  label: string,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  if (entry.isEncrypted()) throw new DataError(`${label}: it has a password`);
  let sum = 0;
  try {
    const stream = await zip.openReadStreamPromise(entry);
    signal.addEventListener('abort', () => stream.destroy());
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      sum = crc32(chunk, sum);
      yield chunk;
    }
  } catch (error) {
    throw new DataError(`${label}: the archive is damaged (${messageOf(error)})`);
  }
  if (sum !== entry.crc32) throw new DataError(`${label}: the archive is damaged (the checksum is wrong)`);
}

async function listMembers(
  source: string | Buffer,
  label: string,
  signal: AbortSignal,
): Promise<[yauzl.ZipFile, yauzl.Entry[]]> {
  try {
    const zip = await (typeof source === 'string'
      ? yauzl.openPromise(source, { autoClose: false })
      : yauzl.fromBufferPromise(source));
    signal.addEventListener('abort', () => zip.close());
    if (zip.entryCount > LIMITS.zipMembers)
      throw new DataError(`${label}: an archive may have at most ${LIMITS.zipMembers} members`);
    const entries = [];
    for await (const entry of zip.eachEntry()) entries.push(entry);
    return [zip, entries];
  } catch (error) {
    throw error instanceof DataError
      ? error
      : new DataError(`${label}: the zip archive is cut off or damaged`);
  }
}

function limitSize(entries: readonly yauzl.Entry[], most: number, label: string, remedy: string): void {
  if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) > most)
    throw new DataError(`${label}: it unpacks to more than ${formatCount(most)} octets; ${remedy}`);
}

/** The data files in a zip archive, or the sheets of a workbook, which is one too. `signal` closes it. */
export async function openZip(
  source: string | Buffer,
  label: string,
  signal: AbortSignal,
  warn: (message: string) => void,
): Promise<Part[]> {
  const [zip, entries] = await listMembers(source, label, signal);
  const has = (name: string): boolean => entries.some(({ fileName }) => fileName === name);
  if (has(WORKBOOK)) {
    limitSize(entries, LIMITS.workbookOctets, label, 'save it as CSV');
    return readSheets((path, isKept) => {
      const entry = entries.find(({ fileName }) => fileName.toLowerCase() === path.toLowerCase());
      if (!entry) throw new DataError(`${label}: the workbook lacks ${printable(path)}; save it as CSV`);
      if (isKept)
        limitSize(
          [entry],
          LIMITS.workbookKeptOctets,
          `${label}:${printable(path)}`,
          'save the workbook as CSV',
        );
      return readMember(zip, entry, label, signal);
    }, label);
  }
  if (has('mimetype') || has('[Content_Types].xml'))
    throw new DataError(
      `${label}: this is an office document, but no .xlsx workbook; save it as .xlsx or CSV`,
    );
  if (typeof source !== 'string') throw new DataError(`${label}: this is no workbook`);

  limitSize(entries, LIMITS.zipUnpackedOctets, label, 'unpack it, and give its files');
  const parts: Part[] = [];
  for (const entry of entries.filter(({ fileName }) => !CLUTTER.test(fileName))) {
    const member = `${label}:${printable(entry.fileName)}`;
    const open = (): AsyncIterable<Buffer> => readMember(zip, entry, member, signal);
    if (/\.xlsx$/i.test(entry.fileName)) {
      limitSize([entry], LIMITS.workbookKeptOctets, member, 'save it as CSV');
      parts.push(...(await openZip(await buffer(open()), member, signal, warn)));
    } else if (
      SIGNATURE.test(entry.fileName) ||
      (NOTES.test(entry.fileName) && (await isProse(open(), member)))
    )
      warn(`${member}: by its name this is no data file, so it is not read`);
    else parts.push({ label: member, open });
  }
  return parts;
}
