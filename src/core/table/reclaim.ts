const THRESHOLD = 4 * 1024 * 1024;
/** V8 starts a collection each time that ordinary buffers have grown by 64 MiB. */
const BALLAST = 128 * 1024 * 1024;
/** Collections cost a few milliseconds each, so they stay at least this far apart. */
const PAUSE_MS = 50;

let retired = 0;
let timer: NodeJS.Timeout | undefined;

/**
 * Reports shared memory that this thread has let go of. V8 does not count shared buffers as pressure, and a
 * thread that allocates nothing never collects, so replaced shards would stay forever. An ordinary buffer does
 * count, and takes no memory while nothing touches it. Asking for a collection outright would need a V8 flag,
 * which an embedded server must not set in its host.
 */
export function retire(octets: number): void {
  retired += octets;
  if (retired < THRESHOLD || timer) return;
  timer = setTimeout(() => {
    timer = undefined;
    retired = 0;
    try {
      new ArrayBuffer(BALLAST);
    } catch {
      // V8 has collected all that it could before it refuses.
    }
  }, PAUSE_MS).unref();
}
