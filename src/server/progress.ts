import type { LoadObserver, Log } from '../core/log.js';
import { TIMES } from '../core/times.js';

/** A file that is being read. The length of a pipe is not known, so it has no `percent`. */
export interface Loading {
  file: string;
  percent?: number;
  seconds: number;
}

/** How far the files that are being read have come. */
export class Progress {
  private readonly reads = new Map<string, { share: number | undefined; since: number; loggedAt: number }>();

  /** Without `show`, a long read gets a line in the log now and then. */
  constructor(
    private readonly log: Log,
    private readonly show?: LoadObserver['onProgress'],
  ) {}

  get loading(): Loading[] {
    return [...this.reads].map(([file, { share, since }]) => ({
      file,
      percent: share && Math.floor(100 * share),
      seconds: Math.floor((performance.now() - since) / 1000),
    }));
  }

  note(path: string, share: number | undefined): void {
    this.show?.(path, share);
    const now = performance.now();
    const read = { since: now, loggedAt: now, ...this.reads.get(path), share };
    if (share === 1) this.reads.delete(path);
    else this.reads.set(path, read);
    if (this.show || share === 1 || now - read.loggedAt < TIMES.progressLogMs) return;
    read.loggedAt = now;
    this.log.info({ ...this.loading.find(({ file }) => file === path) }, 'loading');
  }
}
