const SLICE_MS = 4;

/** All long work on a thread shares one slice of each turn of the event loop, and takes turns in it. */
const waiting: (() => void)[] = [];
/** Undefined between two slices. */
let sliceEnd: number | undefined;

function hasTime(): boolean {
  if (sliceEnd === undefined) {
    sliceEnd = performance.now() + SLICE_MS;
    setImmediate(() => {
      sliceEnd = undefined;
      passOn();
    });
  }
  return performance.now() < sliceEnd;
}

function passOn(): void {
  if (waiting.length > 0 && hasTime()) waiting.shift()?.();
}

/** Runs long work to its end, and lets the event loop turn every few milliseconds. */
export async function runSteps(steps: Iterator<unknown>): Promise<void> {
  try {
    do {
      if (!hasTime()) await new Promise<void>((resolve) => waiting.push(resolve));
    } while (!steps.next().done);
  } finally {
    passOn();
  }
}

/** Resolves at once while this turn's slice lasts, and otherwise in a later one. */
export function waitForSlice(): Promise<void> {
  return runSteps([].values());
}

/** As `map`, for work that together would hold the thread. */
export async function mapInSteps<T, R>(
  items: readonly T[],
  work: (item: T, position: number) => R,
): Promise<R[]> {
  const results: R[] = [];
  await runSteps(
    (function* () {
      for (const item of items) yield results.push(work(item, results.length));
    })(),
  );
  return results;
}

/** As `mapInSteps` if there is an international name, which costs as much as a thousand others. Else it maps at once. */
export function mapNames<T, R>(
  items: readonly T[],
  nameOf: (item: T) => string,
  work: (item: T, position: number) => R,
): R[] | Promise<R[]> {
  return items.length > 1 && items.some((item) => /\P{ASCII}|[xX][nN]--/u.test(nameOf(item)))
    ? mapInSteps(items, work)
    : items.map(work);
}

/** As `then`, but at once for a value that is no promise. Most answers are local, and an `await` costs more than they do. */
export function after<T, R>(value: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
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

/** Files that are looked at, read or written at once. */
const WIDTH = 8;

/** As `Promise.all` over a map, for so many items that starting all at once would hold the thread. */
export async function mapInTurns<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const shared = items.entries();
  const results: R[] = [];
  const run = async (): Promise<void> => {
    for (const [position, item] of shared) {
      results[position] = await work(item);
      // On one core the results come so fast that the event loop would never get a turn.
      await waitForSlice();
    }
  };
  await Promise.all(Array.from({ length: WIDTH }, run));
  return results;
}
