import type { Config } from '../config/schema.js';
import type { Dataset } from '../dchk/dataset.js';
import type { Counters } from '../metrics/counters.js';
import type { SourceListener } from '../sources/sources.js';
import type { Log } from './log.js';

/** Where the dataset comes from, and how it stays current. */
export interface Feed {
  /** When the data was last known to be current. */
  readonly asOf: number | undefined;
  readonly skipped: number;
  /** Loads for the first time, or again. If it rejects, what was being served stays. */
  load(config: Config): Promise<void>;
  close(): Promise<void>;
}

/** What a feed needs from the server. */
export interface FeedHost extends SourceListener {
  readonly dataset: Dataset | undefined;
  readonly counters: Counters;
  readonly log: Log;
  /** Fires when the server stops. */
  readonly stopping: AbortSignal;
  /** Resolves once every thread answers from the new dataset. */
  publish(dataset: Dataset): Promise<void>;
  /** Tells the threads what has changed in the dataset. */
  announceChanges(): void;
}
