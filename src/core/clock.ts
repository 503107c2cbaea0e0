/** Each thread's `performance.now()` starts at its own birth. */
const ORIGIN = Number(process.hrtime.bigint()) / 1e6 - performance.now();

/** Milliseconds on a clock that nobody can set, and that all threads and the add-on share. */
export function monotonicNow(): number {
  return ORIGIN + performance.now();
}
