import type { DatasetPatch } from '../../core/dataset.js';
import type { LimiterImage } from '../admission/limiter.js';
import type { RatePolicy } from '../admission/policy.js';
import type { Outcome, SlowRequest } from './general.js';
import type { HandlerOptions } from './handler.js';
import type { Counters } from '../../core/counters.js';

export interface WorkerSetup {
  /** An open socket for the native engine, or the address that the dgram engine binds. */
  socket: { fd: number; offload: boolean } | { host: string; port: number };
  options: HandlerOptions;
  counters: Counters;
  limiter: LimiterImage;
}

/** What has become of a deferred request: it waits for an upstream, or it has its outcome. */
export type Progress = [ticket: number, Outcome | 'waiting'];

export type ToWorker =
  /** The worker starts on the first, which has the dataset if there is one. It answers each of these, and each patch, with `confirmed`. */
  | { type: 'configure'; policy: RatePolicy; dataset?: DatasetPatch }
  | { type: 'patch'; patch: DatasetPatch }
  | { type: 'progress'; progress: Progress[] }
  | { type: 'stop' };

export type FromWorker =
  | { type: 'confirmed'; port: number }
  | { type: 'slow'; requests: [ticket: number, SlowRequest][] }
  | { type: 'error'; error: unknown };
