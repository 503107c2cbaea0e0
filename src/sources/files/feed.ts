import { DataError } from '../../core/errors.js';
import type { Job } from '../../core/job.js';
import { describeFailure } from '../../core/log.js';
import { ROOT } from '../../core/snapshots/snapshot.js';
import { runThread, Threads } from '../../core/threads.js';
import { TIMES } from '../../core/times.js';
import { folderOf } from '../../formats/folder.js';
import { closingWarnings, currentWarnings } from '../../formats/report.js';
import { firstOf } from '../../zones/review.js';
import type { Source } from '../../zones/source.js';
import { Feed, type Doubts, type FeedContext, type Load } from '../feed.js';
import { FileSource, type Files } from './file-source.js';
import { FolderChanges } from './folder-changes.js';
import { FolderWatch } from './folder-watch.js';
import { idOf, Listing, type Listed } from './listing.js';
import type { FileTask, ParsedFile } from './load.js';
import { digestOf } from './note.js';
import { PriceWatch } from './price-watch.js';
import { dataFilesOf, type FileSettings } from './settings.js';

const WORKER = new URL('../../../dist/sources/files/worker.js', import.meta.url);
/** Files wait only for others of about their size, and a pipe for none. */
const LANE_OCTETS = [2 ** 23, 2 ** 27, Infinity];
/** While files change, looking at the folders takes at most this share of the time. */
const LOOK_SHARE = 0.02;

/** Names, reserved names and prices from files, each of which is a source of its own. It follows folders. */
export class FileFeed extends Feed implements Files {
  readonly progress = new Map<FileSource, Promise<void>>();
  zonesShown: Promise<unknown> = Promise.resolve();
  readonly read: Files['read'];
  recipe!: Files['recipe'];
  readonly prices: PriceWatch;

  /** By id. */
  private readonly files = new Map<string, FileSource>();
  private readonly listing: Listing;
  private readonly changes = new FolderChanges();
  private readonly watch = new FolderWatch();
  /** The files that are there, and that the last look could not read whole. */
  private unsettled: Listed[] = [];
  /** Whether the last look has left something for the next. */
  private isBehind = false;
  /** It gives the reads that it has begun, and does not wait for them. */
  private readonly looking: Job<Promise<unknown>[], Load>;

  constructor(
    private readonly settings: () => FileSettings,
    context: FeedContext,
    read?: Files['read'],
  ) {
    super('files', context);
    const lanes = LANE_OCTETS.map(() => new Threads<FileTask, ParsedFile>(WORKER, context));
    const readOnThread: Files['read'] = (task) => {
      if (task.state.isPipe) return runThread(WORKER, task, context);
      return lanes[LANE_OCTETS.findIndex((most) => task.state.size <= most)].run(task);
    };
    this.read = read ?? readOnThread;
    this.prices = new PriceWatch(this.files, context);
    this.listing = new Listing(context.log);
    this.looking = this.addJob({
      work: (load) => (load ? this.lookAtAll(load) : this.lookAtFolders()),
      restMs: (_, tookMs) => {
        if (this.listing.folders.size === 0) return Infinity;
        return Math.max(TIMES.folderLookMs, Math.min(tookMs / LOOK_SHARE, TIMES.folderQuietMs));
      },
      onProblem: (error) => {
        if (error) context.log.error(describeFailure(error), 'the files cannot be listed');
      },
    });
  }

  get failing(): boolean {
    return this.problems.length > 0 || this.prices.ambiguous().length > 0;
  }

  /** Whether a file that was named on its own is bad. */
  get waiting(): boolean {
    return this.isBarren || this.bad.some(({ isInFolder }) => !isInFolder);
  }

  get doubts(): Doubts {
    const files = [...this.files.values()];
    const sum = (field: 'skipped' | 'warningCount'): number =>
      files.reduce((all, { note }) => all + (note?.[field] ?? 0), 0);
    return {
      skipped: sum('skipped'),
      warnings:
        sum('warningCount') +
        files.flatMap(({ note }) => currentWarnings(note?.prices)).length +
        this.prices.rivalCount,
      badFiles: this.bad.length,
    };
  }

  /** How each price list was read. */
  get columns(): string[] {
    return [...this.files.values()].flatMap(
      ({ path, note }) => note?.prices?.columns.map((text) => `${path}: ${text}`) ?? [],
    );
  }

