import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, DataError, messageOf } from '../../core/errors.js';

const REASONS: Record<string, string> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'this is a directory, not a file',
  Z_BUF_ERROR: 'the gzip stream is cut off',
  Z_DATA_ERROR: 'the gzip stream is damaged',
};

/** The first octets of a zip archive, in hex. */
export const ZIP_MAGIC = /^504b0[35]0[46]/;

/** By what the first octets look like in hex. */
const FOREIGN_FORMATS: [magic: RegExp, what: string][] = [
  [ZIP_MAGIC, 'a zip archive or a workbook, which is read only as a file of its own'],
  [/^d0cf11e0/, 'an .xls workbook, or one with a password; save it as .xlsx or CSV'],
  [/^28b52ffd/, 'compressed with zstd; only gzip and zip are read'],
  [/^fd377a58/, 'compressed with xz; only gzip and zip are read'],
  [/^425a683[1-9](314159265359|177245385090)/, 'compressed with bzip2; only gzip and zip are read'],
  [/^377abcaf271c/, 'a 7z archive; only gzip and zip are read'],
  [/^.{514}7573746172(00|2020)/, 'a tar archive; unpack it, and give its files'],
  [
    /^0000000[23]0000000[01]/,
    "a zone in BIND's raw format; convert it with named-compilezone -f raw -F text",
  ],
  [/^5047444d50/, "a dump in PostgreSQL's custom format; export the table with \\copy"],
  [/^255044462d/, 'a PDF document; export the names as CSV'],
  [/^53514c69746520/, 'a SQLite database; give it with --db'],
];
const MAGIC_OCTETS = 264;
/** Another thread reads or inflates so much while this one works on what came before. */
const CHUNK_OCTETS = 1 << 18;

export function explainFileError(label: string, error: unknown): DataError {
  return error instanceof DataError
    ? error
    : new DataError(`${label}: ${REASONS[codeOf(error)] ?? messageOf(error)}`);
}

/** Reads ahead until `enough` is in hand, and returns that with the whole sequence again. An error comes after what was read before it. */
export async function peek<T extends { length: number }>(
  source: AsyncIterable<T>,
  enough: number,
): Promise<[head: T[], all: AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  let failure: Error | undefined;
  try {
    for (let length = 0; length < enough;) {
      const next = await iterator.next();
      if (next.done) break;
      head.push(next.value);
      length += next.value.length;
    }
  } catch (error) {
    if (head.length === 0) throw error;
    failure = error as Error;
  }
  async function* all(): AsyncGenerator<T> {
    yield* head;
    if (failure) throw failure;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, all()];
}

/** A file's octets. `signal` closes it. */
export function readOctets(path: string, signal: AbortSignal): AsyncIterable<Buffer> {
  return createReadStream(path, { signal, highWaterMark: CHUNK_OCTETS }).on('error', () => undefined);
}

/** The octets, gunzipped if need be. What is plainly no text is refused by its name. */
export async function* unpack(source: AsyncIterable<Buffer>, label: string): AsyncGenerator<Buffer> {
  try {
    const [start, raw] = await peek(source, 2);
    // An error destroys the last stream of a pipeline, so it reaches whoever reads that.
    const plain: AsyncIterable<Buffer> =
      Buffer.concat(start).toString('hex', 0, 2) === '1f8b'
        ? pipeline(raw, createGunzip({ chunkSize: CHUNK_OCTETS }), () => undefined)
        : raw;
    const [head, all] = await peek(plain, MAGIC_OCTETS);
    const magic = Buffer.concat(head).toString('hex', 0, MAGIC_OCTETS);
    const foreign = FOREIGN_FORMATS.find(([pattern]) => pattern.test(magic));
    if (foreign) throw new DataError(`${label}: this is ${foreign[1]}`);
    yield* all;
  } catch (error) {
    throw explainFileError(label, error);
  }
}
