import { SerialQueue } from '../../core/steps.js';

export interface JobOptions {
  work: () => Promise<void>;
  /** How long to rest after a run that took `tookMs`, and that ended so many failures in a row. */
  restMs: (failures: number, tookMs: number) => number;
  onOutcome: (error: unknown) => void;
  stopping: AbortSignal;
}

/** Work that repeats once it has run, one run at a time. */
export class Job {
  private readonly queue = new SerialQueue();
  private next: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private failures = 0;

  constructor(private readonly options: JobOptions) {}

  /** Settles as a run does that begins after this call. Calls that wait for the same run share it. */
  run(): Promise<void> {
    return (this.next ??= this.queue.run(() => this.attempt()));
  }

  /** The same, for a caller that leaves the outcome to `onOutcome`. */
  wake(): void {
    this.run().catch(() => undefined);
  }

  /** Call it once `stopping` has fired. */
  async ended(): Promise<void> {
    await this.queue.run(() => clearTimeout(this.timer));
  }

  private async attempt(): Promise<void> {
    const { work, restMs, onOutcome, stopping } = this.options;
    this.next = undefined;
    clearTimeout(this.timer);
    stopping.throwIfAborted();
    const began = performance.now();
    try {
      await work();
      this.failures = 0;
      onOutcome(undefined);
    } catch (error) {
      this.failures++;
      if (!stopping.aborted) onOutcome(error);
      throw error;
    } finally {
      if (!stopping.aborted)
        this.timer = setTimeout(
          () => this.wake(),
          Math.max(0, restMs(this.failures, performance.now() - began)),
        );
    }
  }
}

/** One second after the first failure, and twice as long after each further one. */
export function backOffMs(failures: number): number {
  return 1000 * 2 ** (failures - 1);
}
