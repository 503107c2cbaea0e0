import { createHash } from 'node:crypto';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ROOT } from '../../core/snapshots/snapshot.js';
import { codeOf, DataError, messageOf } from '../../core/errors.js';
import { backOffMs, Job } from '../../core/job.js';
import type { Log } from '../../core/log.js';
import { mapInTurns } from '../../core/steps.js';
import { TIMES } from '../../core/times.js';
import type { ZoneManager } from '../manager.js';
import type { Zone } from '../zone.js';
import { readZone, removeIfAbandoned, syncFolder, writeZone, type SavedZone } from './file.js';
import { feedOf, readVersion2 } from './version-2.js';

/** Single names change all the time, and a feed reads them again after a restart. So they wait for so many looks. */
const NAMES_LOOKS = 30;

function fileOf(zone: string): string {
  if (zone === ROOT) return 'lists.state';
  return `zone-${zone.length > 200 ? createHash('sha256').update(zone).digest('hex') : zone}.state`;
}

/** What each zone has of its sources, on disk. A zone is saved when it has changed, and a save that fails is tried again. */
export class StateFolder {
  readonly saving: Job;
  /** The files of version 2 that were read. They go once all zones are saved. */
  private former: string[] = [];
  private looks = 0;

  constructor(
    private readonly folder: string,
    private readonly manager: ZoneManager,
    private readonly log: Log,
    stopping: AbortSignal,
  ) {
    this.saving = new Job({
      work: () => this.save(++this.looks % NAMES_LOOKS === 0),
      restMs: (failures) => (failures > 0 ? backOffMs(failures) : TIMES.stateLookMs),
      onProblem: (error) => (error ? log.error(messageOf(error)) : log.info('the state is written again')),
      stopping,
    });
  }

  async restore(): Promise<void> {
    const files = await readdir(this.folder).catch((error) => {
      if (!['ENOENT', 'ENOTDIR'].includes(codeOf(error)))
        this.log.error(`${this.folder}: the state cannot be read: ${messageOf(error)}`);
      return [];
    });
    await Promise.allSettled(files.map((file) => removeIfAbandoned(join(this.folder, file))));
    this.former = files.filter(feedOf);
    // They are left by an earlier release, and so are newer than any other that is there.
    for (const file of this.former)
      await this.read(file, (path) => readVersion2(path, feedOf(file) as string), 'snapshots');
    await mapInTurns(files.filter((file) => /^(?:lists|zone-.+)\.state$/.test(file)).sort(), (file) =>
      this.read(file, async (path) => [await readZone(path)]),
    );
    await Promise.all([...this.manager.zones.values()].map((zone) => zone.recount()));
  }

  /** Call it once `stopping` has fired. */
  async close(): Promise<void> {
    await this.saving.ended();
    await this.save(true).catch((error) => this.log.error(messageOf(error)));
  }

  private async read(
    file: string,
    read: (path: string) => Promise<SavedZone[]>,
    unsaved?: Zone['unsaved'],
  ): Promise<void> {
    const { manager } = this;
    const path = join(this.folder, file);
    const zones = await read(path).catch((error) => {
      const reason = error instanceof DataError || codeOf(error) !== '' ? messageOf(error) : 'it is damaged';
      this.log.warn(`${path}: ${reason}, so it is rebuilt`);
      return [];
    });
    for (const { zone, states } of zones) {
      for (const { source, accepted, pending } of states) {
        const state = manager.stateOf(manager.addSource(source), zone);
        if (state.parts.length > 0) continue;
        // What a feed has sold since the save is not known.
        const expiresAt = accepted?.expiresAt === undefined ? undefined : 0;
        state.restore(accepted && { ...accepted, expiresAt, isEstimate: true }, pending);
        manager.rounds.saved = Math.max(manager.rounds.saved ?? 0, source.since);
      }
      manager.zoneOf(zone).unsaved ??= unsaved;
    }
  }

  private async save(withNames: boolean): Promise<void> {
    const { folder } = this;
    const zones = [...this.manager.zones.values()].filter(
      ({ unsaved }) => unsaved === 'snapshots' || (unsaved && withNames),
    );
    if (zones.length === 0) return;
    const errors: unknown[] = [];
    try {
      await mkdir(folder, { recursive: true, mode: 0o700 });
      await mapInTurns(zones, (zone) => this.saveZone(zone).catch((error) => void errors.push(error)));
      if (errors.length > 0) throw errors[0];
      await syncFolder(folder);
      for (const file of this.former.splice(0)) await rm(join(folder, file), { force: true });
    } catch (error) {
      throw new DataError(
        `${folder}: the state cannot be written, so a restart will accept a file that has lost names: ${messageOf(error)} (give another folder with --state DIR, or --state off)`,
      );
    }
  }

  private async saveZone(zone: Zone): Promise<void> {
    const path = join(this.folder, fileOf(zone.name));
    const states = zone.sources
      .filter(({ source, parts }) => !source.isTransient && parts.length > 0)
      .map(({ source, accepted, pending }) => ({
        source: { ...source, maxAgeMs: undefined },
        accepted,
        pending,
      }));
    zone.unsaved = undefined;
    try {
      await (states.length > 0 ? writeZone(path, { zone: zone.name, states }) : rm(path, { force: true }));
    } catch (error) {
      zone.unsaved = 'snapshots';
      throw error;
    }
  }
}
