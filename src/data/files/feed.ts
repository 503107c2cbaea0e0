import { resolve } from 'node:path';
import { Reading, ROOT } from '../../core/claims/reading.js';
import { DataError, messageOf } from '../../core/errors.js';
import { Job } from '../../core/job.js';
import { describeFailure } from '../../core/log.js';
import { mapInTurns } from '../../core/steps.js';
import type { Feed, FeedContext, Load } from '../feed.js';
import { runThread, Threads } from '../thread.js';
import { Inlet } from '../zones/inlet.js';
import { firstOf } from '../zones/review.js';
import type { Source } from '../zones/slot.js';
import { digestOf, FileSource, type Files, type Progress } from './file-source.js';
import { FolderWatch } from './folder-watch.js';
import { listFolder } from './folder.js';
import { stateOf, type FileState } from './input/quiet.js';
import type { FileReading, FileTask, Recipe } from './load.js';
import { closingWarnings } from './report.js';

export interface FileFeedOptions {
  /** Each is a file or a folder of them. */
  paths: Record<Source['kind'], string[]>;
  recipe: Recipe;
  /** The zones that the settings name, and that no other feed follows. */
  zones: string[];
}

interface Listed {
  path: string;
  kind: Source['kind'];
  state: FileState;
  isInFolder: boolean;
}

const WORKER = new URL('../../../dist/data/files/worker.js', import.meta.url);
/** Files wait only for others of about their size, and a pipe for none. */
const LANE_OCTETS = [2 ** 23, 2 ** 27, Infinity];
const LOOK_MS = 1000;
/** While files change, looking at the folders takes at most this share of the time. */
const LOOK_SHARE = 0.02;
/** A file in a folder has to be as it is, or gone, for this long before that counts. */
const QUIET_MS = 3000;

/** The small appliance: names, reserved names and prices from files, each of which is a source of its own. */
export class FileFeed implements Feed, Files {
  readonly name = 'files';
  readonly progress = new Map<FileSource, Progress>();
  readonly read: Files['read'];
  recipe!: Files['recipe'];

  private readonly files = new Map<string, FileSource>();
  /** What each folder had when it could last be listed. */
  private readonly folders = new Map<string, Map<string, FileState>>();
  /** The changes in folders that are not quiet yet. */
  private readonly stirring = new Map<string, { stamp: string | undefined; since: number }>();
  private readonly looking: Job<Promise<unknown>[]>;
  private readonly watch = new FolderWatch();
  private unlisted: string[] = [];
  private asked: Load | undefined;
  /** For the zones that the settings name, and that no file speaks of. */
  private readonly unspoken: Inlet;

  constructor(
    private readonly options: () => FileFeedOptions,
    readonly context: FeedContext,
    read?: Files['read'],
  ) {
    const lanes = LANE_OCTETS.map(() => new Threads<FileTask, FileReading>(WORKER, context));
    this.read =
      read ??
      ((task, { size, isPipe }) =>
        isPipe
          ? runThread(WORKER, task, context)
          : lanes[LANE_OCTETS.findIndex((most) => size <= most)].run(task));
    const { book, stopping, log } = context;
    this.unspoken = new Inlet(book, {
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
        this.folders.size > 0 ? Math.max(LOOK_MS, Math.min(tookMs / LOOK_SHARE, QUIET_MS)) : Infinity,
      onProblem: (error) => void (error && log.error(describeFailure(error), 'the files cannot be listed')),
      stopping,
    });
  }

  get failing(): boolean {
    return this.problems.length > 0;
  }

  /** Whether a file that was named on its own is bad. */
  get waiting(): boolean {
    return this.isBarren || [...this.files.values()].some(({ fault, isInFolder }) => fault && !isInFolder);
  }

  get doubts(): Feed['doubts'] {
    const files = [...this.files.values()];
    const sum = (field: 'skipped' | 'warningCount'): number =>
      files.reduce((all, { note }) => all + (note?.[field] ?? 0), 0);
    return {
      skipped: sum('skipped'),
      warnings: sum('warningCount'),
      badFiles: files.filter(({ fault }) => fault).length,
    };
  }

  /** How each price list was read. */
  get columns(): string[] {
    return [...this.files.values()].flatMap(
      ({ path, note }) => note?.columns?.map((text) => `${path}: ${text}`) ?? [],
    );
  }

  get isInUse(): boolean {
    return this.files.size + this.folders.size > 0;
  }

  private get isBarren(): boolean {
    const { book } = this.context;
    const hasData = this.folders.size === 0 && [...this.files.values()].some(({ kind }) => kind === 'names');
    return hasData && ![...book.zones.keys()].some((zone) => book.isServed(zone));
  }

  private get problems(): string[] {
    const files = [...this.files.values()].sort((a, b) => Number(a.isInFolder) - Number(b.isInFolder));
    return [...files.flatMap((file) => file.problem ?? []), ...this.unlisted];
  }

