import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { decodeWhole } from '../../core/encoding.js';
import { codeOf, DataError } from '../../core/errors.js';
import { explainFileError, readOctets } from './bytes.js';

export const CHECKSUM_SUFFIX = '.sha256';

/** Holds a file to the `FILE.sha256` beside it, if there is one: a bare digest, or what sha256sum or BSD's sha256 prints. */
export async function verifyChecksum(path: string, signal: AbortSignal): Promise<void> {
  const sumPath = path + CHECKSUM_SUFFIX;
  const text = await readFile(sumPath).then(decodeWhole, (error) => {
    if (codeOf(error) !== 'ENOENT') throw explainFileError(sumPath, error);
  });
  if (text === undefined) return;
  const lines = text.split(/[\r\n]+/);
  const sums = lines.flatMap((line) => {
    const digest = /(?<![0-9a-f])[0-9a-f]{64}(?![0-9a-f])/i.exec(line)?.[0].toLowerCase();
    return digest ? { digest, own: line.split(/[\s*/\\()]/).includes(basename(path)) } : [];
  });
  const expected = sums.length === 1 ? sums[0] : sums.find(({ own }) => own);
  if (!expected) throw new DataError(`${sumPath}: it holds no SHA-256 digest for ${basename(path)}`);

  const hash = createHash('sha256');
  for await (const chunk of readOctets(path, signal)) hash.update(chunk);
  if (hash.digest('hex') !== expected.digest)
    throw new DataError(
      `${path}: it does not match ${sumPath}, so it is cut off, damaged or from another export`,
    );
}
