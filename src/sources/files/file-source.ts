import { RESERVATION } from '../../core/status/name-status.js';
import { Snapshot, ROOT } from '../../core/snapshots/snapshot.js';
import { DataError, messageOf, FileChanged } from '../../core/errors.js';
import { Job } from '../../core/job.js';
import { describeFailure } from '../../core/log.js';
import type { SourceState } from '../../zones/source-state.js';
import type { Part, Source } from '../../zones/source.js';
import { type FeedContext, type Load, maxLossFor } from '../feed.js';
import { SourceHandle } from '../../zones/source-handle.js';
import { describeRefusals } from '../../zones/refusals.js';
import type { DataFileOptions } from '../../formats/data-files.js';
import { zoneNamedBy } from '../../formats/folder.js';
import { readWhenQuiet } from '../../formats/input/quiet.js';
import { doubtLastRow } from './last-row.js';
import { idOf, type Listed } from './listing.js';
import type { ParsedFile, FileTask } from './load.js';
import { currentWarnings, repeatWarnings, type ZoneMention } from '../../formats/report.js';
import { explainRegisteredZone } from '../../formats/served-zones.js';
import { digestOf, noteOf, savedNote, type Note } from './note.js';

/** What a file needs of the feed that it belongs to. */
export interface Files {
  readonly context: FeedContext;
  readonly recipe: { options: DataFileOptions; digest: string };
  /** The reads that are under way, each of which settles once its names are off sale. A pipe may never end, and is left out. */
  readonly progress: Map<FileSource, Promise<void>>;
  /** Settles once each new data file that is being read has shown the zones that it opens by itself. */
  zonesShown: Promise<unknown>;
  readonly read: (task: FileTask) => Promise<ParsedFile>;
  /** As on `Terms`. */
  awaitOthers(file: FileSource, zone: string): Promise<string | undefined>;
}

interface Read extends ParsedFile {
  /** The zones that other sources served at the time. */
  known: string[];
}

function signal(): [Promise<void>, () => void] {
  let fire!: () => void;
  const fired = new Promise<void>((resolve) => {
    fire = resolve;
  });
  return [fired, fire];
}

/** One file as a source. It is read whole whenever it has changed. */
export class FileSource {
  readonly path: string;
  readonly kind: Source['kind'];
  readonly handle: SourceHandle;
  readonly job: Job<void, Load>;
  /** Of the last read, whatever became of it. */
  note: Note | undefined;
  /** Why the last read was not whole. */
  fault: string | undefined;
  private readonly observer = { onWarning: (text: string): void => this.files.context.log.warn(text) };
  /** Whether the file was still being written when it was last seen. */
  private isStirring = false;
  /** Whether the last snapshot was refused only because this file or another was still being written. */
  private isProvisional = false;
  /** For a new data file. Until it has shown its zones, no new zone is on sale. */
  private readonly onRead: (() => void) | undefined;

  constructor(
    private listed: Listed,
    round: number,
    private readonly files: Files,
  ) {
    const { manager, stopping, log } = files.context;
    const { path, kind } = listed;
    this.path = path;
    this.kind = kind;
    this.handle = new SourceHandle(manager, {
      id: idOf(kind, path),
      feed: 'files',
      kind,
      label: path,
      since: round,
      isStandard: listed.isStandard,
      namedFor: kind === 'prices' ? zoneNamedBy(path) : undefined,
    });
    this.job = new Job({
      work: (load) => this.run(load),
      onProblem: (error) => {
        if (error) log.error({ file: path, ...describeFailure(error) }, 'a file is refused');
      },
      stopping,
    });
    this.note = savedNote(this.handle.current);
    if (this.handle.isLoaded) return;
    this.handle.holdUp(kind === 'names' ? this.servedZoneByName : [listed.boundTo ?? ROOT]);
    if (kind === 'names') this.onRead = manager.rounds.addUnread(round);
  }

  get isInFolder(): boolean {
    return this.listed.isInFolder;
  }

  get boundTo(): string | undefined {
    return this.listed.boundTo;
  }

  /** Why its last snapshot is refused, if it still is. */
  get problem(): string | undefined {
    const { manager, admin } = this.files.context;
    if (!this.handle.isLoaded && this.fault) return this.fault;
    return describeRefusals(manager, this.handle.current, admin()) ?? this.fault;
  }

