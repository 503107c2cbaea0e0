// The names of a load test: made from a seed, taken from data files, or replayed.

import { readFile } from 'node:fs/promises';
import { wholeNumber } from '../client/options.js';
import { decodeWhole } from '../core/encoding.js';
import { ConfigError, DataError } from '../core/errors.js';
import { MAX_LABEL } from '../core/names/key.js';
import { parentOf, toAscii, zoneOf } from '../core/names/name.js';
import { quote } from '../core/text.js';
import {
  ListedNames,
  MIN_LENGTH,
  ReplayedNames,
  SeededNames,
  type Lengths,
  type NamePool,
} from '../loadgen/names.js';
import { showProgress } from './terminal.js';

export interface NameFlags {
  names?: string[];
  queries?: string;
  count: number;
  seed: number;
  zone?: string[];
  lengths?: string;
}

function lengthsOf(text: string | undefined): Lengths | undefined {
  if (text === undefined) return undefined;
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  const least = Number(first);
  const most = Number(last);
  if (least >= MIN_LENGTH && least <= most && most <= MAX_LABEL) return [least, most];
  throw new ConfigError(
    `--lengths: ${quote(text)} is not a range within ${MIN_LENGTH}-${MAX_LABEL}, such as 5-18`,
  );
}

/** Reads the files as `serve` does. With `asTheyAre`, no rule decides which zones there are, so a list may have several. */
async function readTaken(
  paths: string[],
  asTheyAre: boolean,
): Promise<{ taken: Set<string>; zones: string[] }> {
  const [{ DataFiles }, { withFoldersListed }] = await Promise.all([
    import('../formats/data-files.js'),
    import('../formats/folder.js'),
  ]);
  const listed = await withFoldersListed(paths);
  const [files, reserved] = asTheyAre ? [[], listed] : [listed, []];
  const options = { files, reserved, zones: [], skipInvalid: false, namesOnly: true, priced: asTheyAre };
  const sources = new DataFiles(options, { onWarning: () => undefined, onProgress: showProgress });
  const taken = new Set<string>();
  for await (const { records } of sources.read())
    for (const { type, name } of records)
      if (name?.includes('.') && !['address', 'reserved', 'zone'].includes(type)) taken.add(name);
  if (taken.size === 0) throw new ConfigError(`${paths.join(', ')} holds no registered name`);
  const homes = new Set([...taken].map((name) => zoneOf(name, sources.rules.zones) ?? parentOf(name)));
  return { taken, zones: [...homes] };
}

async function readQueries(path: string): Promise<string[]> {
  const text = await readFile(path).then(decodeWhole, () =>
    Promise.reject(new ConfigError(`${path}: no such file, or it cannot be read`)),
  );
  const names = text.split(/\r\n?|\n/).flatMap((line, position) => {
    // A file for dnsperf has a record type after each name.
    const [word] = line.trim().split(/\s/);
    if (/^(?:[#;]|$)/.test(word)) return [];
    const name = toAscii(word);
    if (!name?.includes('.'))
      throw new DataError(`${path}:${position + 1}: ${quote(word)} is not a domain name`);
    return name;
  });
  if (names.length === 0) throw new DataError(`${path}: the file holds no names`);
  return names;
}

export async function poolOf({
  names: paths,
  queries,
  count,
  seed,
  zone = ['test'],
  lengths,
}: NameFlags): Promise<NamePool> {
  const zones = zone
    .flatMap((list) => list.split(','))
    .map((given) => {
      const ascii = toAscii(given);
      if (!ascii) throw new ConfigError(`--zone: ${quote(given)} is not a zone`);
      return ascii;
    });
  const known =
    paths &&
    (await readTaken(paths, false).catch((error: unknown) =>
      readTaken(paths, true).catch(() => Promise.reject(error as Error)),
    ));
  if (queries) return new ReplayedNames(await readQueries(queries), known?.taken);
  if (known) return new ListedNames(known.taken, seed, known.zones);
  return new SeededNames(wholeNumber('--count', count, 1), seed, zones, lengthsOf(lengths));
}
