import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { RESERVATION } from '../../core/claims/claim.js';
import { Reading, ROOT } from '../../core/claims/reading.js';
import { DataError, messageOf } from '../../core/errors.js';
import { Job } from '../../core/job.js';
import { describeFailure } from '../../core/log.js';
import { VERSION } from '../../core/version.js';
import type { FeedContext, Load } from '../feed.js';
import { Inlet } from '../zones/inlet.js';
import { describeRefusals } from '../zones/refusals.js';
import type { Part, Source } from '../zones/slot.js';
import { zoneNamedBy } from './folder.js';
import { FileChanged, readWhenQuiet, type FileState } from './input/quiet.js';
import type { FileReading, FileTask, Recipe } from './load.js';
import { repeatWarnings, type FileReport, type ZoneMention } from './report.js';
import { explainRegisteredZone } from './zone-rules.js';

/** What is kept of a reading, so that a file is not read again while nothing has changed. */
export interface Note extends Pick<
  FileReport,
  'stamp' | 'skipped' | 'warnings' | 'warningCount' | 'usesNameColumn' | 'innerZones' | 'columns'
> {
  /** Digests of the recipe, and of the zones that others served if the reading depends on those. */
  recipe: string;
  known?: string;
  /** How many zones had a part. */
  parts: number;
}

/** A reading that is under way. `seen` settles once its first try has ended, and `offered` once its names are off sale. */
export interface Progress {
  seen: Promise<void>;
  offered: Promise<void>;
}

/** What a file needs of the feed that it belongs to. */
export interface Files {
  readonly context: FeedContext;
  readonly recipe: { options: Recipe; digest: string };
  /** The readings that are under way, but for those of pipes, which may never end. */
  readonly progress: Map<FileSource, Progress>;
  readonly read: (task: FileTask, state: FileState) => Promise<FileReading>;
}

/** With the zones that others served at the time. */
type Read = [FileReading, known: string[]];

export function digestOf(value: unknown): string {
  return createHash('sha256')
    .update(JSON.stringify([VERSION, value]))
    .digest('base64url')
    .slice(0, 16);
}

function signal(): [Promise<void>, () => void] {
  let fire!: () => void;
  return [new Promise((resolve) => (fire = resolve)), fire];
}

/** One file as a source. It is read whole whenever it has changed. */
export class FileSource {
  readonly inlet: Inlet;
  readonly job: Job;
  /** Of the last reading, whatever became of it. */
  note: Note | undefined;
  /** Why the last reading was not whole. */
  fault: string | undefined;
  /** The load that the next run answers. */
  private asked: Load | undefined;
  private readonly listener = { onWarning: (text: string): void => this.files.context.log.warn(text) };
  /** As the file was last seen. */
  private state!: FileState;
  /** Until it has shown its zones, no new zone is on sale. */
  private endSurvey: (() => void) | undefined;

  constructor(
    readonly path: string,
    readonly kind: Source['kind'],
    readonly isInFolder: boolean,
    round: number,
    private readonly files: Files,
  ) {
    const { book, stopping, log } = files.context;
    this.inlet = new Inlet(book, {
      id: `${kind}:${resolve(path)}`,
      feed: 'files',
      kind,
      label: path,
      since: round,
    });
    this.job = new Job({
      work: () => this.run(),
      onProblem: (error) =>
        void (error && log.error({ file: path, ...describeFailure(error) }, 'a file is refused')),
      stopping,
    });
    const slots = this.inlet.current;
    const [note, ...others] = slots.map(({ accepted, pending }) =>
      pending.length > 0 ? undefined : (accepted?.note as Note),
    );
    // A crash may have left some zones with an earlier reading.
    if (note?.parts === slots.length && others.every((other) => other?.stamp === note.stamp))
      this.note = note;
    if (this.inlet.isLoaded) return;
    this.inlet.await(kind === 'names' ? this.servedZoneByName : [ROOT]);
    if (kind === 'names') this.endSurvey = book.survey(round);
  }

  /** Why its last reading is refused, if it still is. */
  get problem(): string | undefined {
    const { book, admin } = this.files.context;
    if (!this.inlet.isLoaded && this.fault) return this.fault;
    return describeRefusals(book, this.inlet.current, admin()) ?? this.fault;
  }

  /** Whether a zone may be among its own. */
  mayHave(zone: string): boolean {
    return !this.inlet.isLoaded || this.inlet.slots.has(zone) || this.inlet.slots.has(ROOT) || zone === ROOT;
  }

  /** Whether a reading now would be the same as the last. */
  isCurrent({ stamp }: Pick<FileState, 'stamp'>): boolean {
    const { note, files } = this;
    if (!note || note.stamp !== stamp || note.recipe !== files.recipe.digest) return false;
    return note.known === undefined || note.known === digestOf(this.known);
  }

  /** Reads the file if that is due. */
  refresh(state: FileState, load: Load | undefined): Promise<void> | undefined {
    this.state = state;
    if (!this.isDue(load)) {
      if (load) this.warn();
      if (load || this.inlet.current.some(({ isAwaited }) => isAwaited)) this.inlet.confirm(() => ({}));
      return undefined;
    }
    this.asked = load ?? this.asked;
    return this.job.run();
  }

  close(): void {
    this.inlet.close();
    this.endSurvey?.();
  }

  private get servedZoneByName(): string[] {
    const zone = zoneNamedBy(this.path);
    const slots = zone === undefined ? [] : this.files.context.book.ownSlots(zone);
    return zone !== undefined && slots.some(({ opens }) => opens) ? [zone] : [];
  }

