import { IDS } from './workload.js';

/** The requests that await a reply. An id is used again as late as possible, so that a late reply finds it free. */
export class InFlight {
  count = 0;
  /** When each id was meant to be sent; 0 while it is free. */
  readonly intendedAt = new Float64Array(IDS);
  /** When it was sent, on a clock that stands still while the generator is held up. */
  readonly ownAt = new Float64Array(IDS);
  private readonly sentAt = new Float64Array(IDS);
  /** The ids go round in order: `oldest` is the first that may be busy, and `next` the one to try next. */
  private oldest = 0;
  private next = 0;

  /** The caller keeps `count` below IDS. */
  take(intendedAt: number, now: number, stalledMs: number): number {
    while (this.intendedAt[this.next] !== 0) this.next = (this.next + 1) % IDS;
    const id = this.next;
    this.next = (id + 1) % IDS;
    this.intendedAt[id] = intendedAt;
    this.sentAt[id] = now;
    this.ownAt[id] = now - stalledMs;
    if (this.count++ === 0) this.oldest = id;
    return id;
  }

  has(id: number): boolean {
    return id < IDS && this.intendedAt[id] !== 0;
  }

  release(id: number): void {
    this.intendedAt[id] = 0;
    this.count--;
  }

  /** Gives up on the requests sent before `limit`, and returns how many they were. */
  expire(limit: number): number {
    const before = this.count;
    for (let id = 0; id < IDS; id++)
      if (this.intendedAt[id] !== 0 && this.sentAt[id] < limit) this.release(id);
    return before - this.count;
  }

  /** For a protocol without ids: the oldest request that `fits`, or else the oldest; -1 if there is none. */
  match(fits: (id: number) => boolean): number {
    if (this.count === 0) return -1;
    while (this.intendedAt[this.oldest] === 0) this.oldest = (this.oldest + 1) % IDS;
    for (let id = this.oldest, left = Math.min(this.count, 1024); left > 0; id = (id + 1) % IDS) {
      if (this.intendedAt[id] === 0) continue;
      if (fits(id)) return id;
      left--;
    }
    return this.oldest;
  }
}
