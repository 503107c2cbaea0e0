import { Claims } from '../../core/claims/claims.js';
import { COUNTER } from '../../core/counters.js';
import { ConfigError, ConnectionError, DataError, DchkdError, messageOf } from '../../core/errors.js';
import { describeBug } from '../../core/log.js';
import { formatCount } from '../../core/text.js';
import type { Coverage, Feed, FeedContext, FeedSink, Snapshot } from '../feed.js';
import { readState, writeState, type State } from '../state.js';
import { Job, type JobOptions } from './job.js';

/** What is fixed for as long as the server runs. */
export interface RemoteOptions {
  name: string;
  /** The zones whose names it has. */
  zones: string[];
  /** Those of all feeds. A sign of a name in any of them takes it off sale. */
  servedZones: string[];
  /** The folder that keeps the last good index. */
  state?: string;
}

/** What a reload may change. */
export interface RemoteSettings {
  maxLoss: number;
  /** Lets the next whole read release all that it lacks. */
  force: boolean;
  maxAgeMs?: number;
}

/** A node that is cut off cannot know what was sold since. */
export const DEFAULT_MAX_AGE_MS = 300_000;
const REMEDY =
  'if the loss is meant, reload once with "force: true" in the config, or start once with --force';

/** What the feeds that follow another system share: the start, the saved state, held losses, and saying what fails. */
export abstract class RemoteFeed<Options extends RemoteOptions> implements Feed {
  readonly name: string;
  doubts = { skipped: 0, warnings: 0, heldNames: 0 };
  waiting = true;
  abstract readonly maxAgeMs: number;

  /** Runs first, and on each reload. */
  protected abstract readonly reading: Job;
  protected sink!: FeedSink;
  protected forced = false;
  protected heldZones: readonly string[] = [];
  /** Whether names have changed since the state was written. */
  protected unsaved = false;

  private readonly jobs: Job[] = [];
  /** Why each failing job fails. */
  private readonly problems = new Map<Job, string>();
  private last: Pick<Snapshot, 'zones' | 'sources'> | undefined;

  constructor(
    protected readonly options: Options,
    protected readonly settings: () => RemoteSettings,
    protected readonly context: FeedContext,
  ) {
    this.name = options.name;
  }

  get failing(): boolean {
    return this.waiting || this.problems.size > 0;
  }

  /** Shows quickly that the settings are right, and reads no names. */
  abstract check(): Promise<void>;

  /** Wrong settings stop a start. An origin that cannot be reached does not: its zones are off sale until it can. */
  async load(sink: FeedSink): Promise<void> {
    this.forced = this.settings().force;
    if (this.sink) return this.named(this.reading.run());
    this.sink = sink;
    const saved = await this.readSaved();
    if (saved) await this.restore(saved);
    try {
      await this.named(saved ? this.check().finally(() => this.reading.wake()) : this.reading.run());
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      if (this.waiting) await this.restore();
    }
  }

  /** Call it once `stopping` has fired. */
  async close(): Promise<void> {
    await Promise.all(this.jobs.map((job) => job.ended()));
    if (this.unsaved) await this.save();
  }

  /** Settles as `work` does, with the feed's name in its error. */
  async named(work: Promise<void>): Promise<void> {
    await work.catch((error: unknown) => {
      const Kind = [ConfigError, ConnectionError, DataError].find((kind) => error instanceof kind);
      throw Kind ? new Kind(`feed ${this.name}: ${messageOf(error)}`) : error;
    });
  }

  protected createJob(work: JobOptions['work'], restMs: JobOptions['restMs']): Job {
    const onOutcome = (error: unknown): void => this.report(job, error);
    const job: Job = new Job({ work, restMs, onOutcome, stopping: this.context.stopping });
    this.jobs.push(job);
    return job;
  }