  /** The zones that other sources serve. */
  private get known(): string[] {
    const zones = [...this.files.context.book.zones.values()].filter(({ slots }) => {
      for (const slot of slots.values()) if (slot.opens && slot.source !== this.inlet.source) return true;
      return false;
    });
    return zones.map(({ name }) => name).sort();
  }

  /** A load that was asked for also has a refused file reviewed again. */
  private isDue(load: Load | undefined): boolean {
    const { state } = this;
    const isOdd = (): boolean => state.isPipe || state.modifiedAt > Date.now() || this.problem !== undefined;
    return !this.isCurrent(state) || (load !== undefined && isOdd());
  }

  private warn(): void {
    if (this.note) repeatWarnings(this.path, this.note, this.listener);
  }

  private async run(): Promise<void> {
    const { files, inlet, asked, state } = this;
    this.asked = undefined;
    if (!this.isDue(asked)) return this.conclude();
    const [[seen, onSeen], [offered, onOffered]] = [signal(), signal()];
    if (!state.isPipe) files.progress.set(this, { seen, offered });
    let settled: Promise<void>;
    try {
      const read = await this.read(state, onSeen).catch((error: unknown): Read => {
        if (files.context.stopping.aborted) throw error;
        const fault = error instanceof DataError ? error.message : `${this.path}: ${messageOf(error)}`;
        const report = {
          ...state,
          reserved: false,
          zones: {},
          skipped: 0,
          warnings: [],
          warningCount: 0,
          fault,
        };
        return [{ readings: [], report, inferred: [], dependsOnZones: false }, []];
      });
      const { parts, fault } = this.partsOf(read);
      const others = (zone: string): Promise<unknown> =>
        Promise.all(
          [...files.progress]
            .filter(([file]) => file.kind !== 'prices' && file.mayHave(zone))
            .map(([, other]) => other.offered),
        );
      settled = inlet.offer(parts, {
        fault,
        maxLoss: asked?.force ? undefined : files.context.maxLoss(),
        others,
      });
      this.endSurvey?.();
    } finally {
      files.progress.delete(this);
      onSeen();
      onOffered();
    }
    await settled;
    this.conclude();
  }

  private conclude(): void {
    const { problem } = this;
    if (problem) throw new DataError(problem);
  }

  /** What a list means depends on the zones that others bring. Most files do not, which a first try without them shows. */
  private async read({ isPipe }: FileState, onSeen: () => void): Promise<Read> {
    const { files, path, kind } = this;
    const own = [...this.inlet.slots.keys()].filter((zone) => zone !== ROOT);
    const read = (known: string[], isTrial: boolean): Promise<FileReading> => {
      const once = (): Promise<FileReading> =>
        files.read({ path, kind, recipe: files.recipe.options, known, own, isTrial }, this.state);
      // A folder is looked at again anyway.
      return this.isInFolder ? once() : readWhenQuiet([path], this.listener, once);
    };
    if (kind === 'prices') return [await read([], false), []];
    const trial =
      isPipe || this.note?.known
        ? undefined
        : await read([], true).catch((error) => {
            if (!(error instanceof DataError) || error instanceof FileChanged) throw error;
          });
    if (trial && !trial.dependsOnZones && !trial.inferred.some((zone) => zone.includes('.')))
      return [trial, []];
    onSeen();
    await Promise.all(
      [...files.progress].filter(([file]) => !file.inlet.isLoaded).map(([, other]) => other.seen),
    );
    const { known } = this;
    return [await read(known, false), known];
  }

  private partsOf([{ readings, report, inferred, dependsOnZones }, known]: Read): {
    parts: Part[];
    fault?: string;
  } {
    const { inlet, files, path } = this;
    const { stamp, skipped, warnings, warningCount, usesNameColumn, innerZones, columns, modifiedAt, zones } =
      report;
    const registered = inferred.find((zone) =>
      files.context.book
        .slotsOver(zone)
        .some((slot) => slot.readings.some((reading) => (reading.get(zone) ?? RESERVATION) !== RESERVATION)),
    );
    const fault = (this.fault = report.fault ?? (registered && explainRegisteredZone(path, registered)));
    const note: Note = {
      stamp,
      skipped,
      warnings,
      warningCount,
      usesNameColumn,
      innerZones,
      columns,
      recipe: files.recipe.digest,
      parts: readings.length,
    };
    if (dependsOnZones || registered) note.known = digestOf(known);
    this.note = note;
    this.warn();
    const parts = readings.map((image): Part => {
      const { opens, delegations, serial, isListed } = Object.hasOwn(zones, image.zone)
        ? zones[image.zone]
        : ({} as Partial<ZoneMention>);
      return {
        reading: new Reading(image),
        asOf: modifiedAt ?? 0,
        modifiedAt,
        opens: opens && !registered,
        delegations,
        isEstimate: !isListed,
        serial,
        note,
      };
    });
    if (fault && !inlet.isLoaded && this.kind === 'names') {
      const shown = [
        ...readings.flatMap(({ zone, parents }) => (zone === ROOT ? parents : zone)),
        ...this.servedZoneByName,
      ];
      const its = shown.filter((zone) => zone !== ROOT);
      // Nothing says which zone a file is for. In a folder it may be no data file at all.
      inlet.await(its.length > 0 || this.isInFolder ? its : [ROOT]);
    }
    return { parts, fault };
  }
}
