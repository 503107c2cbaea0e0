import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { Claims } from '../../core/claims/claims.js';
import { DataError, messageOf } from '../../core/errors.js';
import { formatCount } from '../../core/text.js';
import type { Feed, FeedContext, FeedSink, Snapshot, SourceInfo } from '../feed.js';
import { readState, writeState, type State } from '../state.js';
import { stateOf } from './input/quiet.js';
import type { Loaded, LoadTask } from './load.js';
import { emptyZoneWarnings, repeatWarnings, type FileReport } from './report.js';
import type { SourceOptions } from './sources.js';
import { runThread } from '../thread.js';

export interface FileFeedOptions {
  sources: SourceOptions;
  /** Those that other feeds follow. */
  otherZones?: string[];
  /** The share of names that a reload may release. Undefined lets it release all, whatever its age. */
  maxLoss: number | undefined;
  /** Files say nothing of their schedule, so by default they do not age. */
  maxAgeMs?: number;
  /** The folder that keeps the last good index. */
  state?: string;
}

/** What lets the next load leave out the files that have not changed. */
interface Notes {
  /** All else that decides how a file is read. */
  recipe: string;
  reports: [path: string, FileReport][];
}

const WORKER = new URL('../../../dist/data/files/worker.js', import.meta.url);
const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };
const REMEDY =
  'if the loss is meant, reload once with "force: true" in the config, or start once with --force';

/** The small appliance: names from files, each of which is read whole when it has changed. */
export class FileFeed implements Feed {
  readonly name = 'files';
  doubts = { skipped: 0, warnings: 0, heldNames: 0 };
  /** Of what is being served. */
  private last: { zones: string[]; notes: Notes } | undefined;

  constructor(
    private readonly options: () => FileFeedOptions,
    private readonly context: FeedContext,
  ) {}

  get maxAgeMs(): number {
    return this.options().maxAgeMs ?? Infinity;
  }

  async load(sink: FeedSink): Promise<void> {
    const { sources, otherZones = [], maxLoss, state } = this.options();
    const { files, reserved, ...reading } = sources;
    const recipe = JSON.stringify([version, reading, otherZones]);
    const saved = this.last || !state ? undefined : await this.readSaved(state);
    const last = this.last ?? (saved && { zones: [...saved.zones.keys()], notes: saved.notes });
    const unchanged = await findUnchanged(sources, last?.notes.recipe === recipe ? last.notes.reports : []);

    if (
      last &&
      unchanged.size === last.notes.reports.length &&
      [...files, ...reserved].every((path) => unchanged.has(path))
    ) {
      for (const [path, report] of unchanged)
        repeatWarnings(path, report, { onWarning: (text) => this.context.log.warn(text) });
      for (const warning of emptyZoneWarnings(sources.zones, [...unchanged.values()], otherZones))
        this.context.log.warn(warning);
      if (saved) await sink.replace(saved);
      this.last = last;
      return this.count(unchanged, 0);
    }

    const task = { ...sources, feed: this.name, otherZones, unchanged, servedZones: last?.zones };
    const loaded = await runThread<LoadTask, Loaded>(WORKER, task, this.context);
    const snapshot = toSnapshot(loaded);
    const faults = [...loaded.reports.values()].flatMap(({ fault }) => fault ?? []);
    if (faults.length === 0)
      for (const warning of emptyZoneWarnings([], [...loaded.reports.values()]))
        this.context.log.warn(warning);
    if (saved && isRelated(saved, snapshot)) await sink.restore(saved);
    else if (saved && faults.length > 0) throw new DataError(faults[0]);
    else if (saved)
      this.context.log.warn(`${state}: the state is that of other files and zones, so it is rebuilt`);

    const { objections, heldNames, ...served } = await sink.replace(snapshot, maxLoss);
    // After a hold every file is read again, and so is objected to again.
    const notes = {
      recipe,
      reports:
        objections.length > 0
          ? []
          : [...loaded.reports].map(([path, report]): [string, FileReport] => [resolve(path), report]),
    };
    this.last = { zones: [...served.zones.keys()], notes };
    this.count(loaded.reports, heldNames);
    // Other feeds go on changing the index while it is written.
    const claims = state && otherZones.length > 0 ? served.claims.clone() : served.claims;
    if (state)
      await writeState(state, this.name, { ...served, claims, notes }).catch((error) =>
        this.doubtState(`${state}: the state cannot be written: ${messageOf(error)}`),
      );
    if (objections.length === 0) return;
    const reasons = [...new Set([...faults, ...objections])].slice(0, 3).join('; ');
    const outcome = `new names are taken, and ${formatCount(heldNames)} that are missing stay so`;
    throw new DataError(`${reasons}; ${outcome}${faults.length > 0 ? '' : ` (${REMEDY})`}`);
  }

  private async readSaved(folder: string): Promise<State<Notes> | undefined> {
    return readState<Notes>(folder, this.name).catch(
      (error) => void this.context.log.warn(`${messageOf(error)}, so it is rebuilt from the files`),
    );
  }

  private doubtState(message: string): void {
    this.doubts.warnings++;
    this.context.log.error(message);
  }

  private count(reports: ReadonlyMap<string, FileReport>, heldNames: number): void {
    const sum = (field: 'skipped' | 'warningCount'): number =>
      [...reports.values()].reduce((all, report) => all + report[field], 0);
    this.doubts = { skipped: sum('skipped'), warnings: sum('warningCount'), heldNames };
  }
}

async function findUnchanged(
  { files, reserved }: SourceOptions,
  reports: Notes['reports'],
): Promise<Map<string, FileReport>> {
  const known = new Map(reports);
  const unchanged = new Map<string, FileReport>();
  for (const path of [...files, ...reserved]) {
    const report = known.get(resolve(path));
    const comparable =
      report?.stamp && report.modifiedAt !== undefined && report.reserved !== files.includes(path);
    if (comparable && report.stamp === (await stateOf(path)).stamp) unchanged.set(path, report);
  }
  return unchanged;
}

function toSnapshot({ claims, zones, reports, unchanged }: Loaded): Snapshot {
  const sources = [...reports].map(
    ([path, { zones: own, reserved, modifiedAt, fault }]): [string, SourceInfo] => [
      resolve(path),
      { zones: Object.keys(own), reserved, asOf: modifiedAt, unchanged: unchanged.includes(path), fault },
    ],
  );
  const times = sources.filter(([, { reserved }]) => !reserved).map(([, { asOf = Date.now() }]) => asOf);
  return { claims: Claims.from(claims), zones, sources: new Map(sources), updatedAt: Math.max(0, ...times) };
}

/** Whether a saved state is an earlier one of this registry: it has a zone or a data file in common with it. */
function isRelated(saved: Snapshot, { zones, sources = new Map<string, SourceInfo>() }: Snapshot): boolean {
  const sharesFile = [...sources].some(
    ([path, { reserved, unchanged }]) => (!reserved || unchanged) && saved.sources?.has(path),
  );
  return sharesFile || [...zones.keys()].some((zone) => saved.zones.has(zone));
}
