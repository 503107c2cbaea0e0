import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const THRESHOLD = 4 * 1024 * 1024;
/** Collections cost a few milliseconds each, so they stay at least this far apart. */
const PAUSE_MS = 50;

let retired = 0;
let timer: NodeJS.Timeout | undefined;
let collect: (() => void) | undefined;

/**
 * Reports shared memory that this thread has let go of. V8 does not count shared buffers as pressure, and a
 * thread that allocates nothing never collects, so replaced shards would stay forever unless we ask.
 */
export function retire(octets: number): void {
  retired += octets;
  if (retired < THRESHOLD || timer) return;
  timer = setTimeout(() => {
    timer = undefined;
    retired = 0;
    if (!collect) {
      setFlagsFromString('--expose-gc');
      collect = runInNewContext('gc') as () => void;
    }
    collect();
  }, PAUSE_MS).unref();
}
