import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, DataError, messageOf } from '../../core/errors.js';

export interface OpenFile {
  /** Gunzipped if need be. */
  chunks: AsyncIterable<Buffer>;
  size: number;
  modifiedAt: number;
  /** Octets read from the disk so far. */
  position(): number;
  close(): void;
}

const REASONS: Record<string, string> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'this is a directory, not a file',
  Z_BUF_ERROR: 'the gzip stream is cut off',
  Z_DATA_ERROR: 'the gzip stream is damaged',
};

const FOREIGN_FORMATS: [magic: string, what: string][] = [
  ['504b0304', 'a zip archive or a workbook; unpack it, or save it as CSV'],
  ['d0cf11e0', 'a workbook; save it as CSV'],
  ['28b52ffd', 'compressed with zstd; only gzip is read'],
  ['fd377a58', 'compressed with xz; only gzip is read'],
  ['53514c69746520', 'a SQLite database; give it with --db'],
];

/** Reads ahead until `enough` is in hand, and returns that with the whole sequence again. */
export async function peek<T extends { length: number }>(
  source: AsyncIterable<T>,
  enough: number,
): Promise<[head: T[], all: AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  for (let length = 0; length < enough;) {
    const next = await iterator.next();
    if (next.done) break;
    length += head[head.push(next.value) - 1].length;
  }
  async function* all(): AsyncGenerator<T> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, all()];
}

export async function openFile(path: string): Promise<OpenFile> {
  const explain = (error: unknown): DataError =>
    new DataError(`${path}: ${REASONS[codeOf(error)] ?? messageOf(error)}`);
  async function* explained(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      yield* chunks;
    } catch (error) {
      throw error instanceof DataError ? error : explain(error);
    }
  }

  const handle = await open(path).catch((error) => Promise.reject(explain(error)));
  const stats = await handle.stat();
  const stream = handle.createReadStream();
  const [head, raw] = await peek(explained(stream), 8);
  const magic = Buffer.concat(head).toString('hex', 0, 8);
  const foreign = FOREIGN_FORMATS.find(([prefix]) => magic.startsWith(prefix));
  if (foreign) {
    stream.destroy();
    throw new DataError(`${path}: this is ${foreign[1]}`);
  }
  return {
    // An error destroys the last stream of a pipeline, so it reaches whoever reads that.
    chunks: magic.startsWith('1f8b')
      ? explained(pipeline(raw, createGunzip({ chunkSize: 65_536 }), () => undefined))
      : raw,
    size: stats.size,
    modifiedAt: stats.isFile() ? stats.mtimeMs : Date.now(),
    position: () => stream.bytesRead,
    close: () => stream.destroy(),
  };
}
