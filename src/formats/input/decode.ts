import { DecodeStream, getEncoding } from 'encoding-sniffer';
import { LIMITS } from '../../core/limits.js';
import { MAX_NAME } from '../../core/names/key.js';
import type { FileContext } from '../record.js';

/** The code page in which programs most often misread UTF-8. */
export const LEGACY_ENCODING = 'windows-1252';

/** How far the library looks into a text for an XML declaration. */
const DECLARATION_OCTETS = 128;
/** V8 gives a longer string pages of its own, which takes as long as decoding it. */
const PIECE_OCTETS = 65_536;

/** Whether this is a label of the WHATWG Encoding Standard. What that cannot decode, it calls `replacement`. */
export function isEncoding(name: string): boolean {
  return (
    getEncoding(Buffer.alloc(0), { userEncoding: name, defaultEncoding: 'replacement' }) !== 'replacement'
  );
}

async function* decodeChunks(source: AsyncIterable<Buffer>, decoder: DecodeStream): AsyncGenerator<string> {
  try {
    for await (const chunk of source) {
      for (let at = 0; at < chunk.length; at += PIECE_OCTETS) {
        decoder.write(chunk.subarray(at, at + PIECE_OCTETS));
        yield (decoder.read() as string | null) ?? '';
      }
    }
  } catch (error) {
    // The names before the damage are still wanted.
    yield* decoder.end();
    throw error;
  }
  yield* decoder.end();
}

/**
 * A file's text with `\n` for every line end, and no byte-order marks or DOS end-of-file marks. A byte-order mark or
 * an XML declaration overrides `encoding`.
 */
export async function* decodeText(
  source: AsyncIterable<Buffer>,
  encoding = 'utf-8',
  maxBytes = DECLARATION_OCTETS,
): AsyncGenerator<string> {
  let afterReturn = false;
  for await (let text of decodeChunks(source, new DecodeStream({ defaultEncoding: encoding, maxBytes }))) {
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