  /** Puts a whole read in the place of all before it. The sink has it before this returns. Rejects if names are held. */
  protected async serve(snapshot: Snapshot): Promise<void> {
    const maxLoss = this.forced ? undefined : this.settings().maxLoss;
    const { zones, sources, objections, heldNames, heldZones } = await this.sink.replace(snapshot, maxLoss);
    const isFaulty = [...(snapshot.sources?.values() ?? [])].some(({ fault }) => fault);
    this.last = { zones, sources };
    this.waiting = false;
    this.forced &&= isFaulty;
    this.heldZones = heldZones;
    this.doubts.heldNames = heldNames;
    await this.save();
    if (objections.length === 0) return void this.context.counters[COUNTER.feed_updates.whole]++;
    const outcome = `new names are taken, and ${formatCount(heldNames)} that are missing stay so`;
    throw new DataError(`${objections.slice(0, 3).join('; ')}; ${outcome}${isFaulty ? '' : ` (${REMEDY})`}`);
  }

  /** Says what is now known of the zones. One whose losses are held gets no younger. */
  protected confirm(coverage: Partial<Coverage>): void {
    const { last } = this;
    if (!last) return;
    const current = [...last.zones].filter(([zone]) => !this.heldZones.includes(zone));
    const revised = new Map(current.map(([zone, before]) => [zone, { ...before, ...coverage }]));
    last.zones = new Map([...last.zones, ...revised]);
    this.sink.revise(revised);
  }

  /** Taken names are answered, and the zones stay off sale until a whole read is accepted. */
  private async restore(saved?: Snapshot): Promise<void> {
    const { claims = Claims.create(), sources, updatedAt = 0 } = saved ?? {};
    const unread = { delegations: false, asOf: Date.now() };
    const zones = new Map(
      this.options.zones.map((zone) => [zone, { ...(saved?.zones.get(zone) ?? unread), expiresAt: 0 }]),
    );
    this.last = { zones, sources };
    this.heldZones = this.options.zones;
    this.waiting = !saved;
    await this.sink.restore({ claims, zones, sources, updatedAt });
  }

  private async readSaved(): Promise<Snapshot | undefined> {
    const { state, servedZones, zones } = this.options;
    const warn = (reason: string): undefined =>
      void this.context.log.warn({ feed: this.name }, `${reason}, so it is rebuilt`);
    if (state === undefined) return undefined;
    const saved: State<string[]> | undefined = await readState<string[]>(state, this.name).catch((error) =>
      warn(messageOf(error)),
    );
    if (!saved) return undefined;
    // The names of a zone that is no longer served would count as lost.
    const fits =
      saved.notes.every((zone) => servedZones.includes(zone)) &&
      [...saved.zones.keys()].every((zone) => zones.includes(zone));
    return fits ? saved : warn(`${state}: the state is that of other zones`);
  }

  private async save(): Promise<void> {
    const { state, servedZones } = this.options;
    const served = this.sink.served();
    if (state === undefined || !served || !this.last) return;
    this.unsaved = false;
    const snapshot = { ...this.last, claims: served.clone(), updatedAt: Date.now(), notes: servedZones };
    await writeState(state, this.name, snapshot).catch((error) => {
      this.doubts.warnings++;
      this.context.log.error(
        { feed: this.name },
        `${state}: the state cannot be written: ${messageOf(error)}`,
      );
    });
  }

  /** A problem is logged when it begins, changes or ends. */
  private report(job: Job, error: unknown): void {
    const { log, counters } = this.context;
    const feed = this.name;
    if (error === undefined) {
      if (this.problems.delete(job) && this.problems.size === 0) log.info({ feed }, 'the feed works again');
      return;
    }
    counters[COUNTER.feed_updates.failed]++;
    const fields = error instanceof DchkdError ? { reason: error.message } : describeBug(error);
    const problem = JSON.stringify(fields);
    if (this.problems.get(job) !== problem)
      log.error({ feed, ...fields }, 'the feed failed; taken names stay taken');
    this.problems.set(job, problem);
  }
}
