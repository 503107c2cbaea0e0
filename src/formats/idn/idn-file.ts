import { DataError } from '../../core/errors.js';
import type { IdnTable } from '../../core/rules/idn-table.js';
import { readOctets, unpack } from '../input/bytes.js';
import { decodeText } from '../input/decode.js';
import { readLgr } from './lgr.js';
import type { Fail } from './table.js';
import { readTextTable } from './text-table.js';

/** Reads a table in whichever of the formats it has. Code points are in hex, so only its remarks may fail to decode. */
export async function readIdnTable(
  path: string,
  signal: AbortSignal,
  onWarning?: (message: string) => void,
): Promise<IdnTable> {
  let text = '';
  for await (const chunk of decodeText(unpack(readOctets(path, signal), path))) text += chunk;
  const fail: Fail = (line, reason) => new DataError(`${path}:${line}: ${reason}`);
  return /^\s*</.test(text)
    ? readLgr(text, fail)
    : readTextTable(text, fail, (line, warning) => onWarning?.(`${path}:${line}: ${warning}`));
}
