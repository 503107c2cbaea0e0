import { setMaxListeners } from 'node:events';
import type { Counters } from '../core/counters.js';
import { Job, type JobOptions } from '../core/job.js';
import type { ThreadContext } from '../core/threads.js';
import type { ZoneManager } from '../zones/manager.js';
import { SourceHandle } from '../zones/source-handle.js';
import type { Source } from '../zones/source.js';

/** A load that was asked for: the start, or a reload. */
export interface Load {
  round: number;
  /** Whether this one load may release all that it lacks. */
  force: boolean;
  isStart: boolean;
}

/** What the server lends to every feed. */
export interface FeedContext extends ThreadContext {
  readonly manager: ZoneManager;
  readonly counters: Counters;
  /** The share of a zone that a snapshot may release. */
  readonly maxLoss: () => number;
  /** The address of the admin port, for messages. */
  readonly admin: () => string;
}

/** Counts for the metrics, of what a feed last read. */
export interface Doubts {
  skipped: number;
  warnings?: number;
  badFiles?: number;
  heldNames?: number;
}

/** A node that is cut off from its origin cannot know what was sold since. */
export const DEFAULT_MAX_AGE_MS = 300_000;

/** Undefined, for no limit, if the read answers a forced load. */
export function maxLossFor(load: Load | undefined, context: FeedContext): number | undefined {
  return load?.force ? undefined : context.maxLoss();
}

/**
 * A place that names come from: the files, the store, an SQL database or a primary. It has one or more sources.
 *
 * At the start and at each reload, all feeds are opened and then all are loaded. Between loads, a feed's jobs keep it
 * current. It is closed when the settings lose it, or the server stops. No feed knows of another.
 */
export abstract class Feed {
  /** Its `stopping` also fires when this feed is closed. */
  readonly context: FeedContext;
  protected readonly handles: SourceHandle[] = [];
  protected readonly jobs: Pick<Job, 'problem' | 'ended'>[] = [];
  private readonly stop = new AbortController();

  /** `name` is what the metrics call it. */
  constructor(
    readonly name: string,
    context: FeedContext,
  ) {
    const stopping = AbortSignal.any([context.stopping, this.stop.signal]);
    setMaxListeners(0, stopping);
    this.context = { ...context, stopping };
  }

  /** Whether it has nothing to answer from. Then a failure stops the start, unless it is one of the connection. */
  abstract get waiting(): boolean;

  /** Whether its last try at its origin failed, or was refused. */
  abstract get failing(): boolean;

  abstract get doubts(): Doubts;

  /** Makes the zones that its settings name served ones. They are off sale until it has read them. */
  open(round: number): void {
    if (this.handles.length === 0) this.openSources?.(round);
  }

  /** Reads its origin. It rejects if that fails, or if any snapshot is refused. */
  abstract load(load: Load): Promise<void>;

  /** An operator has let a refused snapshot of it through. */
  accepted?(): void;

  /** If the server goes on, what it held stays taken until that is reviewed, or a feed of its name takes it over. */
  async close(): Promise<void> {
    if (!this.context.stopping.aborted) for (const handle of this.handles) handle.close();
    this.stop.abort();
    await Promise.all(this.jobs.map((job) => job.ended()));
  }

  /** For a feed whose sources are known before it has read anything. */
  protected openSources?(round: number): void;

  protected openSource(source: Omit<Source, 'id' | 'feed'>, zones?: readonly string[]): SourceHandle {
    const identity = { id: `${source.kind}:${this.name}`, feed: this.name };
    const handle = new SourceHandle(this.context.manager, { ...identity, ...source }, zones);
    this.handles.push(handle);
    return handle;
  }

  /** A run that a load has asked for gets that load. */
  protected addJob<Result>(options: Omit<JobOptions<Result, Load>, 'stopping'>): Job<Result, Load> {
    const job = new Job({ ...options, stopping: this.context.stopping });
    this.jobs.push(job);
    return job;
  }
}
