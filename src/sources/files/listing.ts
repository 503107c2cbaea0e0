import { resolve } from 'node:path';
import { messageOf } from '../../core/errors.js';
import type { Log } from '../../core/log.js';
import { mapInTurns } from '../../core/steps.js';
import { isFoundAt, listFolder, zoneBoundBy } from '../../formats/folder.js';
import { stateOf, type FileState } from '../../formats/input/quiet.js';
import type { Source } from '../../zones/source.js';
import type { FileSettings } from './settings.js';

/** A file as a look has found it. */
export interface Listed {
  path: string;
  kind: Source['kind'];
  state: FileState;
  isInFolder: boolean;
  /** The zone that a list's bare labels are under. */
  boundTo?: string;
  /** Whether it has the standard prices of zones. */
  isStandard?: boolean;
}

/** A path in the settings. */
interface Place {
  kind: Source['kind'];
  path: string;
  isStandard?: boolean;
}

export function idOf(kind: Source['kind'], path: string): string {
  return `${kind}:${resolve(path)}`;
}

function placesOf({ files, reserved, premium, zonePrices, db }: FileSettings): Place[] {
  const of = (kind: Source['kind'], paths: readonly string[]): Place[] =>
    paths.map((path) => ({ kind, path }));
  const places = db ? [] : [...of('names', files), ...of('reserved', reserved)];
  places.push(...of('prices', premium));
  if (zonePrices !== undefined) places.push({ kind: 'prices', path: zonePrices, isStandard: true });
  return places;
}

/** Finds the files that the paths in the settings stand for. */
export class Listing {
  /** By path, what each folder had when it could last be listed. */
  folders = new Map<string, Map<string, FileState>>();
  /** Why folders could not be listed at the last look. */
  problems: string[] = [];
  private places: Place[] = [];
  /** The ids of the files that have a path of their own. That counts, even if a folder has them too. */
  private readonly named = new Set<string>();

  constructor(private readonly log: Log) {}

  /** Looks at all paths. By id. */
  listAll(settings: FileSettings): Promise<Map<string, Listed>> {
    this.places = placesOf(settings);
    this.named.clear();
    return this.list(this.places, true);
  }

  /** Looks at the folders alone: a file with a path of its own is read again only when that is asked for. */
  async listFolders(): Promise<Map<string, Listed>> {
    const before = this.problems;
    const listed = await this.list(
      this.places.filter(({ path }) => this.folders.has(path)),
      false,
    );
    if (this.problems.join() !== before.join()) for (const problem of this.problems) this.log.error(problem);
    return listed;
  }

  /** Whether a file with this id belongs in one of the folders. */
  isPlaceFor(id: string, kind: Source['kind']): boolean {
    const path = id.slice(kind.length + 1);
    return this.places.some((place) => place.kind === kind && isFoundAt(place.path, path));
  }

  private async list(places: Place[], isAll: boolean): Promise<Map<string, Listed>> {
    const problems: string[] = [];
    const warn = isAll ? (message: string): void => this.log.warn(message) : undefined;
    const found = await mapInTurns(places, async ({ path }) => {
      const state = await stateOf(path);
      const isFile = state.stamp !== undefined || state.isPipe;
      return { state, folder: isFile ? undefined : await this.listFolder(path, problems, warn) };
    });
    const listed = new Map<string, Listed>();
    if (isAll) this.folders = new Map();
    for (const [position, { state, folder }] of found.entries()) {
      const { kind, path: place, isStandard = false } = places[position];
      if (folder) this.folders.set(place, folder);
      for (const [path, fileState] of folder ?? new Map([[place, state]])) {
        const id = idOf(kind, path);
        if (this.named.has(id) && !isStandard) continue;
        if (!folder && isAll) this.named.add(id);
        const mayBind = folder && kind !== 'names' && !isStandard;
        const boundTo = mayBind ? (zoneBoundBy(place, path) ?? listed.get(id)?.boundTo) : undefined;
        listed.set(id, {
          path,
          kind,
          state: fileState,
          isInFolder: folder !== undefined,
          isStandard,
          boundTo,
        });
      }
    }
    this.problems = problems;
    return listed;
  }

  /** Undefined if the path has never been a folder. */
  private async listFolder(
    path: string,
    problems: string[],
    warn?: (message: string) => void,
  ): Promise<Map<string, FileState> | undefined> {
    const files = await listFolder(path, warn).catch((error) => {
      problems.push(messageOf(error));
    });
    if (files) return files;
    const earlier = this.folders.get(path);
    if (earlier) problems.push(`${path}: the folder cannot be listed, so its files stay as they were`);
    return earlier;
  }
}
