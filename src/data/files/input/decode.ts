import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { LIMITS } from '../../../core/limits.js';
import { MAX_NAME } from '../../../core/names/key.js';
import type { FileContext } from '../record.js';
import { peek } from './bytes.js';

/** What text that is not Unicode is read as, unless the operator or an XML declaration says otherwise. */
export const LEGACY_ENCODING = 'windows-1252';

export function isEncoding(name: string): boolean {
  return iconv.encodingExists(name);
}

/** The encoding that a file marks for itself, other than UTF-8. */
function markedEncoding(head: Buffer): string | undefined {
  const mark = head.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return 'utf-32';
  if (mark.startsWith('fffe') || (head[1] === 0 && head[3] === 0)) return 'utf-16le';
  if (mark.startsWith('feff') || (head[0] === 0 && head[2] === 0)) return 'utf-16be';
  const declared = /^<\?xml[^>]*encoding=["']([\w.-]+)/.exec(head.toString('latin1', 0, 200))?.[1];
  return declared && !/^utf/i.test(declared) && isEncoding(declared) ? declared : undefined;
}

async function* decodeAs(chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding);
  for await (const chunk of chunks) yield decoder.write(chunk);
  yield decoder.end() ?? '';
}

/** Where to stop decoding for now, so that no character is cut in two. */
function safeEnd(bytes: Buffer): number {
  const lineEnd = Math.max(bytes.lastIndexOf(0x0a), bytes.lastIndexOf(0x0d)) + 1;
  if (lineEnd > 0) return lineEnd;
  let cut = bytes.length;
  while (cut > 0 && cut > bytes.length - 4 && bytes[cut - 1] >= 0x80) if (bytes[--cut] >= 0xc0) break;
  return cut;
}

/** UTF-8 wherever it is valid, so that a stray octet, or rows added in a code page, spoil nothing around them. */
async function* decodeUnmarked(
  chunks: AsyncIterable<Buffer>,
  encoding: string,
  onLegacy: () => void,
): AsyncGenerator<string> {
  // In other code pages, part of a character may look like ASCII.
  const unit = encoding === LEGACY_ENCODING ? /[\x80-\xff]+/g : /[^\r\n]+/g;
  const decodeUnit = (octets: string): string => {
    const bytes = Buffer.from(octets, 'latin1');
    if (isUtf8(bytes)) return bytes.toString();
    onLegacy();
    return iconv.decode(bytes, encoding);
  };
  const decode = (bytes: Buffer): string =>
    isUtf8(bytes) ? bytes.toString() : bytes.toString('latin1').replace(unit, decodeUnit);

  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const end = safeEnd(bytes);
    rest = bytes.subarray(end);
    yield decode(bytes.subarray(0, end));
  }
  yield decode(rest);
}

/** A file's text with `\n` for every line end, and no byte-order marks or DOS end-of-file marks. */
export async function* decodeText(
  source: AsyncIterable<Buffer>,
  legacyEncoding: string,
  onLegacy: () => void,
): AsyncGenerator<string> {
  const [head, chunks] = await peek(source, 4);
  const marked = markedEncoding(Buffer.concat(head));
  let afterReturn = false;
  for await (let text of marked
    ? decodeAs(chunks, marked)
    : decodeUnmarked(chunks, legacyEncoding, onLegacy)) {
    if (text === '') continue;
    const skip = afterReturn && text.startsWith('\n');
    afterReturn = text.endsWith('\r');
    text = text.replaceAll('\ufeff', '').replaceAll('\x1a', '');
    yield text.includes('\r') || skip ? text.slice(Number(skip)).replace(/\r\n?/g, '\n') : text;
  }
}

/** The lines of a chunk. `unterminated` marks the file's last line, alone, if it has no line end. */
export type Lines = string[] & { unterminated?: boolean };

/** Groups text into whole lines, and stops at one that is too long to be data. With `lenient`, such a line is split instead. */
export async function* splitLines(
  text: AsyncIterable<string>,
  context: Pick<FileContext, 'fatal'>,
  lenient = false,
): AsyncGenerator<Lines> {
  let rest = '';
  let passed = 0;
  for await (const chunk of text) {
    const lines = (rest + chunk).split('\n');
    const long = lines.findIndex((line) => line.length > LIMITS.lineCharacters);
    if (long >= 0 && lenient) lines.push(lines[lines.length - 1].slice(-MAX_NAME));
    else if (long >= 0) throw tooLong(passed + long + 1, context);
    rest = lines.pop() ?? '';
    passed += lines.length;
    yield lines;
  }
  if (rest) yield Object.assign([rest], { unterminated: true });
}

/** Regroups text so that each piece ends with a line end. Only the last may not, or one that is too long for a line. */
export async function* wholeLines(text: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  for await (const chunk of text) {
    const end = chunk.lastIndexOf('\n') + 1;
    if (end > 0) yield rest + chunk.slice(0, end);
    rest = end > 0 ? chunk.slice(end) : rest + chunk;
    if (rest.length > LIMITS.lineCharacters) break;
  }
  if (rest) yield rest;
}

export function tooLong(line: number, context: Pick<FileContext, 'fatal'>): Error {
  return context.fatal(line, `the line is longer than ${LIMITS.lineCharacters} characters`);
}