  async load(load: Load): Promise<void> {
    this.asked = load;
    const endSurvey = this.context.book.survey(load.round);
    await this.conclude(await this.looking.run().finally(endSurvey));
    const { problems } = this;
    if (problems.length > 0 || this.isBarren)
      throw new DataError(firstOf(problems) || 'the files hold no zone to serve');
    const { book, log } = this.context;
    const notes = [...this.files.values()].flatMap(({ note }) => note ?? []);
    const empty = book.served.filter(
      (zone) =>
        book.zones.get(zone)?.census.get(ROOT)?.names === 0 &&
        book.ownSlots(zone).every(({ source }) => source.feed === this.name),
    );
    for (const warning of closingWarnings(
      notes,
      this.isInUse ? this.recipe.options.nameColumn : undefined,
      empty,
      (zone) => book.isServed(zone),
    ))
      log.warn(warning);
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
    const { asked, files, context } = this;
    const { paths, recipe } = this.options();
    this.asked = undefined;
    if (asked) this.recipe = { options: recipe, digest: digestOf(recipe) };
    else if (this.stirring.size === 0 && !this.watch.isDue) return [];
    // A load may find other folders, so those are watched from the next look on.
    const listed = await this.watch.around(asked ? [] : [...this.folders.keys()], () =>
      this.list(paths, !!asked),
    );
    for (const id of this.stirring.keys()) if (!listed.has(id) && !files.has(id)) this.stirring.delete(id);
    const isQuiet = (id: string, state?: FileState): boolean => {
      if (this.stirring.get(id)?.stamp !== state?.stamp || !this.stirring.has(id))
        this.stirring.set(id, { stamp: state?.stamp, since: performance.now() });
      const quietMs = Math.max(
        performance.now() - (this.stirring.get(id)?.since ?? 0),
        state ? Date.now() - state.modifiedAt : 0,
      );
      return (!!asked || quietMs >= QUIET_MS) && this.stirring.delete(id);
    };
    const gone = [...files].filter(
      ([id, { isInFolder }]) => !listed.has(id) && (asked ?? isInFolder) && isQuiet(id),
    );
    const due = [...listed].filter(
      ([id, { state }]) => asked ?? (!files.get(id)?.isCurrent(state) && isQuiet(id, state)),
    );
    const round = asked?.round ?? (due.some(([id]) => !files.has(id)) ? context.book.beginRound() : 0);
    for (const [id, file] of gone) if (files.delete(id)) file.close();
    for (const [id, { path, kind, isInFolder }] of due)
      if (!files.has(id)) files.set(id, new FileSource(path, kind, isInFolder, round, this));
    if (asked)
      [...listed.keys()].forEach((id, rank) => ((files.get(id) as FileSource).inlet.source.rank = rank));
    const runs = due.flatMap(
      ([id, { state }]) =>
        files
          .get(id)
          ?.refresh(state, asked)
          ?.catch(() => undefined) ?? [],
    );
    if (!asked && runs.length + gone.length > 0) void this.conclude(runs).catch(() => undefined);
    return runs;
  }

  /** A file that is named on its own is looked at only when that is asked for. */
  private async list(paths: FileFeedOptions['paths'], isAsked: boolean): Promise<Map<string, Listed>> {
    const [listed, before, unlisted] = [new Map<string, Listed>(), new Map(this.folders), [] as string[]];
    const given = Object.entries(paths).flatMap(([kind, list]) =>
      list.map((path) => ({ kind: kind as Source['kind'], path })),
    );
    const found = await mapInTurns(
      given.filter(({ path }) => isAsked || before.has(path)),
      async ({ kind, path }) => {
        const state = await stateOf(path);
        if (state.stamp ?? state.isPipe)
          return { kind, path, states: new Map([[path, state]]), isInFolder: false };
        const folder = await listFolder(path).catch((error) => void unlisted.push(messageOf(error)));
        if (!folder && before.has(path))
          unlisted.push(`${path}: the folder cannot be listed, so its files stay as they were`);
        const states = folder ?? before.get(path);
        return { kind, path, states: states ?? new Map([[path, state]]), isInFolder: !!states };
      },
    );
    if (isAsked) this.folders.clear();
    for (const { kind, path: place, states, isInFolder } of found) {
      if (isInFolder) this.folders.set(place, states);
      for (const [path, state] of states)
        listed.set(`${kind}:${resolve(path)}`, { path, kind, state, isInFolder });
    }
    if (!isAsked && unlisted.join() !== this.unlisted.join())
      for (const problem of unlisted) this.context.log.error(problem);
    this.unlisted = unlisted;
    return listed;
  }

  /** Once the files that have changed are read, the served zones are known, on which other things depend. */
  private async conclude(runs: Promise<unknown>[]): Promise<void> {
    await Promise.all(runs);
    const { book, stopping } = this.context;
    stopping.throwIfAborted();
    const files = [...this.files.values()];
    const outdated = files.filter(
      (file) => file.note?.stamp && !file.isCurrent(file.note) && !this.progress.has(file),
    );
    await Promise.allSettled(outdated.map(({ job }) => job.run()));

    const data = files.filter(({ kind }) => kind === 'names');
    const accepted = data.flatMap(({ inlet }) => inlet.current.flatMap((slot) => slot.accepted ?? []));
    const spoken = new Set(accepted.flatMap(({ opens, reading }) => (opens ? reading.zone : [])));
    const isWhole = !data.some(({ fault, note }) => fault ?? !note);
    // Any file could have held the names of such a zone. In a folder, its file may be yet to come.
    const asOf = accepted.reduce((oldest, part) => Math.min(oldest, part.asOf), Date.now());
    const problem =
      data.every(({ isInFolder }) => !isInFolder) && data.length > 0 ? undefined : 'no file has it';
    const zones = this.options().zones.filter(
      (zone) =>
        !spoken.has(zone) &&
        !book.ownSlots(zone).some((slot) => slot.accepted?.upstream) &&
        (isWhole || this.unspoken.slots.has(zone)),
    );
    await this.unspoken.offer(
      zones.map((zone) => ({ reading: new Reading({ zone }), opens: true, isEstimate: true, asOf, problem })),
      {},
    );
    book.updatedAt.set(
      this.name,
      accepted.reduce((latest, { modifiedAt = Date.now() }) => Math.max(latest, modifiedAt), 0),
    );
    await book.settle();
  }
}
