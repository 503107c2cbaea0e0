import { Job } from '../core/job.js';
import type { Log } from '../core/log.js';
import type { ZoneManager } from './manager.js';
import { ageOf } from './moment.js';
import { firstOf } from './review.js';
import { whyTooOld } from './health.js';

const MIN_REST_MS = 1000;
const MAX_REST_MS = 60_000;

/** A zone grows too old with no event. This job says so in the log, once for each time that it happens. */
export function watchAges(manager: ZoneManager, log: Log, stopping: AbortSignal): Job {
  const reported = new Set<string>();
  let untilNextMs = Infinity;

  function look(): Promise<void> {
    const news: string[] = [];
    untilNextMs = Infinity;
    for (const zone of manager.served) {
      const health = manager.health(zone);
      if (health.problem) continue;
      const why = whyTooOld(health);
      if (why === undefined) {
        reported.delete(zone);
        untilNextMs = Math.min(untilNextMs, -ageOf(health.freshUntil));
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
