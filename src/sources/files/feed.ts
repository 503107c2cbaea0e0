import { Snapshot, ROOT } from '../../core/snapshots/snapshot.js';
import { DataError, messageOf } from '../../core/errors.js';
import { Job } from '../../core/job.js';
import { describeFailure } from '../../core/log.js';
import { mapInTurns } from '../../core/steps.js';
import { TIMES } from '../../core/times.js';
import type { Feed, FeedContext, Load } from '../feed.js';
import { runThread, Threads } from '../../core/threads.js';
import { SourceHandle } from '../../zones/source-handle.js';
import { firstOf } from '../../zones/review.js';
import type { Source } from '../../zones/source-state.js';
import { digestOf, FileSource, type Files } from './file-source.js';
import { FolderChanges } from './folder-changes.js';
import { FolderWatch } from './folder-watch.js';
import { folderOf, isFoundAt, listFolder, zoneBoundBy } from '../../formats/folder.js';
import { stateOf, type FileState } from '../../formats/input/quiet.js';
import { idOf, type Listed } from './listed.js';
import type { ParsedFile, FileTask, Recipe } from './load.js';
import { PriceWatch } from './price-watch.js';
import { closingWarnings, currentWarnings } from '../../formats/report.js';

export interface FileFeedOptions {
  /** Each is a file or a folder of them. That of a list may have `{zone}` in it. */
  paths: Record<Source['kind'], string[]>;
  /** The one among the price lists that has the standard prices. */
  zonePrices: string | undefined;
  recipe: Recipe;
  /** The zones that the settings name, and that no other feed follows. */
  zones: string[];
}

const WORKER = new URL('../../../dist/sources/files/worker.js', import.meta.url);
/** Files wait only for others of about their size, and a pipe for none. */
const LANE_OCTETS = [2 ** 23, 2 ** 27, Infinity];
/** While files change, looking at the folders takes at most this share of the time. */
const LOOK_SHARE = 0.02;

/** The small appliance: names, reserved names and prices from files, each of which is a source of its own. */
export class FileFeed implements Feed, Files {
  readonly name = 'files';
  readonly progress = new Map<FileSource, Promise<void>>();
  zonesShown: Promise<unknown> = Promise.resolve();
  readonly read: Files['read'];
  recipe!: Files['recipe'];
  readonly prices: PriceWatch;

  private readonly files = new Map<string, FileSource>();
  /** What each folder had when it could last be listed. */
  private readonly folders = new Map<string, Map<string, FileState>>();
  private readonly changes = new FolderChanges();
  /** The files that are there, and that the last look could not read whole. */
  private unsettled: Listed[] = [];
  /** Whether the last look has left something for the next. */
  private isBehind = false;
  private readonly looking: Job<Promise<unknown>[]>;
  private readonly watch = new FolderWatch();
  private unlisted: string[] = [];
  private asked: Load | undefined;
  /** For the zones that the settings name, and that no file speaks of. */
  private readonly unspoken: SourceHandle;

  constructor(
    private readonly options: () => FileFeedOptions,
    readonly context: FeedContext,
    read?: Files['read'],
  ) {
    const lanes = LANE_OCTETS.map(() => new Threads<FileTask, ParsedFile>(WORKER, context));
    this.read =
      read ??
      ((task, { size, isPipe }) =>
        isPipe
          ? runThread(WORKER, task, context)
          : lanes[LANE_OCTETS.findIndex((most) => size <= most)].run(task));
    const { manager, stopping, log } = context;
    this.prices = new PriceWatch(this.files, context);
    this.unspoken = new SourceHandle(manager, {
      id: 'zones',
      feed: this.name,
      kind: 'names',
      label: '--zone',
      since: 0,
      isTransient: true,
    });
    this.looking = new Job({
      work: () => this.look(),
      restMs: (_, tookMs) =>
        this.folders.size > 0
          ? Math.max(TIMES.folderLookMs, Math.min(tookMs / LOOK_SHARE, TIMES.folderQuietMs))
          : Infinity,
      onProblem: (error) => {
        if (error) log.error(describeFailure(error), 'the files cannot be listed');
      },
      stopping,
    });
  }

  get failing(): boolean {
    return this.problems.length > 0 || this.prices.ambiguous().length > 0;
  }

  /** Whether a file that was named on its own is bad. */
  get waiting(): boolean {
    return this.isBarren || this.bad.some(({ isInFolder }) => !isInFolder);
  }

  get doubts(): Feed['doubts'] {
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
    return this.files.size + this.folders.size > 0;
  }

