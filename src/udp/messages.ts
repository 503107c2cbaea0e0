import type { DatasetImage, DatasetPatch } from '../dchk/dataset.js';
import type { LimiterImage } from '../limits/limiter.js';
import type { RatePolicy } from '../limits/policy.js';
import type { Outcome, SlowRequest } from '../lwz/general.js';
import type { HandlerOptions } from '../lwz/handler.js';
import type { Counters } from '../metrics/counters.js';

export interface WorkerSetup {
  /** An open socket for the native engine, or the address that the dgram engine binds. */
  socket: { fd: number } | { host: string; port: number };
  options: HandlerOptions;
  counters: Counters;
  limiter: LimiterImage;
}

export type ToWorker =
  /** The worker starts on the first, and answers each with `configured`. */
  | { type: 'configure'; policy: RatePolicy; dataset?: DatasetImage }
  | { type: 'patch'; patch: DatasetPatch }
  | { type: 'outcome'; ticket: number; outcome: Outcome }
  | { type: 'stop' };

export type FromWorker =
  | { type: 'configured'; port: number }
  | { type: 'slow'; ticket: number; request: SlowRequest }
  | { type: 'error'; error: unknown };
