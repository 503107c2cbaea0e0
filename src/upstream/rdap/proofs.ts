import { monotonicNow } from '../../core/clock.js';
import type { Name } from '../../core/names/name.js';
import { isFailure } from '../../core/verdict.js';
import type { Answer, UpstreamQueue } from '../queue.js';
import { failedUpstream } from '../upstream.js';

export interface ProofOptions {
  /** Names of the zone that should be registered, the likeliest first. */
  probesOf(zone: string): Name[];
  /** Hears once of each zone for which the server has no record. */
  onProblem(problem: string): void;
}

/** For so long after all probes of a zone have had a 404, none is asked again. */
const RETRY_MS = 60_000;

/** A server sends 404 for a wrong path too, and for a zone that it lacks. So that counts only after a record of the zone. */
export class ZoneProofs {
  /** By zone, the latest search for a record. It gives the answer for the zone's names if it finds none. */
  private readonly searches = new Map<string, { failure: Promise<Answer | undefined>; until: number }>();
  private readonly reported = new Set<string>();

  constructor(private readonly options: ProofOptions) {}

  /** The server's answer, unless that is a 404 which does not count. */
  async vet(
    said: Answer | Promise<Answer>,
    zone: string,
    queue: UpstreamQueue,
    isFresh: boolean,
  ): Promise<Answer> {
    const answer = await said;
    if (answer.availability !== 'available' || queue.upstream.hasShown?.(zone)) return answer;
    return (await this.search(zone, queue, isFresh)) ?? answer;
  }

  /** Lets each zone be tried, and reported, again. */
  reset(): void {
    this.searches.clear();
    this.reported.clear();
  }

  private search(zone: string, queue: UpstreamQueue, isFresh: boolean): Promise<Answer | undefined> {
    const { searches } = this;
    const latest = searches.get(zone);
    if (latest && monotonicNow() < latest.until) return latest.failure;
    const failure = this.probe(zone, queue, isFresh);
    searches.set(zone, { failure, until: monotonicNow() + RETRY_MS });
    return failure;
  }

  /** The probes go through the queue, so that the quota and the backoff hold for them too. Those for a sale are fresh. */
  private async probe(zone: string, queue: UpstreamQueue, isFresh: boolean): Promise<Answer | undefined> {
    const probes = this.options.probesOf(zone);
    let failure: Answer | undefined;
    for (const name of probes) {
      const answer = await queue.check(name, undefined, isFresh);
      if (queue.upstream.hasShown?.(zone)) return undefined;
      if (isFailure(answer)) failure = answer;
    }
    if (failure) {
      this.searches.delete(zone);
      return failure;
    }
    const problem = `its 404 does not count, since it has given no record for a name of ${zone} (check its URL, or set probe to a registered name)`;
    if (!this.reported.has(zone)) this.options.onProblem(problem);
    this.reported.add(zone);
    return failedUpstream(problem);
  }
}