  /** The zones in which it has names. ROOT stands for any. */
  get zones(): string[] {
    return [...this.handle.states.keys()];
  }

  /** Whether its last snapshot depends on the zones that others serve, and those have changed. */
  get hasOtherZones(): boolean {
    return this.note?.known !== undefined && this.note.known !== digestOf(this.known);
  }

  /** Whether a read now would give the same as the last. */
  isCurrent({ stamp }: Listed['state']): boolean {
    const { note } = this;
    if (!note || this.isProvisional || note.stamp !== stamp || note.recipe !== this.recipe) return false;
    return !this.hasOtherZones;
  }

  /** Reads the file if that is due. One that `isStirring` only takes names. */
  refresh(listed: Listed, load: Load | undefined, isStirring = false): Promise<void> | undefined {
    this.listed = listed;
    this.handle.source.isStandard = listed.isStandard;
    this.isStirring = isStirring;
    if (!this.isDue(load)) {
      if (load) this.warn();
      if (load || this.handle.current.some(({ phase }) => phase === 'awaited'))
        this.handle.confirm(() => ({}));
      return undefined;
    }
    return this.job.run(load);
  }

  /** Where a price list has an entry. Lines are not kept, so this reads the file again. */
  async placeOf(sought: string): Promise<string> {
    if (this.listed.state.isPipe) return this.path;
    const read = await this.files.read({ ...this.taskOf([], false), sought }).catch(() => undefined);
    return read?.soughtLine ? `${this.path}:${read.soughtLine}` : this.path;
  }

  close(): void {
    this.handle.close();
    this.onRead?.();
  }

  /** A list means less in a folder than by its own path. */
  private get recipe(): string {
    const { isInFolder, boundTo = '', isStandard } = this.listed;
    return this.files.recipe.digest + (isInFolder ? '/' : '') + (isStandard ? '*' : boundTo);
  }

  private get servedZoneByName(): string[] {
    const zone = zoneNamedBy(this.path);
    return zone !== undefined && this.files.context.manager.zones.get(zone)?.isAnswered ? [zone] : [];
  }

  /** The zones that other sources serve. */
  private get known(): string[] {
    const isOther = ({ opens, source }: SourceState): boolean => opens && source !== this.handle.source;
    const zones = [...this.files.context.manager.zones.values()].filter(
      ({ upstream, sources }) => upstream !== undefined || sources.some(isOther),
    );
    return zones.map(({ name }) => name).sort();
  }

  /** A load that was asked for also has a refused file reviewed again. */
  private isDue(load: Load | undefined): boolean {
    const { state } = this.listed;
    const isOdd = (): boolean => state.isPipe || state.modifiedAt > Date.now() || this.problem !== undefined;
    return !this.isCurrent(state) || (load !== undefined && isOdd());
  }

  private warn(): void {
    if (this.note) repeatWarnings(this.path, this.note, this.observer);
    for (const warning of currentWarnings(this.note?.prices)) this.observer.onWarning(warning);
  }

  private taskOf(known: string[], isTrial: boolean): FileTask {
    const own = this.zones.filter((zone) => zone !== ROOT);
    return { ...this.listed, recipe: this.files.recipe.options, known, own, isTrial };
  }

  private async run(asked: Load | undefined): Promise<void> {
    if (this.isDue(asked)) {
      const load = (): Promise<void> => this.load(maxLossFor(asked, this.files.context));
      // A folder is looked at again anyway.
      const loaded = this.isInFolder ? load() : readWhenQuiet([this.path], this.observer, load);
      await loaded.finally(() => this.onRead?.());
    }
    const { problem } = this;
    if (problem) throw new DataError(problem);
  }

