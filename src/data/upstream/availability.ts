import { LRUCache } from 'lru-cache';
import { domainIn, toVerdict, type Answer } from '../../client/answers.js';
import type { Checked, Sibling } from '../../core/checker.js';
import { monotonicNow } from '../../core/clock.js';
import { COUNTER, type Counters } from '../../core/counters.js';
import { messageOf, TimeoutError } from '../../core/errors.js';
import type { Name } from '../../core/names/name.js';
import { AVAILABLE, cannotTell, isFailure, isTaken, type Verdict } from '../../core/verdict.js';
import type { Rules } from '../../core/policy.js';
import type { Details } from '../../protocol/dchk/render.js';
import { detailsOf } from '../../protocol/dreg/details.js';
import type { Access } from '../../protocol/dreg/privacy.js';
import { writeLookup } from '../../protocol/iris/request.js';
import { judgeAbsence } from './absence.js';
import type { SiblingLink } from './link.js';

export interface AvailabilityOptions {
  takenMs: number;
  availableMs: number;
  cacheBytes: number;
  rules: () => Rules;
  /** What an anonymous caller may see of the sibling's details; undefined if none are served. */
  details?: () => Access;
}

/** Errors that say something lasting about the name. Any other is the sibling's own trouble. */
const VERDICTS = ['nameNotFound', 'invalidName', 'queryNotSupported'];
const ENTRY_OCTETS = 1024;

/** Asks the sibling about names under no local zone. */
export class SiblingAvailability implements Sibling<Details> {
  private readonly cache: LRUCache<string, Checked<Details> & { until: number }>;

  constructor(
    private readonly link: SiblingLink,
    private readonly options: AvailabilityOptions,
    private readonly counters: Counters,
  ) {
    this.cache = new LRUCache({
      maxSize: options.cacheBytes,
      sizeCalculation: ({ details }) => ENTRY_OCTETS + 2 * JSON.stringify(details ?? '').length,
    });
  }

  async check(name: Name): Promise<Checked<Details>> {
    const asked = monotonicNow();
    const cached = this.cache.get(name.ascii);
    if (cached && cached.until > asked) {
      this.counters[COUNTER.upstream_queries.cached]++;
      return cached;
    }
    try {
      const registryType = this.link.registryTypes.includes('dchk1') ? 'dchk1' : 'dreg1';
      const answer = await this.link.ask(
        writeLookup({ registryType, entityClass: 'domain-name', entityName: name.ascii }),
      );
      if (answer.error && !VERDICTS.includes(answer.error.code))
        return cannotTell('sibling-failed', `the sibling says ${answer.error.code}`);
      const said = toVerdict(answer, name.ascii);
      const absence =
        said.availability === 'available' && judgeAbsence(name, this.link.zones, this.options.rules());
      // Where that leaves the name on sale, the sibling's price holds.
      const verdict = absence && absence !== AVAILABLE ? absence : said;
      if (verdict.availability === 'unknown' && isFailure(verdict))
        return cannotTell('sibling-failed', `the sibling gave no verdict: ${verdict.reason}`);
      // A name may become free or served at any time, but only a wrong "available" costs money.
      const until = asked + (isTaken(verdict) ? this.options.takenMs : this.options.availableMs);
      const checked = { ...verdict, until, details: this.details(answer, verdict) };
      this.cache.set(name.ascii, checked);
      return checked;
    } catch (error) {
      const code = error instanceof TimeoutError ? 'timed-out' : 'sibling-failed';
      return cannotTell(code, `the sibling cannot be asked: ${messageOf(error)}`);
    }
  }

  private details(answer: Answer, verdict: Verdict): Details | undefined {
    if (!isTaken(verdict)) return undefined;
    const domain = domainIn(answer, verdict.ascii);
    const access = this.options.details?.();
    if (domain && access) {
      return detailsOf(
        verdict.ascii,
        domain.kind === 'domain' ? { dreg: domain } : { dchk: domain },
        false,
        verdict.zone,
        access,
      );
    }
    return {
      statuses: verdict.statuses.map(({ name, actor, disposition }) => ({ name, actor, disposition })),
    };
  }
}