  private get bad(): FileSource[] {
    const faulty = [...this.files.values()].filter(({ fault }) => fault);
    return [...new Set([...faulty, ...this.prices.ambiguous()])];
  }

  private get isBarren(): boolean {
    const { manager } = this.context;
    const hasData = this.folders.size === 0 && [...this.files.values()].some(({ kind }) => kind === 'names');
    return hasData && ![...manager.zones.keys()].some((zone) => manager.isServed(zone));
  }

  private get problems(): string[] {
    const files = [...this.files.values()].sort((a, b) => Number(a.isInFolder) - Number(b.isInFolder));
    return [...files.flatMap((file) => file.problem ?? []), ...this.unlisted];
  }

  async load(load: Load): Promise<void> {
    this.asked = load;
    const endSurvey = this.context.manager.survey(load.round);
    await this.conclude(await this.looking.run().finally(endSurvey), true);
    const { problems } = this;
    if (problems.length > 0 || this.isBarren)
      throw new DataError(firstOf(problems) || 'the files hold no zone to serve');
    const { manager, log } = this.context;
    const notes = [...this.files.values()].flatMap(({ note }) => note ?? []);
    const empty = manager.served.filter(
      (zone) =>
        manager.zones.get(zone)?.counts.get(ROOT)?.names === 0 &&
        manager.sourcesOf(zone).every(({ source, problem }) => source.feed === this.name && !problem),
    );
    for (const zone of this.unspoken.states.keys())
      log.warn(`no file has the zone ${zone}, so it is off sale`);
    for (const warning of closingWarnings(
      notes,
      this.isInUse ? this.recipe.options.nameColumn : undefined,
      empty,
      (zone) => manager.isServed(zone),
    ))
      log.warn(warning);
  }

  async awaitOthers(file: FileSource, zone: string): Promise<string | undefined> {
    const isTaker = (other: FileSource): boolean =>
      canTakeOver(other.kind, file.kind) && (!other.handle.isLoaded || overlap(other.zones, [zone]));
    await Promise.all([...this.progress].flatMap(([other, offered]) => (isTaker(other) ? offered : [])));
    const taker = this.takerAmong(this.unsettled, file, [zone]);
    return taker && `${taker.path} is still being written, and may take over the names that it lacks`;
  }

  accepted(): void {
    this.conclude([]).catch(() => undefined);
  }

  async close(): Promise<void> {
    await this.looking.ended();
    this.watch.close();
    await Promise.all([...this.files.values()].map(({ job }) => job.ended()));
  }

  /** Brings the sources in line with the settings and the folders, and begins to read those that have changed. */
  private async look(): Promise<Promise<unknown>[]> {
    const { asked, files, changes, context } = this;
    const { paths, recipe } = this.options();
    this.asked = undefined;
    if (asked) this.recipe = { options: recipe, digest: digestOf(recipe) };
    else if (!this.isBehind && !this.watch.isDue) return [];
    // A load may find other folders, so those are watched from the next look on.
    const listed = await this.watch.around(asked ? [] : [...this.folders.keys()].map(folderOf), () =>
      this.list(paths, !!asked),
    );
    if (asked?.isStart) this.awaitMissing(listed);
    const gone = [...files].filter(([id, { isInFolder }]) => !listed.has(id) && (asked ?? isInFolder));
    const stamps = new Map<string, string | undefined>(gone.map(([id]) => [id, undefined]));
    for (const [id, { state }] of listed) stamps.set(id, state.stamp ?? '');
    changes.note(stamps, !!asked);

    const changed = new Map(
      [...listed].filter(([id, { state }]) => asked ?? !files.get(id)?.isCurrent(state)),
    );
    const stirring = [...listed].flatMap(([id, found]) => (changes.isQuiet(id) ? [] : found));
    const due = new Map([...changed].filter(([id]) => asked ?? this.isDue(id, stirring)));
    for (const id of listed.keys()) if (due.has(id) || !changed.has(id)) changes.noteRead(id);
    this.unsettled = changes.unsettled.flatMap((id) => listed.get(id) ?? []);
    const left = gone.filter(([id, file]) => changes.isQuiet(id) && !this.takerAmong(this.unsettled, file));
    this.isBehind = changed.size + gone.length + this.unsettled.length > 0;

    const round =
      asked?.round ?? ([...due.keys()].some((id) => !files.has(id)) ? context.manager.beginRound() : 0);
    for (const [id, file] of left) {
      files.delete(id);
      file.close();
    }
    const runs = [...due].flatMap(([id, found]) => {
      const file = files.get(id) ?? new FileSource(found, round, this);
      files.set(id, file);
      return file.refresh(found, asked, !changes.isQuiet(id))?.catch(() => undefined) ?? [];
    });
    if (!asked && runs.length + left.length > 0) void this.conclude(runs).catch(() => undefined);
    return runs;
  }