  get isInUse(): boolean {
    return this.files.size + this.listing.folders.size > 0;
  }

  private get bad(): FileSource[] {
    const faulty = [...this.files.values()].filter(({ fault }) => fault);
    return [...new Set([...faulty, ...this.prices.ambiguous()])];
  }

  private get isBarren(): boolean {
    const { manager } = this.context;
    const hasData =
      this.listing.folders.size === 0 && [...this.files.values()].some(({ kind }) => kind === 'names');
    return hasData && ![...manager.zones.keys()].some((zone) => manager.isServed(zone));
  }

  private get problems(): string[] {
    const files = [...this.files.values()].sort((a, b) => Number(a.isInFolder) - Number(b.isInFolder));
    return [...files.flatMap((file) => file.problem ?? []), ...this.listing.problems];
  }

  async load(load: Load): Promise<void> {
    const { manager, log } = this.context;
    const onListed = manager.rounds.addUnread(load.round);
    await this.conclude(await this.looking.run(load).finally(onListed), true);
    const { problems } = this;
    if (problems.length > 0 || this.isBarren)
      throw new DataError(firstOf(problems) || 'the files hold no zone to serve');

    const zones = manager.served.map((zone) => manager.zoneOf(zone));
    const lacking = this.settings().db ? [] : zones.filter(({ isServed, isOpened }) => isServed && !isOpened);
    for (const { name } of lacking) log.warn(`no file has the zone ${name}, so it is off sale`);
    const empty = zones.filter(
      ({ counts, sources, upstream }) =>
        counts.get(ROOT)?.names === 0 &&
        !upstream &&
        sources.length > 0 &&
        sources.every(({ source, problem }) => source.feed === this.name && !problem),
    );
    const warnings = closingWarnings(
      [...this.files.values()].flatMap(({ note }) => note ?? []),
      this.isInUse ? this.recipe.options.nameColumn : undefined,
      empty.map(({ name }) => name),
      (zone) => manager.isServed(zone),
    );
    for (const warning of warnings) log.warn(warning);
  }

  async awaitOthers(file: FileSource, zone: string): Promise<string | undefined> {
    const isTaker = (other: FileSource): boolean =>
      canTakeOver(other.kind, file.kind) && (!other.handle.isLoaded || overlap(other.zones, [zone]));
    await Promise.all([...this.progress].flatMap(([other, offered]) => (isTaker(other) ? offered : [])));
    const taker = this.takerAmong(this.unsettled, file, [zone]);
    return taker && `${taker.path} is still being written, and may take over the names that it lacks`;
  }

  override accepted(): void {
    this.conclude([]).catch(() => undefined);
  }

  override async close(): Promise<void> {
    await super.close();
    this.watch.close();
    await Promise.all([...this.files.values()].map(({ job }) => job.ended()));
  }

  /** At a load, the operator has said that the files are ready, so none has to be quiet first. */
  private async lookAtAll(load: Load): Promise<Promise<unknown>[]> {
    const settings = this.settings();
    const recipe = { ...dataFilesOf(settings), files: [], reserved: [] };
    this.recipe = { options: recipe, digest: digestOf(recipe) };
    // It may find other folders, so those are watched from the next look on.
    const listed = await this.watch.around([], () => this.listing.listAll(settings));
    if (load.isStart) this.awaitMissing(listed);
    this.changes.reset(stampsOf(listed));
    this.unsettled = [];
    this.isBehind = true;
    for (const id of this.files.keys()) if (!listed.has(id)) this.remove(id);
    return [...listed].flatMap(([id, found]) => this.refresh(id, found, load.round, load));
  }

