import { Job } from '../core/job.js';
import type { Log } from '../core/log.js';
import type { ZoneBook } from './manager.js';
import { firstOf } from './review.js';
import { ageOf, whyTooOld } from './health.js';

const MIN_REST_MS = 1000;
const MAX_REST_MS = 60_000;

/** A zone grows too old with no event. This job says so in the log, once for each time that it happens. */
export function watchAges(book: ZoneBook, log: Log, stopping: AbortSignal): Job {
  const reported = new Set<string>();
  let untilNextMs = Infinity;

  function look(): Promise<void> {
    const news: string[] = [];
    untilNextMs = Infinity;
    for (const zone of book.served) {
      const standing = book.standing(zone);
      if (standing.problem) continue;
      const why = whyTooOld(standing);
      if (why === undefined) {
        reported.delete(zone);
        untilNextMs = Math.min(untilNextMs, -ageOf(standing.freshUntil));
      } else if (!reported.has(zone)) {
        reported.add(zone);
        news.push(`${why}, so it no longer puts ${zone} on sale`);
      }
    }
    if (news.length > 0) log.warn(firstOf(news));
    return Promise.resolve();
  }

  return new Job({
    work: look,
    restMs: () => Math.min(Math.max(untilNextMs, MIN_REST_MS), MAX_REST_MS),
    stopping,
  });
}