  /** A file that has changed waits until it is quiet, and so are those to which its names may have moved. */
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
    const { manager } = this.context;
    const { paths } = this.options();
    for (const [id, { source, states }] of manager.sources) {
      if (listed.has(id) || source.feed !== this.name) continue;
      if (!paths[source.kind].some((place) => isFoundAt(place, id.slice(id.indexOf(':') + 1)))) continue;
      for (const state of states.values()) {
        state.isAwaited = state.accepted !== undefined;
        manager.touch(state);
      }
    }
  }

  /** A file that is named on its own is looked at only when that is asked for. */
  private async list(paths: FileFeedOptions['paths'], isAsked: boolean): Promise<Map<string, Listed>> {
    const listed = new Map<string, Listed>();
    const before = new Map(this.folders);
    const unlisted: string[] = [];
    const given = Object.entries(paths).flatMap(([kind, list]) =>
      list.map((path) => ({ kind: kind as Source['kind'], path })),
    );
    const { zonePrices } = this.options();
    const warn = isAsked ? (message: string): void => this.context.log.warn(message) : undefined;
    const found = await mapInTurns(
      given.filter(({ path }) => isAsked || before.has(path)),
      async ({ kind, path }) => {
        const state = await stateOf(path);
        if (state.stamp ?? state.isPipe)
          return { kind, path, states: new Map([[path, state]]), isInFolder: false };
        const folder = await listFolder(path, warn).catch((error) => void unlisted.push(messageOf(error)));
        if (!folder && before.has(path))
          unlisted.push(`${path}: the folder cannot be listed, so its files stay as they were`);
        const states = folder ?? before.get(path);
        return { kind, path, states: states ?? new Map([[path, state]]), isInFolder: !!states };
      },
    );
    if (isAsked) this.folders.clear();
    for (const { kind, path: place, states, isInFolder } of found) {
      if (isInFolder) this.folders.set(place, states);
      for (const [path, state] of states) {
        const id = idOf(kind, path);
        // A file that is also named on its own counts as such.
        const isNamed = isAsked
          ? listed.get(id)?.isInFolder === false
          : this.files.get(id)?.isInFolder === false;
        const isStandard = kind === 'prices' && place === zonePrices;
        const mayBind = kind !== 'names' && isInFolder && !isStandard;
        const boundTo = mayBind ? (zoneBoundBy(place, path) ?? listed.get(id)?.boundTo) : undefined;
        if (isStandard || !isNamed) listed.set(id, { path, kind, state, isInFolder, isStandard, boundTo });
      }
    }
    if (!isAsked && unlisted.join() !== this.unlisted.join())
      for (const problem of unlisted) this.context.log.error(problem);
    this.unlisted = unlisted;
    return listed;
  }

  /** Once the files that have changed are read, the served zones are known, on which other things depend. */
  private async conclude(runs: Promise<unknown>[], isAsked = false): Promise<void> {
    await Promise.all(runs);
    const { manager, stopping } = this.context;
    stopping.throwIfAborted();
    const files = [...this.files.values()];
    const outdated = files.filter((file) => file.hasOtherZones && !this.progress.has(file));
    await Promise.allSettled(outdated.map(({ job }) => job.run()));

    const isOpened = (zone: string): boolean =>
      manager
        .sourcesOf(zone)
        .some(({ opens, isGone, source }) => opens && !isGone && source !== this.unspoken.source);
    const waiting = this.options().zones.filter((zone) => !isOpened(zone));
    const part = { opens: true, asOf: Date.now(), problem: 'no file has it' };
    await this.unspoken.offer(
      waiting.map((zone) => ({ ...part, snapshot: new Snapshot({ zone }) })),
      {},
    );
    const data = files.filter(({ kind }) => kind === 'names');
    const accepted = data.flatMap(({ handle }) => handle.current.flatMap((state) => state.accepted ?? []));
    manager.updatedAt.set(
      this.name,
      accepted.reduce((latest, { modifiedAt = Date.now() }) => Math.max(latest, modifiedAt), 0),
    );
    await manager.settle();
    await this.prices.warn(isAsked);
  }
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