  /** Reads the files that have changed, and lets go of those that have gone, each once that is safe. */
  private async lookAtFolders(): Promise<Promise<unknown>[]> {
    const { files, changes, listing } = this;
    if (!this.isBehind && !this.watch.isDue) return [];
    const listed = await this.watch.around([...listing.folders.keys()].map(folderOf), () =>
      listing.listFolders(),
    );
    const gone = [...files].filter(([id, { isInFolder }]) => isInFolder && !listed.has(id));
    const stamps = stampsOf(listed);
    for (const [id] of gone) stamps.set(id, undefined);
    changes.note(stamps);

    const changed = new Map([...listed].filter(([id, { state }]) => !files.get(id)?.isCurrent(state)));
    const stirring = [...listed].flatMap(([id, found]) => (changes.isQuiet(id) ? [] : found));
    const due = new Map([...changed].filter(([id]) => this.isDue(id, stirring)));
    for (const id of listed.keys()) if (due.has(id) || !changed.has(id)) changes.noteRead(id);
    this.unsettled = changes.unsettled.flatMap((id) => listed.get(id) ?? []);
    this.isBehind = changed.size + gone.length + this.unsettled.length > 0;

    const left = gone.filter(([id, file]) => changes.isQuiet(id) && !this.takerAmong(this.unsettled, file));
    const { rounds } = this.context.manager;
    if ([...due.keys()].some((id) => !files.has(id))) rounds.begin();
    for (const [id] of left) this.remove(id);
    const reads = [...due].flatMap(([id, found]) => this.refresh(id, found, rounds.current));
    if (reads.length + left.length > 0) this.conclude(reads).catch(() => undefined);
    return reads;
  }

  /** Gives the read, if one has begun. Its failure is the file's `problem`. */
  private refresh(id: string, found: Listed, round: number, load?: Load): Promise<unknown>[] {
    const file = this.files.get(id) ?? new FileSource(found, round, this);
    this.files.set(id, file);
    const read = file.refresh(found, load, !this.changes.isQuiet(id));
    return read ? [read.catch(() => undefined)] : [];
  }

  private remove(id: string): void {
    this.files.get(id)?.close();
    this.files.delete(id);
  }

  /** A file that has changed waits until it is quiet, and until those are to which its names may have moved. */
  private isDue(id: string, stirring: readonly Listed[]): boolean {
    const file = this.files.get(id);
    if (file && this.progress.has(file)) return false;
    if (this.changes.isOverdue(id)) return true;
    return this.changes.isQuiet(id) && !(file && this.takerAmong(stirring, file));
  }

  /** A file that may come to hold the names which `file` has in these zones. One that was never read may hold any. */
  private takerAmong(others: readonly Listed[], file: FileSource, zones = file.zones): Listed | undefined {
    return others.find(({ kind, path }) => {
      const other = this.files.get(idOf(kind, path));
      return other !== file && canTakeOver(kind, file.kind) && (!other?.note || overlap(other.zones, zones));
    });
  }

  /** A saved file that its folder lacks at the start may only be late, with sales that the state has missed. */
  private awaitMissing(listed: ReadonlyMap<string, Listed>): void {
    for (const [id, { source, states }] of this.context.manager.sources) {
      if (listed.has(id) || source.feed !== this.name || !this.listing.isPlaceFor(id, source.kind)) continue;
      for (const state of states.values()) state.remove(true);
    }
  }

  /** Once the changed files are read, the served zones are known. Lists whose meaning depends on those are read again. */
  private async conclude(reads: Promise<unknown>[], isAsked = false): Promise<void> {
    await Promise.all(reads);
    const { manager, stopping } = this.context;
    stopping.throwIfAborted();
    const files = [...this.files.values()];
    const outdated = files.filter((file) => file.hasOtherZones && !this.progress.has(file));
    await Promise.allSettled(outdated.map(({ job }) => job.run()));

    const data = files.filter(({ kind }) => kind === 'names');
    const accepted = data.flatMap(({ handle }) => handle.current.flatMap((state) => state.accepted ?? []));
    const updatedAt = accepted.reduce(
      (latest, { modifiedAt = Date.now() }) => Math.max(latest, modifiedAt),
      0,
    );
    manager.updatedAt.set(this.name, updatedAt);
    await manager.settle();
    await this.prices.warn(isAsked);
  }
}

function stampsOf(listed: ReadonlyMap<string, Listed>): Map<string, string | undefined> {
  return new Map([...listed].map(([id, { state }]) => [id, state.stamp ?? '']));
}

/** A name may move between data files and reserved lists, and a price only to another price list. */
function canTakeOver(taker: Source['kind'], giver: Source['kind']): boolean {
  return (taker === 'prices') === (giver === 'prices');
}

/** Whether a name may lie under a zone of each list. */
function overlap(some: readonly string[], others: readonly string[]): boolean {
  const isWithin = (inner: string, outer: string): boolean =>
    outer === ROOT || `.${inner}`.endsWith(`.${outer}`);
  return some.some((one) => others.some((other) => isWithin(one, other) || isWithin(other, one)));
}
