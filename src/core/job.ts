import { messageOf } from './errors.js';
import { SerialQueue } from './steps.js';
import { TIMES } from './times.js';

export interface JobOptions<Result, Request = never> {
  /** It gets the latest request that was made since the last run began, if one was. */
  work: (request: Request | undefined) => Promise<Result>;
  /** How long to rest after a run that took `tookMs`, and that ended so many failures in a row. Without it, a run has to be asked for. */
  restMs?: (failures: number, tookMs: number) => number;
  /** Hears when a problem begins, changes or ends. */
  onProblem?: (error: unknown) => void;
  stopping: AbortSignal;
}

const MAX_TIMER_MS = 2 ** 31 - 1;

/** The one way to schedule work: one run at a time, and any number of requests share the next. */
export class Job<Result = void, Request = never> {
  /** Why the last run failed. */
  problem: string | undefined;

  private readonly queue = new SerialQueue();
  private next: Promise<Result> | undefined;
  private request: Request | undefined;
  private timer: NodeJS.Timeout | undefined;
  private failures = 0;

  constructor(private readonly options: JobOptions<Result, Request>) {}

  /** Settles as a run does that begins after this call. Calls that wait for the same run share it. */
  run(request?: Request): Promise<Result> {
    this.request = request ?? this.request;
    this.next ??= this.queue.run(() => this.attempt());
    return this.next;
  }

  /** The same, for a caller that leaves the outcome to `onProblem`. */
  wake(request?: Request): void {
    this.run(request).catch(() => undefined);
  }

  /** Call it once `stopping` has fired. */
  async ended(): Promise<void> {
    await this.queue.run(() => clearTimeout(this.timer));
  }

  private async attempt(): Promise<Result> {
    const { work, restMs, stopping } = this.options;
    const { request } = this;
    this.request = undefined;
    this.next = undefined;
    clearTimeout(this.timer);
    stopping.throwIfAborted();
    const began = performance.now();
    try {
      const result = await work(request);
      this.conclude(undefined);
      return result;
    } catch (error) {
      this.conclude(error);
      throw error;
    } finally {
      const rest = restMs?.(this.failures, performance.now() - began) ?? Infinity;
      if (rest < Infinity && !stopping.aborted)
        this.timer = setTimeout(() => this.wake(), Math.min(Math.max(0, rest), MAX_TIMER_MS));
    }
  }

  private conclude(error: unknown): void {
    const before = this.problem;
    this.failures = error === undefined ? 0 : this.failures + 1;
    this.problem = error === undefined ? undefined : messageOf(error);
    if (this.problem !== before && !this.options.stopping.aborted) this.options.onProblem?.(error);
  }
}

/** One second after the first failure, and twice as long after each further one, up to a minute. */
export function backOffMs(failures: number): number {
  return Math.min(60_000, TIMES.firstBackOffMs * 2 ** (failures - 1));
}
