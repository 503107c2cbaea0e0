import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 4;

/** Runs long work to its end, and lets the event loop turn every few milliseconds. */
export async function runSteps(steps: Iterator<unknown>): Promise<void> {
  for (let end = performance.now() + SLICE_MS; !steps.next().done;) {
    if (performance.now() < end) continue;
    await setImmediate();
    end = performance.now() + SLICE_MS;
  }
}

/** Runs tasks one after another. One that fails does not hold up the next. */
export class SerialQueue {
  private last: Promise<unknown> = Promise.resolve();

  run<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.last.then(task);
    this.last = result.catch(() => undefined);
    return result;
  }
}
