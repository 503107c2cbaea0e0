import { Claims } from '../../core/claims/claims.js';
import type { Feed, FeedContext, FeedSink } from '../feed.js';
import type { Loaded, LoadTask } from './load.js';
import type { SourceOptions } from './sources.js';
import { runThread } from './thread.js';

export interface FileFeedOptions {
  sources: SourceOptions;
  /** Whether a reload may release any number of names. */
  force: boolean;
  /** Files say nothing of their schedule, so by default they do not age. */
  maxAgeMs?: number;
}

const WORKER = new URL('../../../dist/data/files/worker.js', import.meta.url);

/** The small appliance: names from files, which are read whole on each reload. */
export class FileFeed implements Feed {
  readonly name = 'files';
  skipped = 0;

  constructor(
    private readonly options: () => FileFeedOptions,
    private readonly context: FeedContext,
  ) {}

  get maxAgeMs(): number {
    return this.options().maxAgeMs ?? Infinity;
  }

  async load(sink: FeedSink): Promise<void> {
    const { sources, force } = this.options();
    const task = { ...sources, feed: this.name };
    const { claims, skipped, ...rest } = await runThread<LoadTask, Loaded>(WORKER, task, this.context);
    await sink.replace({ ...rest, claims: Claims.from(claims) }, !force);
    this.skipped = skipped;
  }
}