  /** Reads the file, and offers each zone its part. Throws FileChanged, once that is done, if the file has changed meanwhile. */
  private async load(maxLoss: number | undefined): Promise<void> {
    const { files, handle, isStirring } = this;
    const [shown, onShown] = signal();
    const [offered, onOffered] = signal();
    if (!this.listed.state.isPipe) {
      files.progress.set(this, offered);
      if (this.kind === 'names' && !handle.isLoaded) files.zonesShown = files.zonesShown.then(() => shown);
    }
    let read: Read;
    let settled: Promise<void>;
    try {
      read = await this.read(onShown).catch((error: unknown) => this.failedRead(error));
      if (isStirring) read.report.fault = `${this.path}: it is still being written`;
      this.isProvisional = isStirring;
      const parts = this.takeIn(read);
      const awaitOthers = async (zone: string): Promise<string | undefined> => {
        const objection = await files.awaitOthers(this, zone);
        if (objection) this.isProvisional = true;
        return objection;
      };
      // To bind a reserved list releases its labels in the other zones, which is for the review.
      const boundTo = this.kind === 'prices' ? this.boundTo : undefined;
      settled = handle.offer(parts, { fault: this.fault, maxLoss, awaitOthers }, boundTo);
      if (this.isInFolder || !read.hasChanged) this.onRead?.();
    } finally {
      files.progress.delete(this);
      onShown();
      onOffered();
    }
    await settled;
    if (read.hasChanged) throw new FileChanged(read.report.fault as string);
  }

  private failedRead(error: unknown): Read {
    if (this.files.context.stopping.aborted) throw error;
    const fault = error instanceof DataError ? error.message : `${this.path}: ${messageOf(error)}`;
    const blank = { reserved: false, zones: {}, skipped: 0, warnings: [], warningCount: 0 };
    const report = { ...this.listed.state, ...blank, fault };
    return { snapshots: [], report, inferred: [], dependsOnZones: false, known: [] };
  }

  /** What a list means may depend on the zones that other files open. A first try shows whether it has to wait for those. */
  private async read(onShown: () => void): Promise<Read> {
    const { files, kind } = this;
    const { state } = this.listed;
    const read = async (known: string[], isTrial: boolean): Promise<Read> => ({
      ...(await files.read(this.taskOf(known, isTrial))),
      known,
    });
    if (kind === 'prices') return read([], false);
    if (!state.isPipe && !this.note?.known) {
      const trial = await read([], true).catch((error) => {
        if (!(error instanceof DataError)) throw error;
      });
      const standsAlone =
        trial && !trial.dependsOnZones && !trial.inferred.some((zone) => zone.includes('.'));
      if (standsAlone || trial?.hasChanged) return trial;
    }
    onShown();
    await files.zonesShown;
    return read(this.known, false);
  }

  /** Notes how a read has gone, and gives what it has for each zone. */
  private takeIn({ snapshots: images, report, inferred, dependsOnZones, known }: Read): Part[] {
    const { handle, path } = this;
    const snapshots = images.map((image) => new Snapshot(image));
    const accepted = handle.current.flatMap((state) => state.accepted?.snapshot ?? []);
    doubtLastRow(path, report, snapshots, accepted);
    const registered = inferred.find((zone) => this.isRegistered(zone));
    const note = noteOf(report, this.recipe, snapshots.length);
    if (dependsOnZones || registered) note.known = digestOf(known);
    this.note = note;
    this.fault = report.fault ?? (registered && explainRegisteredZone(path, registered));
    this.warn();
    if (this.fault && !handle.isLoaded && this.kind === 'names') handle.holdUp(this.likelyZones(snapshots));

    const { modifiedAt, zones } = report;
    const common = { asOf: modifiedAt ?? 0, modifiedAt, isEstimate: true, note };
    return snapshots.map((snapshot) => {
      const mention: Partial<ZoneMention> = Object.hasOwn(zones, snapshot.zone) ? zones[snapshot.zone] : {};
      const { opens, delegations, serial, endsWithSoa } = mention;
      return { ...common, snapshot, opens: opens && !registered, delegations, serial, endsWithSoa };
    });
  }

  private isRegistered(name: string): boolean {
    const snapshots = this.files.context.manager.sourcesOver(name).flatMap((state) => state.snapshots);
    return snapshots.some((snapshot) => (snapshot.get(name) ?? RESERVATION) !== RESERVATION);
  }

  /** The zones that a data file may be for, when it has never been read whole. ROOT stands for any. */
  private likelyZones(snapshots: readonly Snapshot[]): string[] {
    const found = snapshots.flatMap(({ zone, parents }) => (zone === ROOT ? [...parents] : zone));
    const zones = [...found, ...this.servedZoneByName].filter((zone) => zone !== ROOT);
    // In a folder, text with no names is no data file.
    const isNoData = this.isInFolder && !this.listed.state.isMissing;
    if (zones.length === 0 && !isNoData) return [ROOT];
    // The zone that it is named for may come to be served.
    return zones.concat(zoneNamedBy(this.path) ?? []);
  }
}
