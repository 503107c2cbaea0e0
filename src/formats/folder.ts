import { readdir } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { codeOf } from '../core/errors.js';
import { toAscii } from '../core/names/name.js';
import { mapInTurns } from '../core/steps.js';
import { quote } from '../core/text.js';
import { explainFileError } from './input/bytes.js';
import { CHECKSUM_SUFFIX } from './input/checksum.js';
import { stateOf, type FileState } from './input/quiet.js';

/** Hidden files, downloads that are under way, editors' copies, and what only goes with a data file. */
const PASSED_OVER =
  /^[.#]|^~\$|~$|\.(?:part|partial|filepart|tmp|temp|new|download|crdownload|aria2|lock|swp|bak|old|orig|log|jnl|sha\d+|md5|sig|asc)$/i;
const ENDINGS = /(?:\.(?:zone|db|txt|csv|tsv|xml|xlsx))?(?:\.(?:gz|zip))?$/i;

/** In the path of a list, it stands for the zone that the list's labels are under. */
const ZONE = '{zone}';

function isPattern(place: string): boolean {
  return place.includes(ZONE);
}

/** The folder in which the files of a place come and go. */
export function folderOf(place: string): string {
  return isPattern(place) ? dirname(place.slice(0, place.indexOf(ZONE)) + ZONE) : place;
}

/** What stands for `{zone}` in a path that fits the pattern, or that is directly in a folder that does. */
function matchOf(pattern: string, path: string): string | undefined {
  const [first, ...rest] = resolve(pattern)
    .split(ZONE)
    .map((text) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'));
  if (rest.length === 0) return undefined;
  const name = String.raw`[^/\\]+`;
  const form = String.raw`^${first}(${name})${rest.join('(?:\\1)')}(?:[/\\]${name})?$`;
  return new RegExp(form, 'i').exec(resolve(path))?.[1];
}

/** The zone that a pattern binds one of its files to. */
export function zoneBoundBy(pattern: string, path: string): string | undefined {
  return toAscii(matchOf(pattern, path) ?? '');
}

/** Whether a file would be one of this folder or pattern. */
export function isFoundAt(place: string, path: string): boolean {
  return isPattern(place)
    ? zoneBoundBy(place, path) !== undefined
    : dirname(resolve(path)) === resolve(place);
}

/** The paths that a pattern stands for, by the names in its folder. */
function fill(pattern: string, names: readonly string[], onWarning: (message: string) => void): string[] {
  const folder = folderOf(pattern);
  const [step, ...below] = relative(folder, pattern).split(sep);
  return names.flatMap((name) => {
    const text = matchOf(join(folder, step), join(folder, name));
    if (text === undefined) return [];
    const path = join(folder, name, ...below.map((part) => part.replaceAll(ZONE, text)));
    if (toAscii(text)) return path;
    onWarning(`${path}: ${quote(text)} is not the name of a zone, so it is not read`);
    return [];
  });
}

/**
 * The data files directly in a folder, or those that fit a pattern, in order of name, with the links that point nowhere.
 * Undefined if there is no such folder.
 */
export async function listFolder(
  place: string,
  onWarning: (message: string) => void = () => undefined,
): Promise<Map<string, FileState> | undefined> {
  const folder = folderOf(place);
  const names = await readdir(folder).catch((error) => {
    if (!['ENOENT', 'ENOTDIR'].includes(codeOf(error))) throw explainFileError(folder, error);
  });
  if (!names) return undefined;
  const all = new Set(names.map((name) => join(folder, name)));
  const wanted = names.filter((name) => !PASSED_OVER.test(name)).sort();
  const paths = isPattern(place) ? fill(place, wanted, onWarning) : wanted.map((name) => join(folder, name));
  const found = await mapInTurns(paths, async (path): Promise<[string, FileState][]> => {
    const state = await stateOf(path, !all.has(path) || all.has(path + CHECKSUM_SUFFIX));
    if (state.stamp !== undefined) return [[path, state]];
    if (state.isMissing) return all.has(path) ? [[path, state]] : [];
    return isPattern(place) ? [...((await listFolder(path)) ?? [])] : [];
  });
  const files = new Map(found.flat());
  if (isPattern(place) && files.size === 0) onWarning(`${place}: no file fits this pattern`);
  return files;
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
  onWarning?: (message: string) => void,
): Promise<
  Record<'files' | 'reserved' | 'inFolders', string[]> & { boundTo: Partial<Record<string, string>> }
> {
  const files = await withFoldersListed(given.files);
  const boundTo: Partial<Record<string, string>> = {};
  const reserved: string[] = [];
  for (const place of given.reserved) {
    for (const path of (await listFolder(place, onWarning))?.keys() ?? [place]) {
      reserved.push(path);
      boundTo[path] ??= zoneBoundBy(place, path);
    }
  }
  return { files, reserved, boundTo, inFolders: files.filter((path) => !given.files.includes(path)) };
}

/** What `example.zone`, `example.txt.gz` or `db.example` is named for, if that is a name at all. */
export function zoneNamedBy(path: string): string | undefined {
  return toAscii(basename(path).replace(ENDINGS, '').replace(/^db\./, ''));
}
