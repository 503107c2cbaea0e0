import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { codeOf } from '../../core/errors.js';
import { toAscii } from '../../core/names/name.js';
import { mapInTurns } from '../../core/steps.js';
import { explainFileError } from './input/bytes.js';
import { CHECKSUM_SUFFIX } from './input/checksum.js';
import { stateOf, type FileState } from './input/quiet.js';

/** Hidden files, downloads that are under way, editors' copies, and what only goes with a data file. */
const PASSED_OVER =
  /^[.#]|^~\$|~$|\.(?:part|partial|filepart|tmp|temp|new|download|crdownload|aria2|lock|swp|bak|old|orig|log|jnl|sha\d+|md5|sig|asc)$/i;
const ENDINGS = /(?:\.(?:zone|db|txt|csv|tsv|xml|xlsx))?(?:\.(?:gz|zip))?$/i;

/** The data files directly in a folder, in order of name, with the links that point nowhere. Undefined if there is no folder at this path. */
export async function listFolder(path: string): Promise<Map<string, FileState> | undefined> {
  const names = await readdir(path).catch((error) => {
    if (!['ENOENT', 'ENOTDIR'].includes(codeOf(error))) throw explainFileError(path, error);
  });
  if (!names) return undefined;
  const all = new Set(names);
  const files = await mapInTurns(
    names.filter((name) => !PASSED_OVER.test(name)).sort(),
    async (name) =>
      [join(path, name), await stateOf(join(path, name), all.has(name + CHECKSUM_SUFFIX))] as const,
  );
  return new Map(files.filter(([, { stamp, isMissing }]) => stamp !== undefined || isMissing));
}

/** The paths, with the files that each folder has now in its place. */
export async function withFoldersListed(paths: readonly string[]): Promise<string[]> {
  return (
    await Promise.all(paths.map(async (path) => [...((await listFolder(path))?.keys() ?? [path])]))
  ).flat();
}

/** The data files and the reserved lists that these paths stand for now. */
export async function listSources(
  given: Record<'files' | 'reserved', string[]>,
): Promise<Record<'files' | 'reserved' | 'inFolders', string[]>> {
  const files = await withFoldersListed(given.files);
  const reserved = await withFoldersListed(given.reserved);
  return { files, reserved, inFolders: files.filter((path) => !given.files.includes(path)) };
}

/** What `example.zone`, `example.txt.gz` or `db.example` is named for, if that is a name at all. */
export function zoneNamedBy(path: string): string | undefined {
  return toAscii(basename(path).replace(ENDINGS, '').replace(/^db\./, ''));
}
