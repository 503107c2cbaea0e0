const SLICE_MS = 4;

/** Starts queued tasks a few milliseconds' worth at a time, so that timers and other ports get their turn. */
export class TimeSlices {
  private readonly queue: (() => void)[] = [];

  run<T>(task: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      if (this.queue.length === 0) setImmediate(this.drain);
      this.queue.push(() => resolve(task()));
    });
  }

  private readonly drain = (): void => {
    const end = performance.now() + SLICE_MS;
    while (this.queue.length > 0 && performance.now() < end) this.queue.shift()?.();
    if (this.queue.length > 0) setImmediate(this.drain);
  };
}
